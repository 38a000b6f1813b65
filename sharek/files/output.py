"""SHAREK's values as JSON, GeoJSON and CSV. The command line and the HTTP service share these forms."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any, TextIO, TypeAlias
from uuid import UUID

from sharek.errors import SharekError
from sharek.files.leftovers import may_be_no_name, needs_guard
from sharek.model import Driver, Explanation, Match, Offer, Point, Shift, StandingRequest, Traffic, Trip

# JSON has a value's fields, less and plus these.
_LEFT_OUT = {Match: ("request", "work"), Explanation: ("fates",)}
JSON_ADDS: dict[type, dict[str, type]] = {Offer: {"ride_time": timedelta}}
# A CSV file begins with these, and goes on with the value's other fields.
_ENDS = ("id", "origin_lon", "origin_lat", "destination_lon", "destination_lat")
_FIRST_COLUMNS = {
    Driver: (*_ENDS, "seats", "max_detour_m"),
    Trip: (*_ENDS, "seats", "max_detour_m"),
    StandingRequest: (*_ENDS, "rider_id", "ready_at", "arrive_by", "time_zone", "weekdays", "until", "skip"),
    Shift: ("person_id", "home_lon", "home_lat", "work_lon", "work_lat", "role", "arrive_by", "leave_at", "time_zone"),
}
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
_Stored: TypeAlias = Driver | Trip | StandingRequest | Shift
_WORD = re.compile(r"\w[\w.:/@+-]*")
_FORMULA = re.compile(r"'*[=+\-@]|\s")


def plain(value: Any) -> Any:
    """A value in JSON's types. A duration becomes seconds, and its field's name gains `_s`. A line is GeoJSON."""
    if isinstance(value, str | int | float | None):
        return value
    if hasattr(value, "__dataclass_fields__"):
        return {key: plain(getattr(value, name)) for name, key in json_keys(value.__class__).items()}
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
            return {plain(key): plain(item) for key, item in value.items()}
        case tuple() if hasattr(value, "_asdict"):
            return plain(value._asdict())
        case _ if hasattr(value, "__geo_interface__"):
            return plain(value.__geo_interface__)
    return [plain(item) for item in value]


@cache
def json_keys(kind: Any) -> dict[str, str]:
    """The key of each attribute that a kind of value has in JSON. An id comes first."""
    types = {field.name: field.type for field in sorted(fields(kind), key=lambda field: field.name != "id")}
    kept = (item for item in (types | JSON_ADDS.get(kind, {})).items() if item[0] not in _LEFT_OUT.get(kind, ()))
    return {name: json_key(name, hint) for name, hint in kept}


def json_key(name: str, hint: object) -> str:
    return f"{name}_s" if "timedelta" in str(hint) else name


def match_json(match: Match) -> dict[str, Any]:
    """It has an `explanation` only if that was asked for."""
    return {key: value for key, value in plain(match).items() if key != "explanation" or value}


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


def write_stored(stream: TextIO, kind: Any, values: Iterable[_Stored]) -> None:
    """As CSV with the columns of their kind of file, so that it can be imported again."""
    points = {field.name for field in fields(kind) if field.type is Point}
    others = (key for key in json_keys(kind).values() if key not in points)
    write_csv(stream, [*dict.fromkeys((*_FIRST_COLUMNS[kind], *others))], map(_stored_row, values))


def stored_feature(stored: _Stored) -> dict[str, Any]:
    return feature(line_through(_ends(stored).values()), _properties(stored))


def line_through(points: Iterable[Point]) -> dict[str, Any]:
    return {"type": "LineString", "coordinates": [[*point] for point in points]}


def _stored_row(stored: _Stored) -> dict[str, Any]:
    flat = {f"{name}_{axis}": degrees for name, at in _ends(stored).items() for axis, degrees in at._asdict().items()}
    return flat | _properties(stored)


def _ends(stored: _Stored) -> dict[str, Point]:
    if isinstance(stored, Shift):
        return {"home": stored.home, "work": stored.work}
    return {
        "origin": stored.location if isinstance(stored, Driver) else stored.origin,
        "destination": stored.destination,
    }


def _properties(value: object) -> dict[str, Any]:
    """Its fields but for the points. Local times stay so, unless their hour is a repeat. A list becomes one cell."""
    cells = {name: _cell(item) for name, item in plain(value).items() if not isinstance(item, dict)}
    if "time_zone" in cells:
        moments = {name: at for name in cells if isinstance(at := getattr(value, name, None), datetime)}
        cells |= {name: at.replace(tzinfo=None).isoformat() for name, at in moments.items() if not at.fold}
    return cells


def _cell(item: Any) -> Any:
    if not isinstance(item, list):
        return item
    are_words = all(_WORD.fullmatch(word) and not (needs_guard(word) or may_be_no_name(word)) for word in item)
    return " ".join(item) if are_words else json.dumps(item, ensure_ascii=False)


def traffic_rows(traffic: Traffic) -> Iterator[dict[str, Any]]:
    for day, factors in traffic.factors.items():
        for hour, factor in enumerate(factors):
            yield {"weekdays": day, "hour": hour, "factor": factor, "time_zone": traffic.time_zone}


def feature(geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def write_csv(stream: TextIO, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Text that a spreadsheet would run, or an import would not keep, gets an apostrophe, which import takes off."""
    writer = csv.writer(stream, lineterminator="\n")
    quoting = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    for row in rows:
        cells = [_guarded(row.get(column)) for column in columns]
        # Where a spreadsheet splits at semicolons or tabs, those would start a cell of their own.
        has_other_separator = any(isinstance(cell, str) and re.search("[;\t]", cell) for cell in cells)
        (quoting if has_other_separator else writer).writerow(cells)


def _guarded(value: Any) -> Any:
    return (
        f"'{value}" if isinstance(value, str) and (_FORMULA.match(value) or needs_guard(value.lstrip("'"))) else value
    )
