"""`sharek trips`."""

from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from sharek.cli import options
from sharek.cli.options import DAY, connect, json_option
from sharek.cli.show import (
    show_cancelled,
    show_import,
    show_itinerary,
    show_standing_offers,
    show_stored,
    show_table,
    show_value,
)
from sharek.cli.terms import plan_options, typed, with_times
from sharek.model import Trip, TripPlan


@click.group()
def trips() -> None:
    """Plan trips ahead, once or weekly."""


@trips.command()
@click.argument("trip_id", metavar="[ID]", required=False)
@plan_options(TripPlan)
def plan(time_zone: ZoneInfo | None, as_json: bool, **terms: Any) -> None:
    """Plan a trip, or replace the one with this id. Without an id, SHAREK picks one."""
    given = with_times(typed(terms), "depart_at", time_zone)
    _show(connect().trips.plan(**given), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@plan_options(TripPlan, is_change=True)
def change(trip_id: str, time_zone: ZoneInfo | None, as_json: bool, **terms: Any) -> None:
    """Change only what is given."""
    planned, given = connect().trips, typed(terms)
    _show(planned.change(trip_id, **with_times(given, "depart_at", time_zone, planned.get(trip_id))), as_json)


@trips.command("import")
@options.import_options
def import_file(file: Path, **reading: Any) -> None:
    """Plan the trips of a CSV, Excel or GeoJSON file."""
    result = connect().trips.import_file(file, **reading)
    show_import(result, "Planned", "trips", reading["dry_run"], "driver")


@trips.command("list")
@click.option("--driver-id", help="Only this driver's.")
@options.format_options
def list_(driver_id: str | None, **formats: bool) -> None:
    """List the trips, by id."""
    form, planned = options.chosen_format(**formats), connect().trips.list(driver_id=driver_id)
    if form != "text":
        show_stored(Trip, planned, form)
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
def get(trip_id: str, as_json: bool) -> None:
    """Show a trip."""
    _show(connect().trips.get(trip_id), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--on", type=DAY, help="Cancel this date alone.")
@json_option
def cancel(trip_id: str, on: date | None, as_json: bool) -> None:
    """Cancel a trip, and list the bookings that went with it."""
    show_cancelled(trip_id, on, connect().trips.cancel(trip_id, on=on), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@options.distances_option
@json_option
def riders(trip_id: str, as_json: bool, **source: Any) -> None:
    """List the standing requests that a trip can serve, by the least detour."""
    show_standing_offers(connect(**source).trips.riders(trip_id), ("request_id", "rider_id"), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--on", type=DAY, help="The run's date. Default: the one that departs nearest to now.")
@json_option
def start(trip_id: str, on: date | None, as_json: bool) -> None:
    """Make a run live, with its bookings, so that it follows the driver's reports."""
    show_value(connect().trips.start(trip_id, on=on), as_json)


@trips.command()
@click.argument("trip_id", metavar="ID")
@click.option("--on", type=DAY, help="The run's date. Default: the one that departs nearest to now.")
@options.time_zone_option("to show times in. Default: the trip's")
@json_option
@options.geojson_option
def itinerary(trip_id: str, on: date | None, time_zone: ZoneInfo | None, **formats: bool) -> None:
    """Show a run's stops, with their times."""
    form, planned = options.chosen_format(**formats), connect().trips
    show_itinerary(planned.itinerary(trip_id, on=on), form, time_zone or planned.get(trip_id).depart_at.tzinfo)


def _show(trip: Trip, as_json: bool) -> None:
    show_value(trip, as_json, trip.depart_at.tzinfo)


def _cells(trip: Trip) -> tuple[object, ...]:
    when = f"{trip.depart_at:%Y-%m-%d %H:%M}", trip.time_zone, trip.flex, ",".join(trip.weekdays) or "once", trip.until
    length = None if trip.trip_m is None else f"{trip.trip_m / 1000:.2f}"
    return trip.id, trip.driver_id, *when, length, trip.seats, trip.arrive_by and f"{trip.arrive_by:%H:%M}"
