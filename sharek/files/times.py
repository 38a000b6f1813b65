"""Dates and times of day as people type them. What could mean two things is refused."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.model import WEEKDAYS

_LONGEST_TEXT = 100
_DASHES = str.maketrans("\u2010\u2013\u2014\u2212", "----")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_LEADING_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_MIDNIGHT = re.compile(r"[t ](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am) ?(z|[+-]00(:?00)?)?$")
_HALF = r" ?[ap]\.?m\b\.?"
_CLOCK = rf"\d\d?(?:(?::\d\d(?::\d\d(?:[.,]\d+)?)?|[.h]\d\d(?![.\d])|h)(?:{_HALF})?|{_HALF})"
_ZONE = r" ?(?P<zone>[a-z+\[(-].*)?"
_MOMENT = re.compile(
    rf"(?P<day>[^:]+?)(?:(?<=\d)[t_]|,? (?:at |- )?)(?P<clock>{_CLOCK}|(?<=t)\d\d(?:\d\d){{0,2}}(?:\.\d+)?){_ZONE}",
    re.A,
)
_TIME_OF_DAY = re.compile(rf"(?P<clock>{_CLOCK}|\d{{4}}(?![\d-])){_ZONE}", re.A)
_TIME_AFTER_DATE = re.compile(
    r"(?<=\d)(?:t|,? )(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt)\b| ?[+-]\d\d(?::?\d\d)?)?)", re.A
)
_CLOCK_PARTS = re.compile(r"(\d\d?)[:.h]?(\d\d)?:?(\d\d)?(?:[.,](\d+))? ?(?:([ap])\.?m\.?)?", re.A)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", re.A)
_RANGE_END = re.compile(r"(?:[+-]|to|till|until|bis) ?\d", re.A)
_BARE_OFFSET = re.compile(
    r"(?P<offset>[+-](?P<hours>[01]?\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?) ?(?:[\[(].*|[a-z]+/.*|[a-z]{1,4}t|utc|msk)?",
    re.A,
)
_WESTERN_OFFSET = re.compile(r"-(?:(?:0?\d|1[0-2])(?::?00)?|0?[239]:?30)")
_MONTH = f"(?:{'|'.join(month[:3] for month in _MONTHS)})[a-z]{{0,6}}"
_DATE_OR_TIME = re.compile(
    rf"(?:{_LEADING_WEEKDAY.pattern})?(?:\d\d?(?:[:h][0-5]\d(?!\d)|(?:\.\d\d)?{_HALF})|\d\d?[ -]{_MONTH}[ ,-]+\d\d"
    rf"|{_MONTH} \d\d?, |(?:\d\d?|\d{{4}})(?P<mark>[./-])\d\d?(?P=mark)(?:\d\d?|\d{{4}})(?![\d./-]))"
)
# People write these all year for their local time, but as zones they never change to summer time.
_WINTER_ZONES = {"EST": "America/New_York", "MST": "America/Denver"}
# All but the year, in 05/26/36 or 26-May-36.
SHORT_YEAR = re.compile(
    rf"(?<![\d:])(?<!\d[./-])(\d\d?([./-])(?:\d\d?|{_MONTH})\2|\d\d? {_MONTH} |{_MONTH} \d\d?, )"
    r"(?=\d\d(?![\d:]|[./-]\d))",
    re.A | re.I,
)
SEPARATORS = r"""[\s,;|\[\]{}"']+"""


@lru_cache(maxsize=1024)  # A file's rows share few dates.
def parse_day(text: str) -> date:
    """`2036-03-07`, `7 Mar 2036` or `March 7, 2036`; and `25/03/2036`, where only one reading is a date."""
    typed = _MIDNIGHT.sub("", as_typed(text))
    named = _LEADING_WEEKDAY.match(typed)
    readings = sorted(_readings(typed[named.end() :] if named else typed)) if len(typed) <= _LONGEST_TEXT else []
    if not readings:
        _refuse_serial(text)
        advice = " For a year of two digits in a file, give --date-order." if SHORT_YEAR.search(text) else ""
        raise InvalidInputError(
            f"{checks.shown(text)} is not a date. Write it like 2036-03-07, with the whole year.{advice}"
        )
    if len(readings) > 1:
        first, second = (f"{day.day} {_MONTHS[day.month - 1].title()}" for day in readings)
        raise InvalidInputError(
            f"{checks.shown(text)} is ambiguous: it could be {first} or {second}. "
            f"Write the date as {readings[0]} or {readings[1]}. For a file, --date-order will do too."
        )
    if named and named[1] != (weekday := WEEKDAYS[readings[0].weekday()]):
        raise InvalidInputError(f"{checks.shown(text)} names the wrong weekday: {readings[0]} is a {weekday.title()}.")
    return readings[0]


def parse_days(text: str, parse: Callable[[str], date] = parse_day) -> tuple[date, ...]:
    """Dates between spaces, commas, semicolons or bars. `2036-08-01..2036-08-15` is a range, with both its ends."""
    typed = _TIME_AFTER_DATE.sub(lambda found: "t" + found[1].replace(" ", ""), as_typed(text))
    words = [word for word in re.split(SEPARATORS, re.sub(r" ?\.\. ?| (?:to|-) ", " .. ", typed)) if word]
    days: list[date] = []
    pending: list[str] = []
    is_range = False
    for number, word in enumerate(words, 1):
        if word == ".." and days and not pending and number < len(words):
            is_range = True
        elif pending or word != "and":
            pending.append(word)
        if pending and (re.search(r"\d{4}|\d[./-]\d+[./-]\d", word) or number == len(words)):  # A year ends a date.
            day = parse(" ".join(pending))
            days += _days_after(days[-1], day) if is_range else [day]
            pending, is_range = [], False
        if len(days) > limits.MAX_SKIPPED:
            raise InvalidInputError(f"there are over {limits.MAX_SKIPPED:,} dates, which is the limit.")
    return tuple(days)


def is_time_of_day(text: str) -> bool:
    found = _TIME_OF_DAY.fullmatch(as_typed(text))
    return found is not None and not has_date_and_time(text)


def parse_time_of_day(text: str) -> time:
    """With no zone of its own."""
    if (found := _TIME_OF_DAY.fullmatch(as_typed(text))) is None or found["zone"]:
        raise InvalidInputError(f"{checks.shown(text)} is not a time of day, like 7:30 or 7:30 AM.")
    return _clock(found["clock"], text)


def parse_hour(text: str) -> int:
    """`7`, `07:00` or `7 AM`."""
    with suppress(InvalidInputError):
        clock = parse_time_of_day(
            f"{whole[1]}:00" if (whole := re.fullmatch(r"(\d\d?)([.,]0*)?", as_typed(text))) else text
        )
        if clock == time(clock.hour):
            return clock.hour
    raise InvalidInputError(f"{checks.shown(text)} is not the start of one hour. Write 0 to 23, and a row for each.")


def is_midnight(text: str) -> bool:
    """As spreadsheets write a bare date."""
    return _MIDNIGHT.search(as_typed(text)) is not None


def has_date_and_time(text: str) -> bool:
    return _parts(text) is not None


def names_zone(text: str) -> bool:
    """Whether a time, with or without a date, has an offset or a zone of its own."""
    return bool((found := _timed(text)) and found["zone"])


def is_same_time(text: str, other: str) -> bool:
    """Whether both show one time of day, with or without a date."""
    first, second = _timed(text), _timed(other)
    with suppress(InvalidInputError):
        return bool(first and second and _clock(first["clock"], text) == _clock(second["clock"], other))
    return False


def looks_dated(text: str) -> bool:
    """Whether it begins with a date or a time of day, and is not just any number."""
    return _DATE_OR_TIME.match(as_typed(text[:_LONGEST_TEXT])) is not None


def parse_date_and_time(text: str, zone: tzinfo | None = None, day: date | None = None) -> datetime:
    """A date and a time of day, or with `day` a time of day alone.

    The result is in the zone that the text names, or else in `zone`, or else at the text's offset. A local time that
    does not exist, or happens twice, is left as it was typed.
    """
    found = _TIME_OF_DAY.fullmatch(as_typed(text)) if day else _parts(text)
    if found is None:
        _refuse_serial(text)
        if is_time_of_day(text):
            raise InvalidInputError(f"{checks.shown(text)} has no date. Write it like 2036-03-07 07:30.")
        if day:
            raise InvalidInputError(f"{checks.shown(text)} is not a time of day, like 7:30 or 7:30 AM.")
        raise InvalidInputError(f"{checks.shown(text)} is not a date with a time, like 2036-03-07T07:30+01:00.")
    local = datetime.combine(day or parse_day(found["day"]), _clock(found["clock"], text))
    _refuse_range(text, found, local.replace(tzinfo=zone))
    offset, named = _zones(found["zone"] or "")
    zone = named or zone
    if not (offset or zone):
        raise InvalidInputError(
            f"{checks.shown(text)} has no time zone. Add an offset like +01:00, or name a zone like Europe/Rome "
            "in a column time_zone or with --time-zone."
        )
    if not offset:
        refuse_winter_zone(zone, local)
    moment = local.replace(tzinfo=offset or zone)
    return moment.astimezone(zone) if offset and zone and 1 < local.year < 9999 else moment


def refuse_winter_zone(zone: tzinfo | None, local: datetime | None = None) -> None:
    """For a local time in the summer; or without one, for what repeats all year."""
    if (city := _WINTER_ZONES.get(str(zone))) and (local is None or local.replace(tzinfo=ZoneInfo(city)).dst()):
        raise InvalidInputError(f"{zone} is the winter time alone. Name the place's zone, such as {city}.")


def as_typed(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).lower().split())


def _refuse_serial(text: str) -> None:
    if re.fullmatch(r"\d{5}([.,]\d+)?|0[.,]\d{3,}", text.strip()):
        raise InvalidInputError(
            f"{checks.shown(text)} looks like a spreadsheet's number for a date or a time. "
            "Format the column like 2036-03-07 07:30, and save it again."
        )


def _refuse_range(text: str, found: re.Match[str], local: datetime) -> None:
    if _RANGE_END.match(found["zone"] or "") and not _is_offset(found, local):
        raise InvalidInputError(
            f"{checks.shown(text)} is a range of times. Give its start alone, and its length as the flex or the wait. "
            "With an offset, write it like 2036-03-07T07:00-08:00."
        )


def _is_offset(found: re.Match[str], local: datetime) -> bool:
    """After a time, `-08:00` may be its end, `+10` minutes of slack and `+1` the next day. Programs show which."""
    if not (match := _BARE_OFFSET.fullmatch(found["zone"])):
        return False
    offset, clock, has_date = match["offset"], found["clock"], "day" in found.groupdict()
    is_iso = found.string[: found.start("clock")].endswith("t")
    if clock.count(":") == 2:
        return True
    if offset[0] == "+":
        is_padded = len(match["hours"]) == 2 and (has_date or offset[1] == "0")
        return int(match["hours"]) <= 14 and (is_iso or is_padded or match["minutes"] is not None)
    is_mail = ":" in clock and offset[1:].isdigit() and len(offset) == 5  # 10:30 -0800
    is_the_zones = _zones(offset)[0] == timezone(local.utcoffset() or timedelta(0))
    return has_date and _WESTERN_OFFSET.fullmatch(offset) is not None and (is_iso or is_mail or is_the_zones)


def _timed(text: str) -> re.Match[str] | None:
    return _parts(text) or _TIME_OF_DAY.fullmatch(as_typed(text))


def _parts(text: str) -> re.Match[str] | None:
    return _MOMENT.fullmatch(as_typed(text)) if len(text) <= _LONGEST_TEXT else None


def _readings(typed: str) -> set[date]:
    if re.fullmatch(r"\d{8}|\d{4}-?w\d\d-?\d", typed, re.A):
        try:
            return {date.fromisoformat(typed.upper())}
        except ValueError:
            return set()
    parts = re.split(r"[ ,./年月日-]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", typed).strip(".日"))
    if len(parts) != 3:
        return set()
    first, second, third = parts
    readings = set()
    for year, month, day in ((first, second, third), (third, first, second), (third, second, first)):
        names = [number for number, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
        if re.fullmatch(r"\d{4} \d\d?", f"{year} {day}", re.A) and (names or re.fullmatch(r"\d\d?", month, re.A)):
            try:
                readings.add(date(int(year), names[0] if names else int(month), int(day)))
            except ValueError:
                continue
    return readings


def _days_after(first: date, last: date) -> list[date]:
    if last < first:
        raise InvalidInputError(f"the dates from {first} to {last} end before they start.")
    return [first + timedelta(days=n + 1) for n in range(min((last - first).days, limits.MAX_SKIPPED))]


def _clock(typed: str, text: str) -> time:
    if parts := _CLOCK_PARTS.fullmatch(typed):
        hour, minute, second = (int(part or 0) for part in parts.groups()[:3])
        fraction, half = parts[4] or "", parts[5]
        if (1 <= hour <= 12 if half else hour < 24) and minute < 60 and second < 60:
            hour = hour % 12 + 12 * (half == "p") if half else hour
            return time(hour, minute, second, int(fraction[:6].ljust(6, "0")))
    raise InvalidInputError(f"{checks.shown(text)} has a time that is on no clock. Write it like 7:30 or 7:30 AM.")


def _zones(typed: str) -> tuple[tzinfo | None, ZoneInfo | None]:
    """The offset and the named zone in `Z`, `+01:00`, `Europe/Rome` or `+01:00[Europe/Rome]`."""
    offset: tzinfo | None = None
    if found := _OFFSET.match(typed):
        ahead = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        offset = timezone(ahead if found[1] == "+" else -ahead)
    elif found := re.match(r"(?:z|utc|gmt)\b", typed):
        offset = UTC
    name = typed[found.end() if found else 0 :].strip(" []()")
    if not name or (offset and name.isalpha()):  # An abbreviation says no more than the offset before it.
        return offset, None
    return offset, checks.time_zone(name, "the zone")
