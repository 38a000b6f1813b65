"""`Sharek.network`. The readers and the builder are imported late: a worker never needs numba."""

from collections.abc import Callable
from datetime import timedelta
from os import PathLike
from pathlib import Path

from sharek import checks, limits
from sharek.db.database import Transactions
from sharek.model import DEFAULT_JUNCTION_DELAY, Network, NetworkChange, Progress, TableColumns
from sharek.network.info import network_info
from sharek.network.swap import Safeguards
from sharek.progress import quietly


class Networks:
    """The one road network of a database. Importing or adopting replaces it, whole or not at all."""

    def __init__(self, database: Transactions) -> None:
        self._database = database

    def info(self) -> Network:
        with self._database.transaction() as session:
            return network_info(session)

    def import_files(
        self,
        *paths: str | PathLike[str],
        speed_kmh: float | None = None,
        max_loss: float | None = None,
        confirm: Callable[[NetworkChange], bool] | None = None,
        progress: Progress = quietly,
        junction_delay: timedelta = DEFAULT_JUNCTION_DELAY,
    ) -> NetworkChange:
        """Read an OpenStreetMap extract, or Brinkhoff's .node and .edge files.

        Where roads have their own speeds, each junction adds `junction_delay`, and each traffic signal 10 s. With a
        `junction_delay` of 0, neither does.

        Nothing changes, and a ConflictError is raised, if that would cancel a live booking, or if over a tenth of the
        drivers, trips, standing requests or shifts would not fit. `max_loss` (0 to 1) is another limit for all five.
        `confirm` is asked about any loss within `max_loss`, or without that about any loss at all, and decides.
        """
        from sharek.network.readers.files import read_files
        from sharek.network.store import replace_network

        speed_kmh, safeguards = checks.speed(speed_kmh), _safeguards(max_loss, confirm)
        checks.duration(junction_delay, "junction_delay", limits.MAX_JUNCTION_DELAY)
        with self._database.transaction():  # A missing database should not wait for a long build to show.
            files = [Path(path) for path in paths]
        progress(f"Reading {', '.join(file.name for file in files)}")
        return replace_network(
            self._database, read_files(files), speed_kmh, progress, junction_delay=junction_delay, safeguards=safeguards
        )

    def adopt(
        self,
        table: str,
        *,
        speed_kmh: float | None = None,
        columns: TableColumns | None = None,
        srid: int | None = None,
        directed: bool | None = None,
        restrictions: str | None = None,
        max_loss: float | None = None,
        confirm: Callable[[NetworkChange], bool] | None = None,
        progress: Progress = quietly,
        junction_delay: timedelta = DEFAULT_JUNCTION_DELAY,
    ) -> NetworkChange:
        """Read an edge table or view of this database, which is never changed.

        `srid` is for geometry that has none. `directed` is for a table that has neither a reverse cost nor
        a one-way column: whether a row is one direction of a road, or both. `restrictions` names a table or view
        whose `path` is an array of edge ids that no car may drive in a row. For the rest, see `import_files`.
        """
        from sharek.network.readers.table import read_table
        from sharek.network.store import replace_network

        speed_kmh, safeguards = checks.speed(speed_kmh), _safeguards(max_loss, confirm)
        checks.duration(junction_delay, "junction_delay", limits.MAX_JUNCTION_DELAY)
        with self._database.transaction(snapshot=True, long=True) as session:
            if not self._database.is_joined:
                session.rows("read_only")
            roads = read_table(
                session,
                table,
                columns or TableColumns(),
                progress,
                srid=srid,
                directed=directed,
                restrictions=restrictions,
                needs_speeds=speed_kmh is None,
            )
        return replace_network(
            self._database, roads, speed_kmh, progress, junction_delay=junction_delay, safeguards=safeguards
        )


def _safeguards(max_loss: float | None, confirm: Callable[[NetworkChange], bool] | None) -> Safeguards:
    return Safeguards(None if max_loss is None else checks.number(max_loss, "max_loss", 0, 1), confirm)
