"""`sharek requests`."""

import sys
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from sharek import checks
from sharek.cli import options
from sharek.cli.options import DAY, DURATION, FILE, NUMBER, POINT, connect, database_option, json_option
from sharek.cli.show import (
    show_bookings,
    show_cancelled,
    show_features,
    show_import,
    show_json,
    show_standing_offers,
    show_table,
    show_value,
)
from sharek.files.output import STANDING_COLUMNS, planned_feature, planned_row, write_csv
from sharek.files.values import parse_deadline, parse_moment
from sharek.fleet.edits import moved_to
from sharek.model import StandingRequest

_NOTHING: dict[str, object] = {
    **dict.fromkeys(("rider-id", "ready-at", "arrive-by", "weekdays", "until", "max-arrival", "max-delay")),
    **dict.fromkeys(("skip", "exclude", "tags", "requires"), ()),
}


@click.group()
@database_option
def requests() -> None:
    """Post standing requests, once or weekly, and book them."""


def _term_options(*, required: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return options.stacked(
        click.option("--from", "origin", type=POINT, required=required),
        click.option("--to", "destination", type=POINT, required=required),
        click.option("--max-wait", type=DURATION, required=required, help="The longest wait, such as 5m."),
        click.option("--max-price", type=NUMBER, required=required, help="The highest price of one date."),
        click.option("--ready-at", help="When the rider is ready on the first date, such as '2036-03-07 7:30'."),
        click.option("--arrive-by", help="The latest drop-off on the first date. With --ready-at, 8:00 will do."),
        options.time_zone_option("in which the request keeps its time"),
        options.calendar_options,
        click.option("--rider-id", help="The rider, who is never offered as a driver."),
        click.option("--max-arrival", type=DURATION, help="The longest time until drop-off."),
        click.option("--max-delay", type=DURATION, help="Accept company, and a ride that takes so much longer."),
        click.option("--party-size", type=int, help="The seats needed. Default: 1."),
        click.option("--exclude", metavar="ID", multiple=True, help="A driver not to offer. May be repeated."),
        options.tag_options,
        json_option,
        database_option,
    )


@requests.command()
@click.argument("request_id", metavar="[ID]", required=False)
@_term_options(required=True)
def post(time_zone: ZoneInfo | None, as_json: bool, **terms: Any) -> None:
    """Post a request, or replace the one with this id. Without an id, SHAREK picks one."""
    given = options.changes(terms)
    _show(connect().requests.post(**given | _times(given, time_zone)), as_json)


@requests.command()
@click.argument("request_id", metavar="ID")
@options.without_option(_NOTHING)
@_term_options(required=False)
def change(
    request_id: str, time_zone: ZoneInfo | None, without: dict[str, object], as_json: bool, **terms: Any
) -> None:
    """Change only what is given. The options are those of `post`."""
    posted, changes = connect().requests, options.changes(terms, without)
    old = posted.get(request_id)
    zone = time_zone or checks.time_zone(old.time_zone)
    moved = moved_to(old, time_zone) if time_zone else {}
    ready_at = None if "ready_at" in without or not old.ready_at else old.ready_at.replace(tzinfo=zone)
    _show(posted.change(request_id, **moved | changes | _times(changes, zone, ready_at)), as_json)


@requests.command("import")
@click.argument("file", type=FILE)
@options.skip_bad_option
@options.encoding_option
@options.time_zone_option()
@options.date_order_option
@options.dry_run_option
@database_option
def import_file(file: Path, time_zone: ZoneInfo | None, **reading: Any) -> None:
    """Post the requests of a CSV, Excel or GeoJSON file."""
    result = connect().requests.import_file(file, time_zone=time_zone.key if time_zone else None, **reading)
    show_import(result, "Posted", "requests", reading["dry_run"], "rider")


@requests.command("list")
@click.option("--rider-id", help="Only this rider's.")
@options.format_options
@database_option
def list_(rider_id: str | None, **formats: bool) -> None:
    """List the requests, by id."""
    form, posted = options.chosen_format(**formats), connect().requests.list(rider_id=rider_id)
    if form == "json":
        show_json(posted)
    elif form == "geojson":
        show_features(map(planned_feature, posted))
    elif form == "csv":
        write_csv(sys.stdout, STANDING_COLUMNS, map(planned_row, posted))
    else:
        header = "id", "rider", "ready at", "arrive by", "zone", "weekdays", "until", "trips", "booked", "open"
        show_table(header, map(_cells, posted))
        for standing in posted:
            if standing.problem:
                click.echo(f"{standing.id} gets no offers: {standing.problem}")


@requests.command()
@click.argument("request_id", metavar="ID")
@json_option
@database_option
def get(request_id: str, as_json: bool) -> None:
    """Show a request, with its booked and its open dates."""
    _show(connect().requests.get(request_id), as_json)


@requests.command()
@click.argument("request_id", metavar="ID")
@options.distances_option
@json_option
@database_option
def offers(request_id: str, as_json: bool, **source: Any) -> None:
    """List the trips that no other beats on open dates, wait and price."""
    show_standing_offers(connect(**source).requests.offers(request_id), ("trip_id", "driver_id"), as_json)


@requests.command()
@click.argument("request_id", metavar="ID")
@click.argument("trip_id")
@json_option
@database_option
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
@database_option
def cancel(request_id: str, on: date | None, as_json: bool) -> None:
    """Cancel a request, and list the bookings that went with it."""
    show_cancelled(request_id, on, connect().requests.cancel(request_id, on=on), as_json)


def _times(given: dict[str, Any], zone: ZoneInfo | None, ready_at: datetime | None = None) -> dict[str, Any]:
    """Those of the two that were typed. Beside a time to be ready, a deadline may be a time of day."""
    times = {}
    if given.get("ready_at") is not None:
        ready_at = times["ready_at"] = options.parsed_as("--ready-at", parse_moment, given["ready_at"], zone)
    if given.get("arrive_by") is not None:
        parse, beside = (parse_deadline, ready_at) if ready_at else (parse_moment, zone)
        times["arrive_by"] = options.parsed_as("--arrive-by", parse, given["arrive_by"], beside)
    return times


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
