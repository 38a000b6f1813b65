"""`sharek network`."""

import sys
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import click

from sharek import checks
from sharek.cli.options import DURATION, FILE, SHARE, connect, database_option, json_option, stopwatch
from sharek.cli.show import show_json, show_network
from sharek.model import DEFAULT_JUNCTION_DELAY, NetworkChange, TableColumns
from sharek.network.swap import describe_loss

_speed_option = click.option(
    "--speed-kmh", type=float, help="One speed for all roads. Without it, each keeps its own, or gets 40."
)
_delay_option = click.option(
    "--junction-delay",
    type=DURATION,
    default=DEFAULT_JUNCTION_DELAY,
    help="With a speed per road, what each junction adds. Default: 3s. With 0, traffic signals add nothing either.",
)
_yes_option = click.option("--yes", "-y", is_flag=True, help="Allow any loss within --max-loss, and do not ask.")
_max_loss_option = click.option(
    "--max-loss",
    type=SHARE,
    help="The share of the drivers, bookings, trips or requests that may be lost. Default: 10%, and no booking.",
)
_COLUMN_HELP = {
    "id": "The edge's id, for messages and for --restrictions.",
    "source": "The vertex at the line's start.",
    "target": "The vertex at the line's end.",
    "geometry": "The line.",
    "cost": "Negative or NULL where source to target is closed.",
    "reverse_cost": "The same for target to source.",
    "speed": "The speed in km/h, or as text like `30 mph`.",
    "reverse_speed": "The speed from target to source, if it differs.",
    "oneway": "yes, no or -1; or B, F or T.",
    "no_stopping": "True where no rider may get in or out.",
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
@_delay_option
@_max_loss_option
@_yes_option
@json_option
@database_option
def import_files(
    files: tuple[Path, ...],
    speed_kmh: float | None,
    junction_delay: timedelta,
    max_loss: float | None,
    yes: bool,
    as_json: bool,
) -> None:
    """Replace the network with an OpenStreetMap extract, or with Brinkhoff's .node and .edge files."""
    change = connect().network.import_files(
        *files,
        speed_kmh=speed_kmh,
        junction_delay=junction_delay,
        max_loss=_allowed(max_loss, yes),
        confirm=_question(yes),
        progress=stopwatch(),
    )
    _show_change(change, as_json)


@network.command()
@click.argument("table")
@_speed_option
@_delay_option
@_column_options
@click.option("--srid", type=int, help="For geometry that has none.")
@click.option("--directed/--two-way", default=None, help="What a row is, in a table with no reverse cost.")
@click.option(
    "--restrictions", metavar="TABLE", help="Forbidden turns, as for pgr_trsp: `path` is an array of edge ids."
)
@_max_loss_option
@_yes_option
@json_option
@database_option
def adopt(
    table: str,
    speed_kmh: float | None,
    junction_delay: timedelta,
    srid: int | None,
    directed: bool | None,
    restrictions: str | None,
    max_loss: float | None,
    yes: bool,
    as_json: bool,
    **columns: str | None,
) -> None:
    """Replace the network with an edge table or view of this database, which is only read.

    The tables of osm2pgrouting, osm2po and OSMnx are recognised. For others, name the columns.
    """
    change = connect().network.adopt(
        table,
        speed_kmh=speed_kmh,
        junction_delay=junction_delay,
        columns=TableColumns(**columns),
        srid=srid,
        directed=directed,
        restrictions=restrictions,
        max_loss=_allowed(max_loss, yes),
        confirm=_question(yes),
        progress=stopwatch(),
    )
    _show_change(change, as_json)


@network.command()
@json_option
@database_option
def info(as_json: bool) -> None:
    """Describe the network in use."""
    (show_json if as_json else show_network)(connect().network.info())


def _allowed(max_loss: float | None, yes: bool) -> float | None:
    """Without a limit, --yes allows any loss."""
    return 1 if yes and max_loss is None else max_loss


def _question(yes: bool) -> Callable[[NetworkChange], bool] | None:
    """Only a person who can see the question is asked."""

    def ask(change: NetworkChange) -> bool:
        click.echo(describe_loss(change), err=True)
        return click.confirm("Replace the network?", err=True)

    return ask if not yes and all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)) else None


def _show_change(change: NetworkChange, as_json: bool) -> None:
    if as_json:
        show_json(change)
        return
    show_network(change.network)
    for driver_id, why in change.removed_drivers.items():
        click.echo(f"Unregistered driver {checks.shown(driver_id)}: {why}")
    for booking in change.cancelled_bookings:
        click.echo(f"Cancelled booking {booking}, whose run or stop does not fit.")
    for booking in change.late_bookings:
        click.echo(f"Booking {booking} is now later than was promised.")
    for trip_id, why in change.unfit_trips.items():
        click.echo(f"Trip {checks.shown(trip_id)} is kept, but not offered: {why}")
    for request_id, why in change.unfit_requests.items():
        click.echo(f"Standing request {checks.shown(request_id)} is kept, but gets no offers: {why}")
    for warning in change.warnings:
        click.secho(f"Warning: {warning}", fg="yellow", bold=True)
