"""`Sharek.network`. The readers and the builder are imported late: a worker never needs numba."""

from os import PathLike
from pathlib import Path

from sharek import checks
from sharek.db.database import Transactions
from sharek.model import Network, NetworkChange, Progress, TableColumns
from sharek.network.info import network_info


def quietly(step: str) -> None:
    """The progress report that says nothing."""


class Networks:
    """The one road network of a database. Importing or adopting replaces it, whole or not at all."""

    def __init__(self, database: Transactions) -> None:
        self._database = database

    def info(self) -> Network:
        with self._database.transaction() as session:
            return network_info(session)

    def import_files(
        self, *paths: str | PathLike[str], speed_kmh: float | None = None, progress: Progress = quietly
    ) -> NetworkChange:
        """Read an OpenStreetMap extract, or Brinkhoff's .node and .edge files."""
        from sharek.network.readers.files import read_files
        from sharek.network.store import replace_network

        speed_kmh = checks.speed(speed_kmh)
        with self._database.transaction():  # A missing database should not wait for a long build to show.
            files = [Path(path) for path in paths]
        progress(f"Reading {', '.join(file.name for file in files)}")
        return replace_network(self._database, read_files(files), speed_kmh, progress)

    def adopt(
        self,
        table: str,
        *,
        speed_kmh: float | None = None,
        columns: TableColumns | None = None,
        srid: int | None = None,
        directed: bool | None = None,
        progress: Progress = quietly,
    ) -> NetworkChange:
        """Read an edge table or view of this database, which is never changed.

        `srid` is for geometry that has none. `directed` is for a table that has neither a reverse cost nor
        a one-way column: whether a row is one direction of a road, or both.
        """
        from sharek.network.readers.table import read_table
        from sharek.network.store import replace_network

        speed_kmh = checks.speed(speed_kmh)
        with self._database.transaction(snapshot=True, long=True) as session:
            if not self._database.is_joined:
                session.rows("read_only")
            roads = read_table(session, table, columns or TableColumns(), srid, directed, progress)
        return replace_network(self._database, roads, speed_kmh, progress)
