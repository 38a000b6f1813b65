"""SHAREK's values as JSON, GeoJSON and CSV. The command line and the HTTP service share these forms."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, TextIO
from uuid import UUID

from sharek.errors import SharekError
from sharek.model import Driver, Explanation, Match, Offer, Point, Traffic, Trip

DRIVER_COLUMNS = (
    *("id", "origin_lon", "origin_lat", "destination_lon", "destination_lat"),
    *("seats", "max_detour_m", "trip_m", "heading", "seen_at", "status", "trip_id", "parties", "approval"),
)
TRIP_COLUMNS = (
    *("id", "origin_lon", "origin_lat", "destination_lon", "destination_lat", "seats", "max_detour_m", "driver_id"),
    *("depart_at", "time_zone", "flex_s", "weekdays", "until", "skip", "trip_m", "problem", "approval"),
    "arrive_by",
)
TRAFFIC_COLUMNS = ("weekdays", "hour", "factor", "time_zone")
_RUN = ("trip_id", "run_date", "depart_at", "pickup_at", "arrive_at", "ride_time_s", "ride_m", "shared_with")
_LEGS = ("pickup_m", "rider_trip_m", "return_m", "driver_trip_m")
OFFER_COLUMNS = (
    "request_id",
    "match_id",
    "driver_id",
    "wait_s",
    "price",
    "currency",
    *_LEGS,
    "reason",
    "error",
    *_RUN,
)
_FORMULA = re.compile(r"'*[=+\-@]|\s")


def plain(value: Any) -> Any:
    """A value in JSON's types. A duration becomes seconds, and its field's name gains `_s`. A line is GeoJSON."""
    if isinstance(value, str | int | float | None):
        return value
    if is_dataclass(value):
        items = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {f"{name}_s" if isinstance(item, timedelta) else name: plain(item) for name, item in items}
    match value:
        case timedelta():
            return value.total_seconds()
        case Decimal():
            return float(value)
        case date():
            return value.isoformat()
        case UUID():
            return str(value)
        case Mapping():
            return {key: plain(item) for key, item in value.items()}
        case tuple() if hasattr(value, "_asdict"):
            return plain(value._asdict())
        case _ if hasattr(value, "__geo_interface__"):
            return plain(value.__geo_interface__)
    return [plain(item) for item in value]


def match_json(match: Match) -> dict[str, Any]:
    answer = {
        "id": str(match.id),
        "offers": [offer_json(offer) for offer in match.offers],
        "currency": match.currency,
        "reason": match.reason,
    }
    return answer | {"explanation": _explanation_json(match.explanation)} if match.explanation else answer


def offer_json(offer: Offer) -> dict[str, Any]:
    return {**plain(offer), "ride_time_s": plain(offer.ride_time)}


def _explanation_json(explanation: Explanation) -> dict[str, Any]:
    return {
        "phases": plain(explanation.phases),
        "cases": [*explanation.cases],
        "radius_m": explanation.radius_m,
    }


def offer_rows(outcome: Match | SharekError) -> list[dict[str, Any]]:
    """A flat row for each offer, or one row that says why there is none."""
    if isinstance(outcome, SharekError):
        return [{"error": str(outcome), "code": outcome.code}]
    shared = {"match_id": str(outcome.id), "currency": outcome.currency}
    return [
        shared
        | {"driver_id": offer.driver_id, "wait_s": offer.wait.total_seconds(), "price": offer.price}
        | {leg: getattr(offer, leg) for leg in _LEGS}
        | {name: plain(getattr(offer, name.removesuffix("_s"))) for name in _RUN}
        for offer in outcome.offers
    ] or [shared | {"reason": outcome.reason}]


def driver_row(driver: Driver) -> dict[str, Any]:
    """Flat, and with the columns of a driver file, so that it can be imported again."""
    rest = {name: value for name, value in plain(driver).items() if name not in ("location", "destination")}
    return {"id": driver.id} | _flat("origin", driver.location) | _flat("destination", driver.destination) | rest


def driver_feature(driver: Driver) -> dict[str, Any]:
    properties = {name: value for name, value in plain(driver).items() if not isinstance(value, dict)}
    return feature(_line(driver.location, driver.destination), properties)


def trip_row(trip: Trip) -> dict[str, Any]:
    """Flat, and with the columns of a trip file, so that it can be imported again."""
    return _flat("origin", trip.origin) | _flat("destination", trip.destination) | _trip_properties(trip)


def trip_feature(trip: Trip) -> dict[str, Any]:
    return feature(_line(trip.origin, trip.destination), _trip_properties(trip))


def _trip_properties(trip: Trip) -> dict[str, Any]:
    return {name: value for name, value in plain(trip).items() if not isinstance(value, dict)} | {
        "depart_at": trip.depart_at.replace(tzinfo=None).isoformat(),
        "arrive_by": trip.arrive_by and trip.arrive_by.replace(tzinfo=None).isoformat(),
        "weekdays": " ".join(trip.weekdays),
        "skip": " ".join(map(str, trip.skip)),
    }


def traffic_rows(traffic: Traffic) -> Iterator[dict[str, Any]]:
    for day, factors in traffic.factors.items():
        for hour, factor in enumerate(factors):
            yield {"weekdays": day, "hour": hour, "factor": factor, "time_zone": traffic.time_zone}


def feature(geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def write_csv(stream: TextIO, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which import takes off."""
    writer = csv.writer(stream, lineterminator="\n")
    quoting = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    for row in rows:
        cells = [_guarded(row.get(column)) for column in columns]
        # Where a spreadsheet splits at semicolons or tabs, those would start a cell of their own.
        has_other_separator = any(isinstance(cell, str) and re.search("[;\t]", cell) for cell in cells)
        (quoting if has_other_separator else writer).writerow(cells)


def _line(start: Point, end: Point) -> dict[str, Any]:
    return {"type": "LineString", "coordinates": [[*start], [*end]]}


def _flat(name: str, point: Point) -> dict[str, float]:
    return {f"{name}_lon": point.lon, f"{name}_lat": point.lat}


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
