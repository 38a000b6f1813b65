"""GeoJSON features as records."""

import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TextIO

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.header import Header, ignored_line
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.shapes import ends
from sharek.model import WEEKDAYS

_FLAGS = ("approval", "valid", "invalid", *WEEKDAYS)


def read_geojson(text: TextIO, columns: Columns, notes: Notes) -> Iterator[Record]:
    @lru_cache
    def header_of(names: tuple[str, ...]) -> Header:
        header = Header(names, columns.find(names), columns, notes)
        for warning in header.warnings.values():
            notes.warn(warning)
        ignored.update(dict.fromkeys(header.ignored.values()))
        return header

    notes.unit, ignored, features = "feature", dict[str, None](), _features(notes.name, text)
    if columns.named and features:
        names = [*{name for feature in features for name in _properties(feature) or ()}]
        if absent := columns.absent(columns.find_named(names)):
            raise InvalidInputError(f"{notes.name}: no feature has the property {', '.join(absent)}.")
    for number, feature in enumerate(features, 1):
        try:
            yield _record(number, feature, header_of)
        except InvalidInputError as error:
            yield Record(header_of(()), number, {}, {}, str(error))
    if ignored:  # Only now, since features need not have the same properties.
        notes.warn(ignored_line([*ignored]))


def _features(name: str, text: TextIO) -> list[Any]:
    content = text.read(limits.MAX_GEOJSON_BYTES + 1)
    if len(content) > limits.MAX_GEOJSON_BYTES:
        raise InvalidInputError(f"{name} is over {limits.MAX_GEOJSON_BYTES:,} bytes, which is the limit for GeoJSON.")
    try:  # Numbers stay text, as in CSV, so the id 1e5 is not 100000.0.
        document = json.loads(content.lstrip("\ufeff"), parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InvalidInputError(f"{name}, line {error.lineno}, column {error.colno}: not JSON: {error.msg}.") from None
    except RecursionError:
        raise InvalidInputError(f"{name} is nested too deeply to be GeoJSON.") from None
    match document:
        case {"crs": dict() as crs} if not re.search(r"CRS84|\b4326\b", str(crs.get("properties"))):
            raise InvalidInputError(f"{name} is in {checks.shown(crs.get('properties'))}. Save it in WGS 84.")
        case {"type": "FeatureCollection", "features": list() as features}:
            return features
        case {"type": "Feature"}:
            return [document]
    raise InvalidInputError(f"{name} is JSON, but not a GeoJSON FeatureCollection.")


def _properties(feature: Any) -> dict[str, Any] | None:
    if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties") or {}, dict):
        return None
    has_own_id = feature.get("id") is not None and "id" not in map(str.lower, properties)
    return properties | {"id": feature["id"]} if has_own_id else properties


def _record(number: int, feature: Any, header_of: Callable[[tuple[str, ...]], Header]) -> Record:
    if (properties := _properties(feature)) is None:
        raise InvalidInputError("it is not a GeoJSON Feature.")
    header = header_of(tuple(properties))
    header.watch([value if isinstance(value, str) else "" for value in properties.values()])
    found = {field: header.headings[place] for field, place in header.places.items()}
    cells = {field: _text(key, properties[key], field) for field, key in found.items()}
    labels = {field: f"property {checks.shown(key)}" for field, key in found.items()}
    for field, value in ends(feature.get("geometry")).items():
        cells[field], labels[field] = _text(field, value), f"the geometry's {field}"
    return Record(header, number, cells, labels).completed()


def _text(key: str, value: Any, field: str = "") -> str:
    if field in ("weekdays", "skip") and isinstance(value, list):
        return ";".join(_text(key, item) for item in value)
    if field in ("tags", "requires", "exclude") and isinstance(value, list):
        return json.dumps([_text(key, item) for item in value])
    if (field in _FLAGS and isinstance(value, bool)) or (":" in field and value is not None):  # or only a suspect
        return str(value)
    if isinstance(value, str | None):
        return (value or "").strip()
    raise InvalidInputError(f"{checks.shown(key)} must be text or a number, not {type(value).__name__}.")
