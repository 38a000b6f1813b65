"""`sharek trips`."""

import sys
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from sharek import checks
from sharek.cli import options
from sharek.cli.options import DAY, DURATION, FILE, MOMENT, POINT, connect, database_option, json_option
from sharek.cli.show import (
    show_cancelled,
    show_features,
    show_import,
    show_itinerary,
    show_json,
    show_standing_offers,
    show_table,
    show_value,
)
from sharek.files.output import TRIP_COLUMNS, planned_feature, planned_row, write_csv
from sharek.files.values import parse_deadline, parse_moment
from sharek.fleet.edits import moved_to
from sharek.model import DEFAULT_SEATS, Trip

_NOTHING: dict[str, object] = {
    **dict.fromkeys(("weekdays", "until", "max-detour-m", "arrive-by", "flex")),
    **dict.fromkeys(("skip", "tags", "requires"), ()),
}


@click.group()
@database_option
def trips() -> None:
    """Plan trips ahead, once or weekly."""


@trips.command()
@click.argument("trip_id", metavar="[ID]", required=False)
@click.option("--from", "origin", type=POINT, required=True)
@click.option("--to", "destination", type=POINT, required=True)
@click.option("--depart-at", type=MOMENT, required=True, help="The first departure, such as '2036-03-07 7:30'.")
@click.option("--arrive-by", help="The driver's own deadline, such as 8:00.")
@options.time_zone_option("in which the trip keeps its time")
@click.option("--driver-id", help="The driver. Default: the trip's id.")
@click.option(
    "--flex", type=DURATION, help="How much later it may leave, such as 10m. Default: 0, or until --arrive-by."
)
@options.calendar_options
@click.option("--seats", type=int, default=DEFAULT_SEATS, show_default=True, help="Free seats.")
@click.option("--max-detour-m", type=float, help="The longest detour that the driver accepts.")
@options.approval_option
@options.tag_options
@json_option
@database_option
def plan(as_json: bool, **terms: Any) -> None:
    """Plan a trip, or replace the one with this id. Without an id, SHAREK picks one."""
    del terms["time_zone"]  # `depart_at` is already in it.
    terms["approval"] = bool(terms["approval"])
    terms["arrive_by"] = _deadline(terms["arrive_by"], terms["depart_at"])
    _show(connect().trips.plan(**terms), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--from", "origin", type=POINT)
@click.option("--to", "destination", type=POINT)
@click.option("--depart-at", help="The first departure, such as '2036-03-07 7:30'.")
@click.option("--arrive-by")
@options.time_zone_option("in which the trip keeps its time. Default: as it is")
@click.option("--driver-id")
@click.option("--flex", type=DURATION)
@options.calendar_options
@click.option("--seats", type=int)
@click.option("--max-detour-m", type=float)
@options.approval_option
@options.tag_options
@options.without_option(_NOTHING)
@json_option
@database_option
def change(
    trip_id: str,
    depart_at: str | None,
    time_zone: ZoneInfo | None,
    without: dict[str, object],
    as_json: bool,
    **terms: Any,
) -> None:
    """Change only what is given. The options are those of `plan`."""
    planned, changes = connect().trips, options.changes(terms, without)
    trip = planned.get(trip_id)
    if depart_at is not None:
        changes["depart_at"] = parse_moment(depart_at, time_zone or checks.time_zone(trip.time_zone))
    elif time_zone:
        changes |= moved_to(trip, time_zone)
    if changes.get("arrive_by") is not None:
        changes["arrive_by"] = _deadline(changes["arrive_by"], changes.get("depart_at", trip.depart_at))
    _show(planned.change(trip_id, **changes), as_json)


@trips.command("import")
@click.argument("file", type=FILE)
@options.skip_bad_option
@options.encoding_option
@options.time_zone_option()
@options.date_order_option
@options.dry_run_option
@database_option
def import_file(file: Path, time_zone: ZoneInfo | None, **reading: Any) -> None:
    """Plan the trips of a CSV, Excel or GeoJSON file."""
    result = connect().trips.import_file(file, time_zone=time_zone.key if time_zone else None, **reading)
    show_import(result, "Planned", "trips", reading["dry_run"], "driver")


@trips.command("list")
@click.option("--driver-id", help="Only this driver's.")
@options.format_options
@database_option
def list_(driver_id: str | None, **formats: bool) -> None:
    """List the trips, by id."""
    form, planned = options.chosen_format(**formats), connect().trips.list(driver_id=driver_id)
    if form == "json":
        show_json(planned)
    elif form == "geojson":
        show_features(map(planned_feature, planned))
    elif form == "csv":
        write_csv(sys.stdout, TRIP_COLUMNS, map(planned_row, planned))
    else:
        header = "id", "driver", "departs", "zone", "flex", "weekdays", "until", "trip km", "seats", "arrive by"
        width = len(header) if any(trip.arrive_by for trip in planned) else -1
        show_table(header[:width], (_cells(trip)[:width] for trip in planned))
        for trip in planned:
            if trip.problem:
                click.echo(f"{trip.id} is not offered: {trip.problem}")


@trips.command()
@click.argument("trip_id", metavar="ID")
@json_option
@database_option
def get(trip_id: str, as_json: bool) -> None:
    """Show a trip."""
    _show(connect().trips.get(trip_id), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--on", type=DAY, help="Cancel this date alone.")
@json_option
@database_option
def cancel(trip_id: str, on: date | None, as_json: bool) -> None:
    """Cancel a trip, and list the bookings that went with it."""
    show_cancelled(trip_id, on, connect().trips.cancel(trip_id, on=on), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@options.distances_option
@json_option
@database_option
def riders(trip_id: str, as_json: bool, **source: Any) -> None:
    """List the standing requests that a trip can serve, by the least detour."""
    show_standing_offers(connect(**source).trips.riders(trip_id), ("request_id", "rider_id"), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--on", type=DAY, help="The run's date. Default: the one that departs nearest to now.")
@json_option
@database_option
def start(trip_id: str, on: date | None, as_json: bool) -> None:
    """Make a run live, with its bookings, so that it follows the driver's reports."""
    show_value(connect().trips.start(trip_id, on=on), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--on", type=DAY, help="The run's date. Default: the one that departs nearest to now.")
@options.time_zone_option("to show times in. Default: the trip's")
@json_option
@options.geojson_option
@database_option
def itinerary(trip_id: str, on: date | None, time_zone: ZoneInfo | None, **formats: bool) -> None:
    """Show a run's stops, with their times."""
    form, planned = options.chosen_format(**formats), connect().trips
    show_itinerary(planned.itinerary(trip_id, on=on), form, time_zone or planned.get(trip_id).depart_at.tzinfo)


def _deadline(text: str | None, depart_at: datetime) -> datetime | None:
    return None if text is None else options.parsed_as("--arrive-by", parse_deadline, text, depart_at)


def _show(trip: Trip, as_json: bool) -> None:
    show_value(trip, as_json, trip.depart_at.tzinfo)


def _cells(trip: Trip) -> tuple[object, ...]:
    when = f"{trip.depart_at:%Y-%m-%d %H:%M}", trip.time_zone, trip.flex, ",".join(trip.weekdays) or "once", trip.until
    length = None if trip.trip_m is None else f"{trip.trip_m / 1000:.2f}"
    return trip.id, trip.driver_id, *when, length, trip.seats, trip.arrive_by and f"{trip.arrive_by:%H:%M}"
