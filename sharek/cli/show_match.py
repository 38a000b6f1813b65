"""A match as text: its offers or the reason for none, and its explanation."""

from datetime import timedelta, tzinfo

import click

from sharek.cli.show import clock_text, moment_text, show_table
from sharek.model import Explanation, Match, NoOfferReason, Offer

_REASONS: dict[NoOfferReason, str] = {
    "no_route": "no road leads from the origin to the destination",
    "no_drivers": "no driver is on duty at that time",
    "tags": "no driver on duty has the tags that the rider requires, and requires only those that the rider has",
    "max_wait": "no driver can reach the rider within the longest wait",
    "max_arrival": "no driver can drop the rider off by the latest arrival",
    "max_delay": "with the riders who are already booked, the ride would take longer than the longest delay allows",
    "other_riders": "the riders who are already booked leave the cars no room, detour or time",
    "max_price": "no driver who is in time would be within the highest price",
    "party_size": "the drivers who are in time have too few free seats",
    "max_detour": "the detour is longer than the drivers who are in time and within the price accept",
    "driver_late": "the drivers who are in time and within the price would miss their own deadlines",
    "excluded": "the only drivers who are in time are excluded",
}
_PHASES = ("I    wait, by straight line", "II   price, by lower bound", "III  roads and skyline")
_CASES = ("too late", "too dear by the bound", "too dear by road", "accepted")


def show_match(match: Match, zone: tzinfo | None = None) -> None:
    """Times are shown in `zone`, or else in that of the request's own time, or else in the local one."""
    asked_for = match.request.ready_at or match.request.arrive_by
    zone = zone or (asked_for.tzinfo if asked_for else None)
    if match.reason:
        click.echo(f"No offer: {_REASONS[match.reason]} ({match.reason}).")
    else:
        header = ["driver", "wait", f"price {match.currency}", "pickup km", "ride km", "return km", "own trip km"]
        rows = [_offer_cells(offer) for offer in match.offers]
        # For a private ride that starts now, the wait says it all.
        is_timed = asked_for or match.request.max_delay is not None or any(offer.trip_id for offer in match.offers)
        if is_timed:
            header += ["trip", "departs", "pickup", "arrives", "ride time", "company"]
            rows = [row + _run_cells(offer, zone) for row, offer in zip(rows, match.offers, strict=True)]
        show_table(header, rows)
        if is_timed:
            click.echo(f"first pickup {moment_text(match.offers[0].pickup_at, zone)}")
        click.echo(f"match {match.id}")
    if match.explanation:
        _show_explanation(match.explanation, match.work.snap_time)


def _offer_cells(offer: Offer) -> list[object]:
    legs = offer.pickup_m, offer.rider_trip_m, offer.return_m, offer.driver_trip_m
    return [offer.driver_id, offer.wait, offer.price, *(f"{metres / 1000:.2f}" for metres in legs)]


def _run_cells(offer: Offer, zone: tzinfo | None) -> list[object]:
    times = (clock_text(at, zone) for at in (offer.depart_at, offer.pickup_at, offer.arrive_at))
    return [offer.trip_id, *times, offer.ride_time, offer.shared_with]


def _show_explanation(explanation: Explanation, snap_time: timedelta) -> None:
    def in_ms(time: timedelta) -> str:
        return f"{time.total_seconds() * 1000:.2f}"

    click.echo()
    phases = zip(_PHASES, explanation.phases, strict=True)
    show_table(
        ("phase", "drivers in", "drivers out", "ms"),
        [
            ("     snapping, rider's trip", "", "", in_ms(snap_time)),
            *((name, f"{phase.drivers_in:,}", f"{phase.drivers_out:,}", in_ms(phase.time)) for name, phase in phases),
        ],
    )
    click.echo()
    for number, (name, count) in enumerate(zip(_CASES, explanation.cases, strict=True), 1):
        click.echo(f"Case {number}, {name}: {count:,}")
