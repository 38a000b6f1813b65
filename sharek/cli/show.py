"""Results as text for people, and as JSON."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from itertools import groupby
from typing import Any

import click

from sharek.files.output import plain
from sharek.model import (
    BatchResult,
    Booking,
    Event,
    Explanation,
    ImportSummary,
    Itinerary,
    Match,
    Network,
    NoOfferReason,
    Offer,
    Point,
    StandingOffer,
)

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


def show_json(value: Any) -> None:
    click.echo(json.dumps(plain(value), ensure_ascii=False))


def show_features(features: Iterable[dict[str, Any]]) -> None:
    click.echo('{"type": "FeatureCollection", "features": [', nl=False)
    for number, feature in enumerate(features):
        click.echo(f"{',' if number else ''}\n{json.dumps(feature, ensure_ascii=False)}", nl=False)
    click.echo("\n]}")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is set left, and the others right."""
    lines = [header, *([_cell(cell) for cell in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    for name, *cells in lines:
        click.echo("  ".join([name.ljust(first), *map(str.rjust, cells, others)]))


def show_fields(fields: Mapping[str, object]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        click.echo(f"{name.ljust(width)}  {_cell(value)}")


def show_value(value: object, as_json: bool, zone: tzinfo | None = None) -> None:
    """A dataclass, a field a line. Times are shown in `zone`, or else in the local one."""
    if as_json:
        show_json(value)
    else:
        fields = {name: getattr(value, name) for name in type(value).__annotations__}
        show_fields({name: _moment(at, zone) if isinstance(at, datetime) else at for name, at in fields.items()})


def show_import(result: BatchResult, done: str, things: str, is_dry_run: bool, person: str = "") -> None:
    for refusal in result.refused:
        click.echo(f"Skipped {refusal.message}", err=True)
    if result.summary and result.written:
        click.echo(_understood(result.summary, person), err=not is_dry_run)
    done, skipped, end = ("Would import", "skip", " Nothing was stored.") if is_dry_run else (done, "skipped", "")
    bad = f", and {skipped} {len(result.refused):,} bad rows" if result.refused else ""
    click.echo(f"{done} {result.written:,} {things}{bad}.{end}")


def _understood(summary: ImportSummary, person: str) -> str:
    endless = f" ({summary.endless:,} without end)" if summary.endless else ""
    first = summary.first_at
    return (
        f"{summary.single:,} single and {summary.weekly:,} weekly{endless}, of {summary.people:,} "
        f"{person}{'s' * (summary.people != 1)}, in {' and '.join(summary.time_zones)}. "
        + (f"The first is on {first:%a %Y-%m-%d at %H:%M} ({first.tzinfo})." if first else "None has a date.")
    )


def show_bookings(bookings: Sequence[Booking], as_json: bool) -> None:
    if as_json:
        show_json(bookings)
        return
    rows = (
        (
            *(b.id, b.driver_id, b.rider_id, b.state, f"{b.price} {b.currency}", b.trip_id, b.run_date),
            *(_clock(at, None) for at in (b.pickup_at, b.pickup_by, b.arrive_at, b.arrive_by)),
        )
        for b in bookings
    )
    times = "pickup at", "pickup by", "arrive at", "arrive by"
    show_table(("id", "driver", "rider", "state", "price", "trip", "date", *times), rows)


def show_cancelled(id_: str, on: date | None, bookings: Sequence[Booking], as_json: bool) -> None:
    if not as_json:
        click.echo(f"Cancelled {id_}{f' on {on}' if on else ''}, with {len(bookings):,} bookings.")
    if as_json or bookings:
        show_bookings(bookings, as_json)


def show_standing_offers(offers: Sequence[StandingOffer], ids: Sequence[str], as_json: bool) -> None:
    """`ids` name the other side."""
    if as_json:
        show_json(offers)
    elif not offers:
        click.echo("None, on any open date.")
    else:
        header = *(name.removesuffix("_id") for name in ids), "wait", "price", "detour km", "dates"
        rows = (
            (*(getattr(o, name) for name in ids), o.wait, o.price, f"{o.detour_m / 1000:.2f}", _days(o.dates))
            for o in offers
        )
        show_table(header, rows)


def show_event(event: Event) -> None:
    about = {
        "booking": event.booking_id,
        "request": event.request_id,
        "rider": event.rider_id,
        "driver": event.driver_id,
        "trip": event.trip_id,
        "date": event.run_date,
        "pickup": _moment(event.pickup_at, None),
        "reason": event.reason,
    }
    details = ", ".join(f"{name} {value}" for name, value in about.items() if value is not None)
    click.echo(f"{event.position}  {_moment(event.at, None)}  {event.kind:9}  {details}")


def show_itinerary(itinerary: Itinerary, form: str, zone: tzinfo | None) -> None:
    if form == "geojson":
        show_features(itinerary.geojson()["features"])
    elif form == "json":
        show_json(itinerary)
    else:
        trip = f", trip {itinerary.trip_id} on {itinerary.run_date}" if itinerary.trip_id else ""
        length, start = f"{itinerary.route.length_m / 1000:.2f} km", _moment(itinerary.stops[0].at, zone)
        click.echo(f"driver {itinerary.driver_id}{trip}: {length}, from {start}")
        rows = (
            (s.kind, _clock(s.at, zone), _clock(s.due_at, zone), s.location, s.on_board, s.rider_id, s.booking_id)
            for s in itinerary.stops
        )
        show_table(("stop", "at", "due", "location", "on board", "rider", "booking"), rows)


def show_network(network: Network) -> None:
    speed = f"{network.speed_kmh:g} km/h on all roads" if network.speed_kmh else "each road's own"
    if network.junction_delay:
        speed += f", with {network.junction_delay.total_seconds():g} s at a junction, and more at signals"
    show_fields(
        {
            "source": network.source,
            "imported": f"{network.imported_at:%Y-%m-%d %H:%M %Z}",
            "kept": f"{network.vertices:,} vertices and {network.edges:,} edges "
            f"({network.one_way_edges:,} one-way), {network.length_km:,.0f} km",
            "dropped": "; ".join(f"{count:,} {what}" for what, count in network.dropped.items()) or "nothing",
            "restrictions": f"{network.restrictions:,} applied, {network.restrictions_passed_over:,} passed over",
            "barriers": f"{network.barriers:,} applied, {network.barriers_passed_over:,} passed over",
            "no stopping": f"on {network.no_stopping_edges:,} edges",
            "speed": speed,
            "labels": f"{network.mean_hubs:.0f} hubs a vertex",
            "bounds": "{:.4f},{:.4f} to {:.4f},{:.4f}".format(*network.bounds),
        }
        | ({"credit": network.attribution} if network.attribution else {})
    )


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
            click.echo(f"first pickup {_cell(_moment(match.offers[0].pickup_at, zone))}")
        click.echo(f"match {match.id}")
    if match.explanation:
        _show_explanation(match.explanation, match.work.snap_time)


def _offer_cells(offer: Offer) -> list[object]:
    legs = offer.pickup_m, offer.rider_trip_m, offer.return_m, offer.driver_trip_m
    return [offer.driver_id, offer.wait, offer.price, *(f"{metres / 1000:.2f}" for metres in legs)]


def _run_cells(offer: Offer, zone: tzinfo | None) -> list[object]:
    times = (_clock(at, zone) for at in (offer.depart_at, offer.pickup_at, offer.arrive_at))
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


def _days(days: Sequence[date]) -> str:
    """Dates in a row become a range, as --skip takes them."""
    runs = ([day for _, day in run] for _, run in groupby(enumerate(days), lambda each: each[1].toordinal() - each[0]))
    return " ".join(f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _moment(at: datetime | None, zone: tzinfo | None) -> str | None:
    return at.astimezone(zone).isoformat(" ", "seconds") if at else None


def _clock(at: datetime | None, zone: tzinfo | None) -> str | None:
    return f"{at.astimezone(zone):%H:%M:%S}" if at else None


def _cell(value: object) -> str:
    match value:
        case None:
            return "-"
        case Point():
            return f"{value.lon:.6f},{value.lat:.6f}"
        case timedelta():
            return str(timedelta(seconds=round(value.total_seconds())))
        case tuple():
            return " ".join(map(str, value)) or "-"
    return str(value)
