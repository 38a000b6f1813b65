"""`sharek network`."""

from collections.abc import Callable
from pathlib import Path

import click

from sharek import checks
from sharek.cli.options import FILE, connect, database_option, json_option, stopwatch
from sharek.cli.show import show_json, show_network
from sharek.model import NetworkChange, TableColumns

_speed_option = click.option(
    "--speed-kmh", type=float, help="One speed for all roads. Without it, each keeps its own, or gets 40."
)
_COLUMN_HELP = {
    "id": "The edge's id, for messages.",
    "source": "The vertex at the line's start.",
    "target": "The vertex at the line's end.",
    "geometry": "The line.",
    "cost": "Negative or NULL where source to target is closed.",
    "reverse_cost": "The same for target to source.",
    "speed": "The speed in km/h.",
    "reverse_speed": "The speed from target to source, if it differs.",
    "oneway": "yes, no or -1, for a table without costs.",
}


def _column_options(command: Callable[..., None]) -> Callable[..., None]:
    for role, text in reversed(_COLUMN_HELP.items()):
        command = click.option(f"--{role.replace('_', '-')}-column", role, metavar="NAME", help=text)(command)
    return command


@click.group()
@database_option
def network() -> None:
    """Load or inspect the road network."""


@network.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@_speed_option
@json_option
@database_option
def import_files(files: tuple[Path, ...], speed_kmh: float | None, as_json: bool) -> None:
    """Replace the network with an OpenStreetMap extract, or with Brinkhoff's .node and .edge files."""
    _show_change(connect().network.import_files(*files, speed_kmh=speed_kmh, progress=stopwatch()), as_json)


@network.command()
@click.argument("table")
@_speed_option
@_column_options
@click.option("--srid", type=int, help="For geometry that has none.")
@click.option("--directed/--two-way", default=None, help="What a row is, in a table with no reverse cost.")
@json_option
@database_option
def adopt(
    table: str,
    speed_kmh: float | None,
    srid: int | None,
    directed: bool | None,
    as_json: bool,
    **columns: str | None,
) -> None:
    """Replace the network with an edge table or view of this database, which is only read.

    The tables of osm2pgrouting and osm2po are recognised. For others, name the columns.
    """
    change = connect().network.adopt(
        table,
        speed_kmh=speed_kmh,
        columns=TableColumns(**columns),
        srid=srid,
        directed=directed,
        progress=stopwatch(),
    )
    _show_change(change, as_json)


@network.command()
@json_option
@database_option
def info(as_json: bool) -> None:
    """Describe the network in use."""
    (show_json if as_json else show_network)(connect().network.info())


def _show_change(change: NetworkChange, as_json: bool) -> None:
    if as_json:
        show_json(change)
        return
    show_network(change.network)
    for driver_id, why in change.removed_drivers.items():
        click.echo(f"Unregistered driver {checks.shown(driver_id)}: {why}")
    for booking in change.cancelled_bookings:
        click.echo(f"Cancelled booking {booking}, whose driver was unregistered.")
