"""What callers store, checked and turned into the rows that SQL takes; and the way back."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, TypeVar
from uuid import uuid4

from sharek import checks, limits
from sharek.db.columns import columns_of
from sharek.errors import InvalidInputError
from sharek.fleet.calendars import calendar_of, due_after
from sharek.matching.request import checked_terms
from sharek.model import DEFAULT_SEATS, Point, Registration, Report, RequestPlan, StandingRequest, Trip, TripPlan
from sharek.model.declared import checked, values_of
from sharek.traffic.timing import milliseconds

JsonRow = dict[str, Any]
_Planned = TypeVar("_Planned", Trip, StandingRequest)


def registration_row(given: Registration) -> JsonRow:
    car = checked(Registration, values_of(expect(Registration, given)))
    return _car_row(car, car.driver_id) | {"new_seats": DEFAULT_SEATS, "keeps_detour": car.max_detour_m is ...}


def report_row(given: Report) -> JsonRow:
    expect(Report, given)
    lon, lat = checks.point(given.location, "location")
    row = {"id": checks.identifier(given.driver_id, "driver_id"), "lon": lon, "lat": lat}
    if given.at is not None:
        row["at"] = checks.moment(given.at, "at").isoformat()
    # Devices send a negative course when they have none.
    if given.heading is not None and (heading := checks.number(given.heading, "heading", -9_999, 360)) >= 0:
        row["heading"] = heading
    return row


def trip_row(given: TripPlan) -> JsonRow:
    """Its keys are the columns of `sharek._trip`."""
    plan = checked(TripPlan, values_of(expect(TripPlan, given)))
    row = _car_row(plan, plan.trip_id) | calendar_of(plan, plan.depart_at, "depart_at", "trip")
    whole = due_after(plan.depart_at, "depart_at", plan.arrive_by) if plan.arrive_by else timedelta(0)
    flex = checks.duration(whole if plan.flex is None else plan.flex, "flex", max(limits.MAX_FLEX, whole))
    return row | {
        "driver_id": plan.driver_id or row["id"],
        "depart_time": plan.depart_at.time().isoformat(),
        "depart_ms": _since_midnight_ms(plan.depart_at),
        "flex_ms": milliseconds(flex),
        "due_after_ms": milliseconds(whole) or None,
    }


def standing_row(given: RequestPlan) -> JsonRow:
    """Its keys are the columns of `sharek._standing`."""
    plan = checked_terms(RequestPlan, values_of(expect(RequestPlan, given)))
    name, first = ("ready_at", plan.ready_at) if plan.ready_at else ("arrive_by", plan.arrive_by)
    if first is None:
        raise InvalidInputError("A standing request needs a time on its first date. Give ready_at or arrive_by.")
    row = _row(plan, plan.request_id) | calendar_of(plan, first, name, "request")
    return row | {
        "local_time": first.time().isoformat(),
        "local_ms": _since_midnight_ms(first),
        "is_by_deadline": plan.ready_at is None,
        "due_after_ms": plan.ready_at and plan.arrive_by and milliseconds(due_after(first, name, plan.arrive_by)),
    }


def in_own_zone(planned: _Planned) -> _Planned:
    """Its times are stored as its clock shows them."""
    moments = {name: at for name, at in values_of(planned).items() if isinstance(at, datetime)}
    zone = checks.stored_zone(planned.time_zone)
    local: dict[str, Any] = {name: at.replace(tzinfo=zone) for name, at in moments.items()}
    return replace(planned, **local)


def expect(kind: type, given: object) -> object:
    if not isinstance(given, kind):
        raise InvalidInputError(f"Expected a {kind.__name__}, not {checks.shown(given)}.")
    return given


def _row(given: Registration | TripPlan | RequestPlan, id_: str | None) -> JsonRow:
    """A batch is written in the order of the origins' `lon` and `lat`."""
    values = values_of(given)
    return columns_of(values, in_ms=True) | Point._asdict(values["origin"]) | {"id": id_ or uuid4().hex}


def _car_row(car: Registration | TripPlan, id_: str | None) -> JsonRow:
    row = _row(car, id_)
    return row | {"max_detour_cm": None if row["max_detour_m"] is None else round(100 * row["max_detour_m"])}


def _since_midnight_ms(at: datetime) -> int:
    return milliseconds(at - at.replace(hour=0, minute=0, second=0, microsecond=0))
