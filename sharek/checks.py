"""Checks on single values. Each returns the value in its one inner form, or says what is wrong with it."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal, InvalidOperation
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any, Literal, TypeAlias, get_args
from unicodedata import normalize
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.point import Point

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
Role: TypeAlias = Literal["driver", "rider", "either"]
ROLES = get_args(Role)
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# PostgreSQL would read these names as abbreviations, which never change to summer time.
_SAME_ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "MET": "Europe/Brussels", "WET": "Europe/Lisbon"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def shown(value: object) -> str:
    """A user's value as it may stand in a message: quoted, on one line, and short."""
    words = str(value) if isinstance(value, Decimal | timedelta) else repr(value)
    return words if len(words) <= 80 else f"{words[:77]}..."


def number(value: Any, name: str, low: float, high: float) -> float:
    try:
        result = math.nan if isinstance(value, bool | str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not low <= result <= high:
        raise InvalidInputError(f"{name} must be a number from {low:,} to {high:,}, not {shown(value)}.")
    return result


def point(value: Any, name: str) -> Point:
    """A (lon, lat) pair or a shapely Point."""
    try:
        is_shapely = getattr(value, "geom_type", None) == "Point" and not value.is_empty
        lon, lat = (value.x, value.y) if is_shapely else value
    except (TypeError, ValueError):
        raise InvalidInputError(
            f"{name} must be a (longitude, latitude) pair or a shapely Point, not {shown(value)}."
        ) from None
    lon = number(lon, f"{name}'s longitude", -180, 180)
    try:
        return Point(lon, number(lat, f"{name}'s latitude", -90, 90))
    except InvalidInputError as error:
        if isinstance(lat, int | float) and abs(lon) <= 90 and abs(lat) <= 180:
            raise InvalidInputError(f"{error} Are longitude and latitude swapped?") from None
        raise


def identifier(value: object, name: str, longest: int = limits.MAX_ID_CHARS) -> str:
    """An id or a tag, in Unicode's form NFC: an accented letter is the same however it was typed."""
    if isinstance(value, str) and len(value) <= 4 * longest:  # No letter is made of more parts.
        value = normalize("NFC", value)
    return text(value, name, longest)


def text(value: object, name: str, longest: int = limits.MAX_ID_CHARS) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InvalidInputError(f"{name} must be text that is not empty, not {shown(value)}.")
    if len(value) > longest:
        raise InvalidInputError(f"{name} has {len(value):,} characters; the limit is {longest}.")
    if _UNPRINTABLE.search(value):
        raise InvalidInputError(f"{name} {shown(value)} holds a control character.")
    return value


def note(value: object, name: str) -> str:
    return text(value, name, limits.MAX_NOTE_CHARS)


def role(value: object, name: str) -> str:
    if value not in ROLES:
        raise InvalidInputError(f"{name} must be driver, rider or either, not {shown(value)}.")
    return str(value)


def tags(values: object, name: str) -> tuple[str, ...]:
    """Sorted, and each once. None is none."""
    given = () if values is None else items(values, name, "tags", limits.MAX_TAGS)
    return tuple(sorted({identifier(tag, f"A tag in {name}", limits.MAX_TAG_CHARS) for tag in given}))


def driver_ids(values: object, name: str) -> tuple[str, ...]:
    return tuple(identifier(id_, "An excluded id") for id_ in items(values, name, "driver ids", limits.MAX_EXCLUDED))


def uuid(value: object, name: str) -> UUID:
    try:
        return value if isinstance(value, UUID) else UUID(str(value))
    except ValueError:
        raise InvalidInputError(f"{name} must be a UUID, not {shown(value)}.") from None


def duration(value: object, name: str, longest: timedelta = limits.MAX_WAIT) -> timedelta:
    if not isinstance(value, timedelta):
        raise InvalidInputError(f"{name} must be a timedelta, not {shown(value)}.")
    if value < timedelta(0):
        raise InvalidInputError(f"{name} must not be negative, but is {value.total_seconds():g} s.")
    if value > longest:
        hours = longest / timedelta(hours=1)
        limit = f"{hours:g} hours" if hours > 1 else f"{longest.total_seconds():g} s"
        raise InvalidInputError(f"{name} is {value}; the limit is {limit}.")
    return value


def flex(value: object, name: str) -> timedelta:
    """How long it may be depends on the trip's deadline."""
    return duration(value, name, timedelta.max)


def positive_duration(value: object, name: str, most: timedelta) -> timedelta:
    if not (span := duration(value, name, most)):
        raise InvalidInputError(f"{name} must be longer than 0.")
    return span


def time_limit(value: object, name: str) -> timedelta:
    return positive_duration(value, name, limits.MAX_TIME_LIMIT)


def price(value: object, name: str) -> Decimal:
    """An amount of money. A float counts as the decimal that it prints as."""
    try:
        amount = Decimal(str(value))
    except (InvalidOperation, ValueError):
        amount = Decimal("NaN")
    if not (amount.is_finite() and 0 <= amount <= limits.MAX_PRICE):
        raise InvalidInputError(f"{name} must be a number from 0 to {limits.MAX_PRICE:,}, not {shown(value)}.")
    # No currency is this fine, and PostgreSQL refuses exponents in the tens of thousands.
    exponent = int(amount.as_tuple().exponent)
    return amount if -12 <= exponent <= 0 else amount.quantize(Decimal("1e-12"), "ROUND_DOWN")


def whole(value: object, name: str, low: int, high: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InvalidInputError(f"{name} must be a whole number from {low:,} to {high:,}, not {shown(value)}.")


def seats(value: object, name: str) -> int:
    return whole(value, name, 0, limits.MAX_SEATS)


def party_size(value: object, name: str) -> int:
    return whole(value, name, 1, limits.MAX_SEATS)


def flag(value: object, name: str) -> bool | None:
    if value is None or isinstance(value, bool):
        return value
    raise InvalidInputError(f"{name} must be True or False, not {shown(value)}.")


def detour_m(value: object, name: str = "max_detour_m") -> float | None:
    return None if value is None else number(value, name, 0, limits.MAX_DETOUR_M)


def factor(value: object, name: str = "the factor") -> float:
    return number(value, name, limits.MIN_FACTOR, limits.MAX_FACTOR)


def speed(value: object) -> float | None:
    return None if value is None else number(value, "speed_kmh", limits.MIN_SPEED_KMH, limits.MAX_SPEED_KMH)


def moment(value: object, name: str) -> datetime:
    if not isinstance(value, datetime) or value.utcoffset() is None:
        raise InvalidInputError(f"{name} must be a datetime with a time zone, not {shown(value)}.")
    if not 1970 <= value.year < 9999:
        raise InvalidInputError(f"{name} is in the year {value.year}. Check the device's clock.")
    return value.astimezone(UTC)


def day(value: object, name: str) -> date:
    """A date that is not too far ahead."""
    if not isinstance(value, date) or isinstance(value, datetime):
        raise InvalidInputError(f"{name} must be a date, not {shown(value)}.")
    if value.year > datetime.now(UTC).year + limits.MAX_YEARS_AHEAD:
        raise InvalidInputError(
            f"{name} is in the year {value.year}; the limit is {limits.MAX_YEARS_AHEAD} years ahead."
        )
    return value


def days(values: object, name: str) -> tuple[date, ...]:
    """Sorted, and each once. None is none."""
    given = () if values is None else items(values, name, "dates", limits.MAX_SKIPPED)
    return tuple(sorted({day(each, f"A date in {name}") for each in given}))


def moment_ahead(value: object, name: str) -> datetime:
    """A moment that is not too far ahead, in its own zone. The database's clock decides whether it is past."""
    if isinstance(value, datetime) and value.utcoffset() is not None:
        if day(value.date(), name).year < 1970:
            raise InvalidInputError(f"{name}, {value.isoformat()}, is in the past.")
        return value
    raise InvalidInputError(f"{name} must be a datetime with a time zone, not {shown(value)}.")


def shift_end(arrive_by: datetime, leave_at: datetime) -> datetime:
    if not timedelta(milliseconds=1) <= leave_at.astimezone(UTC) - arrive_by.astimezone(UTC) <= limits.MAX_SHIFT:
        raise InvalidInputError(
            f"leave_at, {leave_at.replace(tzinfo=None)}, must be after arrive_by, {arrive_by.replace(tzinfo=None)}, by "
            f"at most {limits.MAX_SHIFT / timedelta(hours=1):g} hours. After midnight, give it the next date."
        )
    return leave_at


def time_zone(value: object, name: str = "time_zone") -> ZoneInfo:
    """A zone of the IANA database, in any case."""
    found = _zone_names().get(value.strip().lower()) if isinstance(value, str) else None
    if found is None:
        raise InvalidInputError(f"{name} {shown(value)} is not a known time zone. Give a name like Europe/Rome.")
    return ZoneInfo(_SAME_ZONES.get(found, found))


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def weekday(value: object) -> str:
    """One of WEEKDAYS, from an English name or its first two letters or more."""
    word = value.strip().lower() if isinstance(value, str) else ""
    for short, full in zip(WEEKDAYS, _DAY_NAMES, strict=True):
        if len(word) >= 2 and full.startswith(word):
            return short
    raise InvalidInputError(f"{shown(value)} is not a weekday. Use {', '.join(WEEKDAYS)}.")


def weekdays(values: object, name: str) -> tuple[str, ...]:
    return tuple(map(weekday, items(values, name, "weekdays", limits.MAX_WEEKDAYS)))


def items(values: object, name: str, what: str, most: int) -> list[object]:
    """The items of a list, or of any other collection but text."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InvalidInputError(f"{name} must be a list of {what}, not {shown(values)}.")
    found = [*islice(values, most + 1)]
    if len(found) > most:
        raise InvalidInputError(f"{name} has over {most:,} {what}, which is the limit.")
    return found


def stored_zone(name: str) -> tzinfo:
    """One that is unknown here reads as UTC, under its own name: so it can be listed, but not planned with again."""
    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError:
        return timezone(timedelta(0), name)


def month(value: object, name: str) -> date:
    """Its first day."""
    with suppress(ValueError):
        if isinstance(value, str) and re.fullmatch("[0-9]{4}-[0-9]{2}", value):
            return date.fromisoformat(f"{value}-01")
    if isinstance(value, date):
        return date(value.year, value.month, 1)
    raise InvalidInputError(f"{name} must be a year and a month, like 2036-03, not {shown(value)}.")
