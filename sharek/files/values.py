"""Numbers, durations, points and times as people type them. What could mean two things is refused."""

import json
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.times import (
    has_date_and_time,
    is_time_of_day,
    names_zone,
    parse_date_and_time,
    parse_day,
    parse_time_of_day,
)
from sharek.model import Point

_LONGEST_TEXT = 100
YES = {"true", "t", "yes", "y", "on", "1", "1.0", "x", *"\u2713\u2714\u2705\u2611\u2022"}
NO = {"false", "f", "no", "n", "off", "0", "0.0", *"-\u2013\u2014\u2610"}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_TYPOGRAPHY |= {ord(plain) + 0xFEE0: ord(plain) for plain in "0123456789.,:+-"}  # Their full-width forms.
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_UNIT_S = {
    name: seconds
    for names, seconds in (
        ("ms", Decimal("0.001")),
        ("s sec secs second seconds", Decimal(1)),
        ("m min mins minute minutes", Decimal(60)),
        ("h hr hrs hour hours", Decimal(3600)),
        ("d day days", Decimal(86_400)),
        ("w week weeks", Decimal(604_800)),
    )
    for name in names.split()
}
# From 2001 to 2286, a Unix time's digits show whether it counts seconds, milli-, micro- or nanoseconds.
_UNIX = re.compile(r"([1-9]\d{9})((?:\d{3}){0,3})(?:[.,](\d+))?", re.ASCII)
_AMOUNT = re.compile(r"([\d.,]*\d) *([a-z]+)\.?,? *", re.ASCII)
_BARE = re.compile(r"\+?[\d.,' ]*\d(e[+-]?\d+)?", re.IGNORECASE)
_CURRENCY = r"[A-Z]{0,2}[$£¥\u20a0-\u20c0\u0e3f\uffe5]|[A-Z]{3}|(?:kr|Fr|zł|Kč|Ft|Rs|lei)\.?"
_METRES = {"km": Decimal(1000), "mi": Decimal("1609.344"), "m": Decimal(1)}
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)


def parse_flag(text: str) -> bool:
    word = text.strip().lower().removesuffix("\ufe0f")  # It only asks for an emoji's look.
    if word not in YES | NO:
        raise InvalidInputError(f"{checks.shown(text)} is neither yes nor no. Write true or false.")
    return word in YES


def parse_tags(text: str) -> tuple[str, ...]:
    return checks.tags(parse_words(text, limits.MAX_TAGS), "the list")


def parse_words(text: str, most: int) -> list[str]:
    """Between spaces, commas, semicolons or bars; or a JSON list, whose items can hold those too."""
    words = [word for each in re.split(r"[\s,;|]+", text.strip("[]{}")) if (word := each.strip("'\"")).strip("-")]
    with suppress(ValueError, RecursionError):
        words = listed if isinstance(listed := json.loads(text, parse_int=str, parse_float=str), list) else words
    return [checks.identifier(word, "an item") for word in checks.items(words, "the list", "items", most)]


def parse_number(text: str, decimal_marks: str = ".") -> Decimal:
    """`decimal_marks` are those that cannot be a thousands separator here, as the comma in 1,500 might."""
    typed = text.translate(_TYPOGRAPHY).strip()
    if grouped := _GROUPED.fullmatch(typed):
        whole, separator, fraction = grouped.groups()
        if fraction or separator not in ".," or whole.count(separator) > 1:
            typed = f"{whole.replace(separator, '')}{'.' if fraction else ''}{fraction or ''}"
        elif separator not in decimal_marks:
            raise InvalidInputError(
                f"{checks.shown(text)} could be {typed.replace(separator, '')} or "
                f"{float(typed.replace(',', '.')):g}. Write it without a thousands separator."
            )
    typed = typed.replace(",", ".")
    if len(typed) > _LONGEST_TEXT or not _PLAIN.fullmatch(typed):
        raise InvalidInputError(f"{checks.shown(text)} is not a number.")
    return Decimal(typed)


def is_bare_number(text: str) -> bool:
    return _BARE.fullmatch(text.translate(_TYPOGRAPHY)) is not None


def split_currency(text: str) -> tuple[str, str]:
    """The number and the sign in `$8.00`, `8,00 €` or `CHF 8`. A cent's sign is none."""
    found = re.fullmatch(rf"({_CURRENCY})?\s*(.+?)(?:[.,]-)?\s*(?(1)|({_CURRENCY}))", text[:_LONGEST_TEXT])
    return (found[2], found[1] or found[3]) if found and len(text) <= _LONGEST_TEXT else (text, "")


def parse_share(text: str, most: float = 1) -> float:
    """`10%` or `0.1`."""
    number = text.strip().removesuffix("%")
    with suppress(InvalidInputError):
        if 0 <= (share := parse_number(number, ".,") / (1 if number == text.strip() else 100)) <= most:
            return float(share)
    raise InvalidInputError(f"{checks.shown(text)} is not a share like 10% or 0.1.")


def parse_degrees(text: str) -> float:
    """No angle runs into the thousands, so a comma or a point is always the decimal mark."""
    return float(parse_number(text.strip().removesuffix("°"), ".,"))


def parse_metres(text: str, bare_unit: str, decimal_marks: str) -> Decimal:
    """`8000`, `8000 m`, `8km` or `5 mi`. A bare number is in `bare_unit`."""
    typed = text.strip().lower()
    unit = next((unit for unit in _METRES if typed.endswith(unit)), bare_unit)
    number = typed.removesuffix(unit).strip()
    if unit == "m" and (grouped := _GROUPED.fullmatch(number)) and not grouped[3] and grouped[2] not in decimal_marks:
        number = number.replace(grouped[2], "")  # Nobody gives a detour to the millimetre.
    return parse_number(number, decimal_marks) * _METRES[unit]


def parse_point(text: str) -> Point:
    parts = text.strip().strip("()[]").split(",")
    if len(parts) != 2:
        raise InvalidInputError(f"{checks.shown(text)} is not a point. Write LON,LAT, like -122.42,37.77.")
    return checks.point([parse_degrees(part) for part in parts], "the point")


def parse_duration(text: str, bare_unit: str | None = "s", decimal_marks: str = ".") -> timedelta:
    """`300`, `5m`, `5 min`, `1h 30m`, `0:05:00` or `PT5M`. A bare number is in `bare_unit`, or is refused."""
    typed = text.translate(_TYPOGRAPHY).strip().lower()
    if typed.startswith("-"):
        raise InvalidInputError(f"{checks.shown(text)} is negative, which a duration must not be.")
    if re.fullmatch(r"\d+:\d\d", typed):
        raise InvalidInputError(f"{checks.shown(text)} could be minutes or hours. Write it like 0:05:00 or 5m.")
    seconds = _seconds(typed, bare_unit, decimal_marks) if len(typed) <= _LONGEST_TEXT else None
    if seconds is None:
        raise InvalidInputError(f"{checks.shown(text)} is not a duration. Write it like 90s, 5m, 0:05:00 or 30d.")
    if seconds > 10**10:
        raise InvalidInputError(f"{checks.shown(text)} is too long a time.")
    return timedelta(microseconds=int(seconds * 10**6))


def is_moment(text: str) -> bool:
    return has_date_and_time(text) or _UNIX.fullmatch(text.strip()) is not None


def parse_moment(text: str, zone: tzinfo | None = None) -> datetime:
    """A Unix time, or a date with a time of day. `zone` is for a time that has no offset."""
    if unix := _UNIX.fullmatch(text.strip()):
        microsecond = int(f"{unix[2]}{unix[3] or ''}"[:6].ljust(6, "0"))
        return datetime.fromtimestamp(int(unix[1]), zone or UTC).replace(microsecond=microsecond)
    return parse_date_and_time(text, zone)


def parse_local_day(text: str, first: datetime) -> date:
    """A date; or a moment, as the date that it is on the clock of a row's `first` time."""
    if not is_moment(text):
        return parse_day(text)
    is_instant = names_zone(text) or _UNIX.fullmatch(text.strip())
    typed = parse_moment(text, None if is_instant else first.tzinfo)
    if not 1 < typed.year < 9999:
        return typed.date()
    local = typed.astimezone(first.tzinfo)
    is_a_run = local.time() == first.time() or typed.astimezone(UTC).time() == first.astimezone(UTC).time()
    is_bare_date = typed.time() == time(0) and not is_a_run  # as exports write one, in whichever zone
    return typed.date() if is_bare_date else local.date()


def parse_deadline(text: str, depart_at: datetime) -> datetime:
    """A trip's: a moment; or a time of day on the departure's clock, unless it names a zone."""
    if not is_time_of_day(text):
        return parse_moment(text, depart_at.tzinfo if isinstance(depart_at.tzinfo, ZoneInfo) else None)
    if names_zone(text):
        clock = parse_date_and_time(text, day=depart_at.date()).timetz()
        same_day = datetime.combine(depart_at.astimezone(clock.tzinfo).date(), clock)
    else:
        same_day = datetime.combine(depart_at.date(), parse_time_of_day(text), depart_at.tzinfo)
    # Past midnight. A time that is just before the departure is a slip, and no drive of nearly a day.
    return same_day + timedelta(days=1) if depart_at - same_day >= timedelta(hours=6) else same_day


def _seconds(typed: str, bare_unit: str | None, decimal_marks: str) -> Decimal | None:
    if clock := _CLOCK.fullmatch(typed):
        days, hours, minutes = (int(part or 0) for part in clock.groups()[:3])
        return ((days * 24 + hours) * 60 + minutes) * 60 + parse_number(clock[4], ".,")
    if is_bare_number(typed):
        return parse_number(typed, decimal_marks) * _UNIT_S[bare_unit] if bare_unit else None
    typed = typed.removeprefix("pt")
    amounts = _AMOUNT.findall(typed)
    if not amounts or _AMOUNT.sub("", typed) or any(unit not in _UNIT_S for _, unit in amounts):
        return None
    return sum((parse_number(amount, decimal_marks) * _UNIT_S[unit] for amount, unit in amounts), Decimal())
