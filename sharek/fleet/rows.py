"""What callers store, checked and turned into the rows that SQL takes; and the way back."""

from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any
from uuid import uuid4
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sharek import checks, limits
from sharek.db.session import Row
from sharek.errors import InvalidInputError
from sharek.matching.request import checked_request
from sharek.model import WEEKDAYS, LeftOut, Point, Registration, Report, Request, RequestPlan, TripPlan
from sharek.traffic.timing import MILLISECOND, milliseconds

JsonRow = dict[str, Any]


def registration_row(given: Registration) -> JsonRow:
    _expect(Registration, given)
    return _car(given) | {"id": _id(given.driver_id, "driver_id")}


def report_row(given: Report) -> JsonRow:
    _expect(Report, given)
    lon, lat = checks.point(given.location, "location")
    row = {"id": checks.identifier(given.driver_id, "driver_id"), "lon": lon, "lat": lat}
    if given.at is not None:
        row["at"] = checks.moment(given.at, "at").isoformat()
    # Devices send a negative course when they have none.
    if given.heading is not None and (heading := checks.number(given.heading, "heading", -9_999, 360)) >= 0:
        row["heading"] = heading
    return row


def trip_row(given: TripPlan) -> JsonRow:
    _expect(TripPlan, given)
    trip_id, depart_at = _id(given.trip_id, "trip_id"), checks.moment_ahead(given.depart_at, "depart_at")
    calendar = _calendar(given, depart_at, "depart_at", "trip")
    allowed = None if given.arrive_by is None else _allowed(depart_at, "depart_at", given.arrive_by)
    flex = (allowed or timedelta(0)) if isinstance(given.flex, LeftOut | None) else given.flex
    return (
        _car(given)
        | calendar
        | {
            "id": trip_id,
            "driver_id": trip_id if given.driver_id is None else checks.identifier(given.driver_id, "driver_id"),
            "depart_time": depart_at.time().isoformat(),
            "flex_ms": milliseconds(checks.duration(flex, "flex", max(limits.MAX_FLEX, allowed or limits.MAX_FLEX))),
            "allowed_ms": allowed and milliseconds(allowed),
        }
    )


def standing_row(given: RequestPlan) -> JsonRow:
    """Its keys are the columns of `sharek._standing`."""
    _expect(RequestPlan, given)
    request = checked_request({name: getattr(given, name, None) for name in Request.__annotations__})
    name, first = ("ready_at", request.ready_at) if request.ready_at else ("arrive_by", request.arrive_by)
    if first is None:
        raise InvalidInputError("A standing request needs a time on its first date. Give ready_at or arrive_by.")
    calendar = _calendar(given, first, name, "request")
    spans = {name: getattr(request, name) for name in ("max_wait", "max_arrival", "max_delay")}
    spans["allowed"] = request.ready_at and request.arrive_by and _allowed(first, name, request.arrive_by)
    return {
        "id": _id(given.request_id, "request_id"),
        **{name: getattr(request, name) for name in ("rider_id", "party_size", "exclude", "tags", "requires")},
        **{name: "SRID=4326;POINT({} {})".format(*getattr(request, name)) for name in ("origin", "destination")},
        **{f"{name}_ms": None if span is None else milliseconds(span) for name, span in spans.items()},
        **request.origin._asdict(),  # for the order of writing
        "max_price": str(request.max_price),
        "time_zone": calendar["time_zone"],
        "local_time": first.time().isoformat(),
        "local_ms": milliseconds(first - first.replace(hour=0, minute=0, second=0, microsecond=0)),
        "is_by_deadline": request.ready_at is None,
        "is_weekly": calendar["weekdays"] is not None,
        "weekdays": calendar["weekdays"] or 2 ** len(WEEKDAYS) - 1,
        "dates": f"[{calendar['first_day']},{calendar['last_day'] or ''}]",
        "skip": calendar["skip"],
    }


def with_ends(row: Row, start: str) -> dict[str, Any]:
    """A row's values, with its four coordinates as the points `start` and `destination`, and tuples for arrays.

    In a row with a `time_zone`, the times are local.
    """
    values = {name: value for name, value in row._asdict().items() if not name.endswith(("lon", "lat"))}
    values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
    if zone := values.get("time_zone"):
        clock = _stored_zone(zone)
        values |= {name: at.replace(tzinfo=clock) for name, at in values.items() if isinstance(at, datetime)}
    return values | {start: Point(row.lon, row.lat), "destination": Point(row.goal_lon, row.goal_lat)}


def _stored_zone(name: str) -> tzinfo:
    """One that is unknown here reads as UTC, under its own name: so it can be listed, but not planned with again."""
    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError:
        return timezone(timedelta(0), name)


def _expect(kind: type, given: object) -> None:
    if not isinstance(given, kind):
        raise InvalidInputError(f"Expected a {kind.__name__}, not {checks.shown(given)}.")


def _id(given: str | None, name: str) -> str:
    return uuid4().hex if given is None else checks.identifier(given, name)


def _car(given: Registration | TripPlan) -> JsonRow:
    origin, goal = checks.point(given.origin, "origin"), checks.point(given.destination, "destination")
    return {
        "lon": origin.lon,
        "lat": origin.lat,
        "goal_lon": goal.lon,
        "goal_lat": goal.lat,
        "seats": checks.seats(given.seats, "seats", 0),
        "max_detour_cm": None if given.max_detour_m is None else round(100 * checks.detour_m(given.max_detour_m)),
        "approval": checks.flag(given.approval, "approval"),
        "tags": None if given.tags is None else checks.tags(given.tags, "tags"),
        "requires": None if given.requires is None else checks.tags(given.requires, "requires"),
    }


def _calendar(given: TripPlan | RequestPlan, first: datetime, name: str, what: str) -> JsonRow:
    """The zone and the dates of a trip or a request, whose argument `name` is its time on the `first`."""
    weekdays = checks.items(() if given.weekdays is None else given.weekdays, "weekdays", "weekdays", 100)
    skip = checks.items(() if given.skip is None else given.skip, "skip", "dates", limits.MAX_SKIPPED)
    until = None if given.until is None else checks.day(given.until, "until")
    if until and until < first.date():
        raise InvalidInputError(f"until, {until}, is before the {what}'s first date, {first.date()}.")
    if until and until > first.date() and not weekdays:
        raise InvalidInputError(f"until is for a weekly {what}. Give its weekdays too, or leave until out.")
    last_day = until if weekdays else first.date()
    return {
        "time_zone": _zone_of(first, name, is_weekly=bool(weekdays)),
        "weekdays": sum({1 << WEEKDAYS.index(checks.weekday(day)) for day in weekdays}) or None,
        "first_day": first.date().isoformat(),
        "last_day": last_day and last_day.isoformat(),
        "skip": sorted({checks.day(day, "A date in skip").isoformat() for day in skip}),
    }


def _allowed(first: datetime, name: str, arrive_by: datetime) -> timedelta:
    """The time between the two, on the local clock of the first."""
    arrive_by = checks.moment_ahead(arrive_by, "arrive_by")
    if zone := _zone_name(first):
        is_local = _zone_name(arrive_by) == zone  # Then it keeps even a time that the clock leaps over.
        arrive_by = arrive_by if is_local else arrive_by.astimezone(checks.time_zone(zone, f"{name}'s time zone"))
    else:
        arrive_by = arrive_by.astimezone(first.tzinfo)
    leaves, arrives = first.replace(tzinfo=None), arrive_by.replace(tzinfo=None)
    if not MILLISECOND <= arrives - leaves <= limits.MAX_ALLOWED:
        raise InvalidInputError(
            f"arrive_by, {arrives}, must be after {name}, {leaves}, by at most "
            f"{limits.MAX_ALLOWED / timedelta(hours=1):g} hours. After midnight, give it the next date."
        )
    return arrives - leaves


def _zone_name(moment: datetime) -> str | None:
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)  # zoneinfo or pytz


def _zone_of(first: datetime, name: str, *, is_weekly: bool) -> str:
    """The name of its zone. A bare offset says nothing of summer time, so it will do only for a single date."""
    if zone := _zone_name(first):
        return checks.time_zone(zone, f"{name}'s time zone").key
    hours, rest = divmod(first.utcoffset() or timedelta(0), timedelta(hours=1))
    if first.tzname() == "UTC":
        return "UTC"
    if is_weekly or rest or not -12 <= hours <= 14:
        raise InvalidInputError(
            f"{name}, {first.isoformat()}, has an offset but no named time zone. Give one, like Europe/Rome."
        )
    return f"Etc/GMT{-hours:+d}"
