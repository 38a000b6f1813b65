"""What one heading says: a name, and perhaps the unit or the zone of its values."""

import re
import unicodedata
from functools import lru_cache

_DATED = re.compile(r"(.*_)?(at|date|time)|arrive_by|until|skip")
_ZONE = re.compile(
    r"(?i:(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?)(?![a-z])|(?<=[(\[ ])(?:[A-Z][SD]|[CEW]ES?)T\b"
    r"|\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]+"
)
_LAST_WORD = re.compile(r"(?:[\W_](?:in[ _])?|(?<=[a-z])(?=[A-Z%]))([^\W\d_]{1,20}|%)[.)\] ]{0,4}$")
_DURATIONS = {"ms": "ms", "s": "s|se[ckg]s?|se[ckg][ou]nd[a-z]*", "min": "m|mins?|minut[a-z]*", "h": "h|hrs?|hours?"}
_LENGTHS = {"m": "m|met(er|re)s?", "km": "km|kilomet(er|re)s?", "mi": "mi|miles?"}
# By the end of a field's name.
_UNITS = {"s": _DURATIONS, "min": _DURATIONS, "m": _LENGTHS, "km": _LENGTHS, "factor": {"%": "%|percent"}}
_VAGUE = (r"start(ed)?(at|date|time)*", r"(at|date|time)+", r"timestamp")


@lru_cache(maxsize=4096)
def key_of(heading: str) -> str:
    """Case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


@lru_cache(maxsize=1024)
def is_dated(field: str) -> bool:
    return _DATED.fullmatch(field) is not None


def bare_keys(heading: str) -> list[str]:
    """Its key without what may be a zone, and without what may be a unit."""
    return [key_of(pattern.sub("", heading, 1)) for pattern in (_ZONE, _LAST_WORD)]


def measure_of(heading: str, field: str) -> str | None:
    """The zone or the unit that it names, if the field's values can have that."""
    if is_dated(field) or field == "hour":
        return zone[0] if (zone := _ZONE.search(heading)) else None
    word = last[1].lower() if (last := _LAST_WORD.search(heading)) else ""
    units = _UNITS.get(field.rpartition("_")[2], {})
    return next((unit for unit, words in units.items() if re.fullmatch(words, word)), None)


def is_unit(text: str) -> bool:
    return any(measure_of(f" {text}", field) for field in _UNITS)


def vagueness(heading: str) -> int:
    """Of a moment's heading. `Departure` says what it is the time of, `Start` may not, and `Timestamp` says least."""
    key = bare_keys(heading)[0].removesuffix("local")
    return next((rank for rank, pattern in enumerate(_VAGUE, 1) if re.fullmatch(pattern, key)), 0)
