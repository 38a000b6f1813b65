"""GeoJSON features as records."""

import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TextIO

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns, ignored_line, key_of
from sharek.files.record import Record
from sharek.files.shapes import ends
from sharek.model import WEEKDAYS

_ByField = dict[str, str]
_FLAGS = ("approval", "valid", "invalid", *WEEKDAYS)


def read_geojson(name: str, text: TextIO, columns: Columns, warn: Callable[[str], None]) -> Iterator[Record]:
    @lru_cache
    def find(names: tuple[str, ...]) -> dict[str, str]:
        places = columns.find(names)
        for warning in columns.warnings(names, places):
            warn(warning)
        ignored.update((name, None) for place, name in enumerate(names) if place not in places.values())
        return {field: names[place] for field, place in (places | columns.find_suspects(names, places)).items()}

    ignored: dict[str, None] = {}
    for number, feature in enumerate(_features(name, text), 1):
        try:
            yield Record("feature", number, *_cells(feature, find))
        except InvalidInputError as error:
            yield Record("feature", number, {}, {}, {}, str(error))
    if ignored:  # Only now, since features need not have the same properties.
        warn(ignored_line([*ignored]))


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


def _cells(feature: Any, find: Callable[[tuple[str, ...]], _ByField]) -> tuple[_ByField, _ByField, _ByField]:
    """A record's cells, labels and keys."""
    if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties") or {}, dict):
        raise InvalidInputError("it is not a GeoJSON Feature.")
    if feature.get("id") is not None and "id" not in map(str.lower, properties):
        properties = properties | {"id": feature["id"]}
    found = find(tuple(properties))
    cells = {field: _text(key, properties[key], field) for field, key in found.items()}
    labels = {field: f"property {checks.shown(key)}" for field, key in found.items()}
    for field, value in ends(feature.get("geometry")).items():
        cells[field], labels[field] = _text(field, value), f"the geometry's {field}"
    return cells, labels, {field: key_of(name) for field, name in found.items()}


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
