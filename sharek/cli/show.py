"""Results as text for people, and as JSON."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from itertools import groupby
from typing import Any

import click

from sharek.files.output import json_keys, plain, stored_feature, write_stored
from sharek.model import (
    BatchResult,
    Booking,
    Event,
    ImportSummary,
    Itinerary,
    Network,
    Point,
    StandingOffer,
    Stop,
)


def show_json(value: Any) -> None:
    click.echo(json.dumps(plain(value), ensure_ascii=False))


def show_features(features: Iterable[dict[str, Any]]) -> None:
    click.echo('{"type": "FeatureCollection", "features": [', nl=False)
    for number, feature in enumerate(features):
        click.echo(f"{',' if number else ''}\n{json.dumps(feature, ensure_ascii=False)}", nl=False)
    click.echo("\n]}")


def show_stored(kind: type, values: Sequence[Any], form: str) -> None:
    """Drivers, trips, standing requests or shifts, as CSV, GeoJSON or JSON."""
    if form == "csv":
        write_stored(sys.stdout, kind, values)
    elif form == "geojson":
        show_features(map(stored_feature, values))
    else:
        show_json(values)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, is_last_left: bool = False) -> None:
    """The first column is set left, and the others right."""
    lines = [header, *([_cell(cell) for cell in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    others[-1] *= not is_last_left
    for name, *cells in lines:
        click.echo("  ".join([name.ljust(first), *map(str.rjust, cells, others)]))


def show_fields(fields: Mapping[str, object]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        click.echo(f"{name.ljust(width)}  {_cell(value)}")


def show_value(value: Any, as_json: bool, zone: tzinfo | None = None) -> None:
    """A dataclass, a field a line. Times are shown in `zone`, or else in the local one."""
    if as_json:
        show_json(value)
    else:
        fields = {name: getattr(value, name) for name in json_keys(value.__class__)}
        show_fields({name: moment_text(at, zone) if isinstance(at, datetime) else at for name, at in fields.items()})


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
            *(clock_text(at, None) for at in (b.pickup_at, b.pickup_by, b.arrive_at, b.arrive_by)),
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
        "shift": event.shift_id,
        "rider": event.rider_id,
        "driver": event.driver_id,
        "trip": event.trip_id,
        "date": event.run_date,
        "departure": moment_text(event.depart_at, None),
        "pickup": moment_text(event.pickup_at, None),
        "arrival": moment_text(event.arrive_at, None),
        "by": event.cancelled_by,
        "reason": event.reason,
    }
    details = ", ".join(f"{name} {value}" for name, value in about.items() if value is not None)
    click.echo(f"{event.position}  {moment_text(event.at, None)}  {event.kind:9}  {details}")


def show_itinerary(itinerary: Itinerary, form: str, zone: tzinfo | None) -> None:
    if form == "geojson":
        show_features(itinerary.geojson()["features"])
    elif form == "json":
        show_json(itinerary)
    else:
        trip = f", trip {itinerary.trip_id} on {itinerary.run_date}" if itinerary.trip_id else ""
        length, start = f"{itinerary.route.length_m / 1000:.2f} km", moment_text(itinerary.stops[0].at, zone)
        click.echo(f"driver {itinerary.driver_id}{trip}: {length}, from {start}")
        header = "stop", "at", "due", "location", "on board", "rider", "booking"
        show_table(header, (_stop_cells(stop, zone) for stop in itinerary.stops))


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


def _stop_cells(stop: Stop, zone: tzinfo | None) -> tuple[object, ...]:
    times = clock_text(stop.at, zone), clock_text(stop.due_at, zone)
    return stop.kind, *times, stop.location, stop.on_board, stop.rider_id, stop.booking_id


def _days(days: Sequence[date]) -> str:
    """Dates in a row become a range, as --skip takes them."""
    runs = ([day for _, day in run] for _, run in groupby(enumerate(days), lambda each: each[1].toordinal() - each[0]))
    return " ".join(f"{run[0]}..{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def moment_text(at: datetime | None, zone: tzinfo | None) -> str | None:
    return at.astimezone(zone).isoformat(" ", "seconds") if at else None


def clock_text(at: datetime | None, zone: tzinfo | None) -> str | None:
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
