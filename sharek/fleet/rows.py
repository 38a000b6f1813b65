"""What callers store, checked and turned into the rows that SQL takes; and the way back."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any
from uuid import uuid4
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sharek import checks, limits
from sharek.db.session import Row
from sharek.errors import InvalidInputError
from sharek.fleet.calendars import calendar_of, due_after
from sharek.matching.request import checked_request
from sharek.model import DEFAULT_SEATS, WEEKDAYS, LeftOut, Point, Registration, Report, Request, RequestPlan, TripPlan
from sharek.traffic.timing import milliseconds

JsonRow = dict[str, Any]


def registration_row(given: Registration) -> JsonRow:
    _expect(Registration, given)
    kept = {"keeps_seats": given.seats is None, "keeps_detour": given.max_detour_m is ...}
    as_new = replace(
        given,
        seats=DEFAULT_SEATS if kept["keeps_seats"] else given.seats,
        max_detour_m=None if kept["keeps_detour"] else given.max_detour_m,
    )
    return _car(as_new) | kept | {"id": _id(given.driver_id, "driver_id")}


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
    calendar = calendar_of(given, depart_at, "depart_at", "trip")
    whole = None if given.arrive_by is None else due_after(depart_at, "depart_at", given.arrive_by)
    flex = (whole or timedelta(0)) if isinstance(given.flex, LeftOut | None) else given.flex
    return (
        _car(given)
        | calendar
        | {
            "id": trip_id,
            "driver_id": trip_id if given.driver_id is None else checks.identifier(given.driver_id, "driver_id"),
            "depart_time": depart_at.time().isoformat(),
            "flex_ms": milliseconds(checks.duration(flex, "flex", max(limits.MAX_FLEX, whole or limits.MAX_FLEX))),
            "due_after_ms": whole and milliseconds(whole),
        }
    )


def standing_row(given: RequestPlan) -> JsonRow:
    """Its keys are the columns of `sharek._standing`."""
    _expect(RequestPlan, given)
    request = checked_request({name: getattr(given, name, None) for name in Request.__annotations__})
    name, first = ("ready_at", request.ready_at) if request.ready_at else ("arrive_by", request.arrive_by)
    if first is None:
        raise InvalidInputError("A standing request needs a time on its first date. Give ready_at or arrive_by.")
    calendar = calendar_of(given, first, name, "request")
    spans = {name: getattr(request, name) for name in ("max_wait", "max_arrival", "max_delay")}
    spans["due_after"] = request.ready_at and request.arrive_by and due_after(first, name, request.arrive_by)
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

    In a row with a `time_zone`, the times are local. An erased rider's booking has no points.
    """
    values = {name: value for name, value in row._asdict().items() if not name.endswith(("lon", "lat"))}
    values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
    if zone := values.get("time_zone"):
        clock = _stored_zone(zone)
        values |= {name: at.replace(tzinfo=clock) for name, at in values.items() if isinstance(at, datetime)}
    ends = {start: Point(row.lon, row.lat), "destination": Point(row.goal_lon, row.goal_lat)}
    return values | (dict.fromkeys(ends) if row.lon is None else ends)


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
