"""Results as text for people, and as JSON."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import click

from sharek.files.output import plain
from sharek.model import Explanation, Match, Network, NoOfferReason, Point

_REASONS: dict[NoOfferReason, str] = {
    "no_route": "no road leads from the origin to the destination",
    "no_drivers": "no driver is on duty",
    "max_wait": "no driver can reach the rider within the longest wait",
    "max_arrival": "no driver can drop the rider off by the latest arrival",
    "max_price": "no driver who is in time would be within the highest price",
    "party_size": "the drivers who are in time have too few free seats",
    "max_detour": "the detour is longer than the drivers who are in time and within the price accept",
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


def show_value(value: object, as_json: bool) -> None:
    """A dataclass, a field a line."""
    if as_json:
        show_json(value)
    else:
        show_fields({name: getattr(value, name) for name in type(value).__annotations__})


def show_network(network: Network) -> None:
    speed = f"{network.speed_kmh:g} km/h on all roads" if network.speed_kmh else "each road's own"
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


def show_match(match: Match) -> None:
    if match.reason:
        click.echo(f"No offer: {_REASONS[match.reason]} ({match.reason}).")
    else:
        show_table(
            ("driver", "wait", f"price {match.currency}", "pickup km", "ride km", "return km", "own trip km"),
            (
                (
                    offer.driver_id,
                    offer.wait,
                    offer.price,
                    *(
                        f"{m / 1000:.2f}"
                        for m in (offer.pickup_m, offer.rider_trip_m, offer.return_m, offer.driver_trip_m)
                    ),
                )
                for offer in match.offers
            ),
        )
        click.echo(f"match {match.id}")
    if match.explanation:
        _show_explanation(match.explanation, match.work.snap_time)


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


def _cell(value: object) -> str:
    match value:
        case None:
            return "-"
        case Point():
            return f"{value.lon:.6f},{value.lat:.6f}"
        case timedelta():
            return str(timedelta(seconds=round(value.total_seconds())))
    return str(value)
