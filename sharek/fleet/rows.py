"""Registrations, reports and trip plans, checked and turned into the rows that SQL takes; and the way back."""

from datetime import datetime, timedelta
from typing import Any
from uuid import uuid4

from sharek import checks, limits
from sharek.db.session import Row
from sharek.errors import InvalidInputError
from sharek.model import WEEKDAYS, LeftOut, Point, Registration, Report, TripPlan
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
    weekdays = checks.items(() if given.weekdays is None else given.weekdays, "weekdays", "weekdays", 100)
    skip = checks.items(() if given.skip is None else given.skip, "skip", "dates", limits.MAX_SKIPPED)
    until = None if given.until is None else checks.day(given.until, "until")
    if until and until < depart_at.date():
        raise InvalidInputError(f"until, {until}, is before the trip's first date, {depart_at.date()}.")
    if until and until > depart_at.date() and not weekdays:
        raise InvalidInputError("until is for a weekly trip. Give its weekdays too, or leave until out.")
    last_day = until if weekdays else depart_at.date()
    allowed = (
        None if given.arrive_by is None else _allowed(depart_at, checks.moment_ahead(given.arrive_by, "arrive_by"))
    )
    flex = (allowed or timedelta(0)) if isinstance(given.flex, LeftOut | None) else given.flex
    return _car(given) | {
        "id": trip_id,
        "driver_id": trip_id if given.driver_id is None else checks.identifier(given.driver_id, "driver_id"),
        "time_zone": _zone_of(depart_at, is_weekly=bool(weekdays)),
        "depart_time": depart_at.time().isoformat(),
        "flex_ms": milliseconds(checks.duration(flex, "flex", max(limits.MAX_FLEX, allowed or limits.MAX_FLEX))),
        "allowed_ms": allowed and milliseconds(allowed),
        "weekdays": sum({1 << WEEKDAYS.index(checks.weekday(day)) for day in weekdays}) or None,
        "first_day": depart_at.date().isoformat(),
        "last_day": last_day and last_day.isoformat(),
        "skip": sorted({checks.day(day, "A date in skip").isoformat() for day in skip}),
    }


def with_ends(row: Row, start: str) -> dict[str, Any]:
    """A row's values, with its four coordinates as the points `start` and `destination`."""
    values = {name: value for name, value in row._asdict().items() if not name.endswith(("lon", "lat"))}
    return values | {start: Point(row.lon, row.lat), "destination": Point(row.goal_lon, row.goal_lat)}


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
    }


def _allowed(depart_at: datetime, arrive_by: datetime) -> timedelta:
    """The time between the two on the departure's local clock."""
    if zone := _zone_name(depart_at):
        is_local = _zone_name(arrive_by) == zone  # Then it keeps even a time that the clock leaps over.
        arrive_by = arrive_by if is_local else arrive_by.astimezone(checks.time_zone(zone, "depart_at's time zone"))
    else:
        arrive_by = arrive_by.astimezone(depart_at.tzinfo)
    leaves, arrives = depart_at.replace(tzinfo=None), arrive_by.replace(tzinfo=None)
    if not MILLISECOND <= arrives - leaves <= limits.MAX_ALLOWED:
        raise InvalidInputError(
            f"arrive_by, {arrives}, must be after depart_at, {leaves}, by at most "
            f"{limits.MAX_ALLOWED / timedelta(hours=1):g} hours. After midnight, give it the next date."
        )
    return arrives - leaves


def _zone_name(moment: datetime) -> str | None:
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)  # zoneinfo or pytz


def _zone_of(depart_at: datetime, *, is_weekly: bool) -> str:
    """The name of its zone. A bare offset says nothing of summer time, so it will do only for a single date."""
    if name := _zone_name(depart_at):
        return checks.time_zone(name, "depart_at's time zone").key
    hours, rest = divmod(depart_at.utcoffset() or timedelta(0), timedelta(hours=1))
    if depart_at.tzname() == "UTC":
        return "UTC"
    if is_weekly or rest or not -12 <= hours <= 14:
        raise InvalidInputError(
            f"depart_at, {depart_at.isoformat()}, has an offset but no named time zone. Give one, like Europe/Rome."
        )
    return f"Etc/GMT{-hours:+d}"
