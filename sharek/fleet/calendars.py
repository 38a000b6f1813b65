"""The zone, the dates and the deadline of a trip, a standing request or a shift, checked."""

from datetime import UTC, date, datetime, timedelta
from math import ceil
from typing import Any
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.model import WEEKDAYS, RequestPlan, ShiftPlan, TripPlan
from sharek.traffic.timing import MILLISECOND

_WEEKS_COMPARED = 52


def calendar_of(given: TripPlan | RequestPlan | ShiftPlan, first: datetime, name: str, what: str) -> dict[str, Any]:
    """The columns for the zone and the dates of a checked plan, whose argument `name` is its time on the `first`."""
    weekdays, until = given.weekdays, given.until
    if until and until < first.date():
        raise InvalidInputError(f"until, {until}, is before the {what}'s first date, {first.date()}.")
    if until and until > first.date() and not weekdays:
        raise InvalidInputError(f"until is for a weekly {what}. Give its weekdays too, or leave until out.")
    last_day = until if weekdays else first.date()
    zone = _zone_of(first, name, is_weekly=bool(weekdays))
    return {
        "time_zone": zone,
        "clock": _clock(first, zone, last_day),
        "is_weekly": bool(weekdays),
        "weekdays": sum({1 << WEEKDAYS.index(day) for day in weekdays or WEEKDAYS}),
        "dates": f"[{first.date()},{last_day or ''}]",
    }


def on_clock_of(first: datetime, name: str, later: datetime) -> datetime:
    """A later time in the zone of the `first`. One that is in it already keeps even a time that the clock skips."""
    if not (zone := zone_name(first)):
        return later.astimezone(first.tzinfo)
    return later if zone_name(later) == zone else later.astimezone(checks.time_zone(zone, f"{name}'s time zone"))


def due_after(first: datetime, name: str, arrive_by: datetime) -> timedelta:
    """How long after the `first` time its deadline is, on that one's local clock."""
    leaves, arrives = first.replace(tzinfo=None), on_clock_of(first, name, arrive_by).replace(tzinfo=None)
    if not MILLISECOND <= arrives - leaves <= limits.MAX_DUE_AFTER:
        raise InvalidInputError(
            f"arrive_by, {arrives}, must be after {name}, {leaves}, by at most "
            f"{limits.MAX_DUE_AFTER / timedelta(hours=1):g} hours. After midnight, give it the next date."
        )
    return arrives - leaves


def _clock(first: datetime, zone: str, last_day: date | None) -> dict[str, Any]:
    """Its zone's offset in each week of its next year, for `sharek._zone_dispute` to compare with the server's."""
    own = first.tzinfo if isinstance(first.tzinfo, ZoneInfo) else ZoneInfo(zone)
    since = max(first.replace(tzinfo=own).astimezone(UTC), datetime.now(UTC))
    days = ((last_day or date.max) - since.astimezone(own).date()).days
    moments = (since + timedelta(weeks=week) for week in range(min(_WEEKS_COMPARED, ceil(days / 7)) + 1))
    offsets = (at.astimezone(own).utcoffset() or timedelta(0) for at in moments)
    return {"since": since.isoformat(), "offsets_s": [int(offset.total_seconds()) for offset in offsets]}


def zone_name(moment: datetime) -> str | None:
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)  # zoneinfo or pytz


def _zone_of(first: datetime, name: str, *, is_weekly: bool) -> str:
    """The name of its zone. A bare offset says nothing of summer time, so it will do only for a single date."""
    if zone := zone_name(first):
        return checks.time_zone(zone, f"{name}'s time zone").key
    hours, rest = divmod(first.utcoffset() or timedelta(0), timedelta(hours=1))
    if first.tzname() == "UTC":
        return "UTC"
    if is_weekly or rest or not -12 <= hours <= 14:
        raise InvalidInputError(
            f"{name}, {first.isoformat()}, has an offset but no named time zone. Give one, like Europe/Rome."
        )
    return f"Etc/GMT{-hours:+d}"
