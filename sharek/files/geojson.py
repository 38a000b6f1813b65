"""GeoJSON features as records."""

import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TextIO

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.record import Record
from sharek.files.shapes import ends


def read_geojson(name: str, text: TextIO, columns: Columns, warn: Callable[[str], None]) -> Iterator[Record]:
    @lru_cache
    def find(names: tuple[str, ...]) -> dict[str, str]:
        places = columns.find(names)
        for warning in columns.warnings(names, places):
            warn(warning)
        return {field: names[place] for field, place in places.items()}

    for number, feature in enumerate(_features(name, text), 1):
        try:
            cells, labels = _cells(feature, find)
        except InvalidInputError as error:
            yield Record("feature", number, {}, {}, str(error))
        else:
            yield Record("feature", number, cells, labels)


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


def _cells(feature: Any, find: Callable[[tuple[str, ...]], dict[str, str]]) -> tuple[dict[str, str], dict[str, str]]:
    if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties") or {}, dict):
        raise InvalidInputError("it is not a GeoJSON Feature.")
    if feature.get("id") is not None and "id" not in map(str.lower, properties):
        properties = properties | {"id": feature["id"]}
    found = find(tuple(properties))
    cells = {field: _text(key, properties[key], field) for field, key in found.items()}
    labels = {field: f"property {checks.shown(key)}" for field, key in found.items()}
    for field, value in ends(feature.get("geometry")).items():
        cells[field], labels[field] = _text(field, value), f"the geometry's {field}"
    return cells, labels


def _text(key: str, value: Any, field: str = "") -> str:
    if field in ("weekdays", "skip") and isinstance(value, list):
        return ";".join(_text(key, item) for item in value)
    if field in ("tags", "requires", "exclude") and isinstance(value, list):
        return json.dumps([_text(key, item) for item in value])
    if field == "approval" and isinstance(value, bool):
        return str(value)
    if isinstance(value, str | None):
        return (value or "").strip()
    raise InvalidInputError(f"{checks.shown(key)} must be text or a number, not {type(value).__name__}.")
