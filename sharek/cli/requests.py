"""`sharek requests`."""

from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from sharek.cli import options
from sharek.cli.options import DAY, connect, json_option
from sharek.cli.show import (
    show_bookings,
    show_cancelled,
    show_import,
    show_json,
    show_standing_offers,
    show_stored,
    show_table,
    show_value,
)
from sharek.cli.terms import plan_options, typed, with_times
from sharek.model import RequestPlan, StandingRequest


@click.group()
def requests() -> None:
    """Post standing requests, once or weekly, and book them."""


@requests.command()
@click.argument("request_id", metavar="[ID]", required=False)
@plan_options(RequestPlan)
def post(time_zone: ZoneInfo | None, as_json: bool, **terms: Any) -> None:
    """Post a request, or replace the one with this id. Without an id, SHAREK picks one."""
    given = with_times(typed(terms), "ready_at", time_zone)
    _show(connect().requests.post(**given), as_json)


@requests.command()
@click.argument("request_id", metavar="ID")
@plan_options(RequestPlan, is_change=True)
@click.option("--cancel", is_flag=True, help="Cancel the bookings that the change would leave behind.")
def change(request_id: str, time_zone: ZoneInfo | None, as_json: bool, **terms: Any) -> None:
    """Change only what is given."""
    posted, given = connect().requests, typed(terms)
    _show(posted.change(request_id, **with_times(given, "ready_at", time_zone, posted.get(request_id))), as_json)


@requests.command("import")
@options.import_options
def import_file(file: Path, **reading: Any) -> None:
    """Post the requests of a CSV, Excel or GeoJSON file."""
    result = connect().requests.import_file(file, **reading)
    show_import(result, "Posted", "requests", reading["dry_run"], "rider")


@requests.command("list")
@click.option("--rider-id", help="Only this rider's.")
@options.format_options
def list_(rider_id: str | None, **formats: bool) -> None:
    """List the requests, by id."""
    form, posted = options.chosen_format(**formats), connect().requests.list(rider_id=rider_id)
    if form != "text":
        show_stored(StandingRequest, posted, form)
    else:
        header = "id", "rider", "ready at", "arrive by", "zone", "weekdays", "until", "trips", "booked", "open"
        show_table(header, map(_cells, posted))
        for standing in posted:
            if standing.problem:
                click.echo(f"{standing.id} gets no offers: {standing.problem}")


@requests.command()
@click.argument("request_id", metavar="ID")
@json_option
def get(request_id: str, as_json: bool) -> None:
    """Show a request, with its booked and its open dates."""
    _show(connect().requests.get(request_id), as_json)


@requests.command()
@click.argument("request_id", metavar="ID")
@options.distances_option
@json_option
def offers(request_id: str, as_json: bool, **source: Any) -> None:
    """List the trips that no other beats on open dates, wait and price."""
    show_standing_offers(connect(**source).requests.offers(request_id), ("trip_id", "driver_id"), as_json)


@requests.command()
@click.argument("request_id", metavar="ID")
@click.argument("trip_id")
@json_option
def book(request_id: str, trip_id: str, as_json: bool) -> None:
    """Book all the open dates that a trip can serve. `sharek maintain` then books its later ones."""
    series = connect().requests.book(request_id, trip_id)
    if as_json:
        show_json(series)
        return
    show_bookings(series.bookings, as_json)
    for day, why in series.unserved.items():
        click.echo(f"{day} stays open ({why}).")


@requests.command()
@click.argument("request_id", metavar="ID")
@click.option("--on", type=DAY, help="Cancel this date alone.")
@json_option
def cancel(request_id: str, on: date | None, as_json: bool) -> None:
    """Cancel a request, and list the bookings that went with it."""
    show_cancelled(request_id, on, connect().requests.cancel(request_id, on=on), as_json)


def _show(standing: StandingRequest, as_json: bool) -> None:
    first = standing.ready_at or standing.arrive_by
    show_value(standing, as_json, first.tzinfo if first else None)


def _cells(standing: StandingRequest) -> tuple[object, ...]:
    times = (at and f"{at:%Y-%m-%d %H:%M}" for at in (standing.ready_at, standing.arrive_by))
    when = *times, standing.time_zone, ",".join(standing.weekdays) or "once", standing.until
    return (
        standing.id,
        standing.rider_id,
        *when,
        standing.trip_ids,
        len(standing.booked_dates),
        len(standing.open_dates),
    )
