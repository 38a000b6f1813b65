"""`sharek network`."""

import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from sharek import checks
from sharek.cli.options import DURATION, FILE, SHARE, connect, json_option, stacked, stopwatch
from sharek.cli.show import show_json, show_network
from sharek.model import DEFAULT_JUNCTION_DELAY, NetworkChange, TableColumns
from sharek.network.swap import describe_loss

_replacing_options = stacked(
    click.option(
        "--speed-kmh", type=float, help="One speed for all roads. Without it, each keeps its own, or gets 40."
    ),
    click.option(
        "--junction-delay",
        type=DURATION,
        default=DEFAULT_JUNCTION_DELAY,
        help="With a speed per road, what each junction adds. Default: 3s. With 0, traffic signals add nothing either.",
    ),
    click.option(
        "--max-loss",
        type=SHARE,
        help="The share of drivers, bookings, trips, requests or shifts that may be lost. Default: 10%, no booking.",
    ),
    click.option("--yes", "-y", is_flag=True, help="Allow any loss within --max-loss, and do not ask."),
    json_option,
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
_column_options = stacked(
    *(
        click.option(f"--{role.replace('_', '-')}-column", role, metavar="NAME", help=text)
        for role, text in _COLUMN_HELP.items()
    )
)


@click.group()
def network() -> None:
    """Load or inspect the road network."""


@network.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@_replacing_options
def import_files(files: tuple[Path, ...], **terms: Any) -> None:
    """Replace the network with an OpenStreetMap extract, or with Brinkhoff's .node and .edge files."""
    _replace(partial(connect().network.import_files, *files), **terms)


@network.command()
@click.argument("table")
@_column_options
@click.option("--srid", type=int, help="For geometry that has none.")
@click.option("--directed/--two-way", default=None, help="What a row is, in a table with no reverse cost.")
@click.option(
    "--restrictions", metavar="TABLE", help="Forbidden turns, as for pgr_trsp: `path` is an array of edge ids."
)
@_replacing_options
def adopt(table: str, **terms: Any) -> None:
    """Replace the network with an edge table or view of this database, which is only read.

    The tables of osm2pgrouting, osm2po and OSMnx are recognised. For others, name the columns.
    """
    columns = TableColumns(**{role: terms.pop(role) for role in _COLUMN_HELP})
    _replace(partial(connect().network.adopt, table, columns=columns), **terms)


@network.command()
@json_option
def info(as_json: bool) -> None:
    """Describe the network in use."""
    (show_json if as_json else show_network)(connect().network.info())


def _replace(
    load: Callable[..., NetworkChange], max_loss: float | None, yes: bool, as_json: bool, **terms: Any
) -> None:
    """Without a limit, --yes allows any loss."""
    max_loss = 1 if yes and max_loss is None else max_loss
    change = load(**terms, max_loss=max_loss, confirm=_question(yes), progress=stopwatch())
    (show_json if as_json else _show_change)(change)


def _question(yes: bool) -> Callable[[NetworkChange], bool] | None:
    """Only a person who can see the question is asked."""

    def ask(change: NetworkChange) -> bool:
        click.echo(describe_loss(change), err=True)
        return click.confirm("Replace the network?", err=True)

    return ask if not yes and all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)) else None


def _show_change(change: NetworkChange) -> None:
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
    for why, count in Counter(change.unfit_shifts.values()).items():
        click.echo(f"{count:,} shift(s) are kept, but cannot be seated: {why}")
    for warning in change.warnings:
        click.secho(f"Warning: {warning}", fg="yellow", bold=True)
