"""`sharek bookings`."""

from typing import Any, get_args

import click

from sharek.cli.options import (
    MOMENT,
    connect,
    exact_option,
    fastest_option,
    json_option,
    time_zone_option,
)
from sharek.cli.show import show_bookings, show_features, show_value
from sharek.model import BookingState


@click.group()
def bookings() -> None:
    """Book an offer, and follow the ride."""


@bookings.command()
@click.argument("match_id")
@click.argument("driver_id")
@click.option("--key", help="An idempotency key: the same one again returns the same booking.")
@json_option
def create(match_id: str, driver_id: str, key: str | None, as_json: bool) -> None:
    """Book one offer of a match, if it still holds."""
    show_value(connect().bookings.create(match_id, driver_id, key=key), as_json)


@bookings.command("list")
@click.option("--rider-id")
@click.option("--driver-id")
@click.option("--trip-id")
@click.option("--request-id")
@click.option("--state", "states", type=click.Choice(get_args(BookingState)), multiple=True, help="May be repeated.")
@click.option("--since", type=MOMENT, help="Riders who are ready from then.")
@click.option("--until", type=MOMENT, help="Riders who are ready before then.")
@time_zone_option()
@click.option("--after", metavar="ID", help="The last booking of the page before.")
@click.option("--limit", type=int)
@json_option
def list_(as_json: bool, time_zone: object, **filters: Any) -> None:
    """List the bookings that pass every filter, by the time of the ride. With none, list the live ones."""
    given = {name: value for name, value in filters.items() if value not in (None, ())}
    show_bookings(connect().bookings.list(**given) if given else connect().bookings.live(), as_json)


@bookings.command()
@click.argument("booking_id")
@click.option("--reason")
@click.option("--by-driver", is_flag=True, help="Not by the rider. A standing request's date is then open again.")
@json_option
def cancel(booking_id: str, reason: str | None, by_driver: bool, as_json: bool) -> None:
    """Cancel a booking, and free its seats."""
    show_value(connect().bookings.cancel(booking_id, reason=reason, by_driver=by_driver), as_json)


@bookings.command()
@click.argument("booking_id")
@fastest_option
@exact_option
def route(booking_id: str, **drawing: bool) -> None:
    """Print a booking's three legs as GeoJSON."""
    show_features(connect().bookings.route(booking_id, **drawing).geojson()["features"])


def _add_step(name: str, method: str, text: str) -> None:
    @bookings.command(name, help=text)
    @click.argument("booking_id")
    @json_option
    def step(booking_id: str, as_json: bool) -> None:
        show_value(getattr(connect().bookings, method)(booking_id), as_json)


_add_step("show", "get", "Show a booking.")
_add_step("accept", "accept", "Record that the driver says yes to a requested booking.")
_add_step("decline", "decline", "Record that the driver says no, which cancels it.")
_add_step("pick-up", "pick_up", "Record that the rider got in.")
_add_step("complete", "complete", "Record that the rider got out.")
