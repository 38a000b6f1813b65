"""`sharek drivers`."""

import sys
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from sharek import limits
from sharek.cli import options
from sharek.cli.options import FILE, MOMENT, POINT, connect, encoding_option, json_option
from sharek.cli.show import show_import, show_itinerary, show_stored, show_table, show_value
from sharek.cli.terms import term_options, typed, without_option
from sharek.errors import InvalidInputError
from sharek.files.drivers import ReportFile
from sharek.model import Driver, Point, Registration
from sharek.model.declared import declared


@click.group()
def drivers() -> None:
    """Register, move and list drivers."""


@drivers.command("import")
@click.argument("file", type=FILE)
@options.skip_bad_option
@encoding_option
@options.column_option
@options.dry_run_option
def import_file(file: Path, **reading: Any) -> None:
    """Register the drivers of a CSV, Excel or GeoJSON file."""
    show_import(connect().drivers.import_file(file, **reading), "Registered", "drivers", reading["dry_run"])


@drivers.command("list")
@options.format_options
def list_(**formats: bool) -> None:
    """List the drivers, by id."""
    form, fleet = options.chosen_format(**formats), connect().drivers.list()
    if form != "text":
        show_stored(Driver, fleet, form)
    else:
        rows = ((d.id, d.location, d.destination, f"{d.trip_m / 1000:.2f}", d.seats, d.status) for d in fleet)
        show_table(("id", "location", "destination", "trip km", "seats", "status"), rows)


@drivers.command()
@click.argument("driver_id", metavar="[ID]", required=False)
@term_options((field for field in declared(Registration) if field.name != "driver_id"), required=True)
@without_option({"max_detour_m": None, "tags": (), "requires": ()})
@json_option
def register(as_json: bool, **terms: Any) -> None:
    """Register a driver, or give one a new trip and keep what is left out. Without an id, SHAREK picks one."""
    show_value(connect().drivers.register(**typed(terms)), as_json)


@drivers.command()
@click.argument("driver_id", metavar="ID")
@click.option("--to", "location", type=POINT, required=True, help="Where the driver is now.")
@click.option("--at", type=MOMENT, help="The report's time. One older than the last is ignored.")
@options.time_zone_option()
@click.option("--heading", type=float, help="Degrees clockwise from north.")
@json_option
def move(
    driver_id: str, location: Point, at: datetime | None, heading: float | None, as_json: bool, **_: object
) -> None:
    """Move one driver."""
    show_value(connect().drivers.move(driver_id, location, at=at, heading=heading), as_json)


@drivers.command("move-many")
@click.argument("file", type=FILE)
@encoding_option
@options.time_zone_option()
@options.date_order_option
@options.column_option
def move_many(file: Path, **reading: Any) -> None:
    """Apply a file of reports: id, lon, lat, and optionally at and heading. A bad row stops no other."""
    fleet, reports = connect().drivers, ReportFile(file, **reading)
    rows, problems = iter(reports), list[tuple[int, object]]()
    moved = ignored = arrived = 0
    while block := list(islice(rows, limits.MAX_BATCH)):
        problems += [(index, row) for index, row in block if isinstance(row, InvalidInputError)]
        good = [(index, row) for index, row in block if not isinstance(row, InvalidInputError)]
        result = fleet.move_many(row for _, row in good)
        problems += [(good[refusal.index][0], refusal.message) for refusal in result.refused]
        moved, ignored, arrived = (
            moved + result.written,
            ignored + len(result.ignored),
            arrived + len(result.arrived),
        )
    for index, problem in sorted(problems, key=lambda problem: problem[0]):
        click.echo(f"{reports.place(index)}: {problem}", err=True)
    click.echo(f"{moved:,} moved ({arrived:,} arrived), {ignored:,} ignored as old, {len(problems):,} refused.")
    if problems:
        sys.exit(1)


@drivers.command()
@click.argument("driver_id", metavar="ID")
@options.time_zone_option("to show times in")
@json_option
@options.geojson_option
def itinerary(driver_id: str, time_zone: ZoneInfo | None, **formats: bool) -> None:
    """Show a live driver's stops, with their times."""
    form = options.chosen_format(**formats)
    show_itinerary(connect().drivers.itinerary(driver_id), form, time_zone)


@drivers.command()
@click.argument("driver_id", metavar="ID")
def unregister(driver_id: str) -> None:
    """Unregister a driver who has no live booking."""
    connect().drivers.unregister(driver_id)


@drivers.command("clear-silent")
def clear_silent() -> None:
    """Unregister now those who have long been silent."""
    click.echo(f"Unregistered {len(connect().drivers.clear_silent()):,} drivers.")
