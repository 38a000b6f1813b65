"""Shifts that callers give, checked and turned into the rows that SQL takes; and the way back."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from sharek import checks, limits
from sharek.db.columns import columns_of
from sharek.errors import InvalidInputError
from sharek.fleet.calendars import calendar_of, on_clock_of, zone_name
from sharek.fleet.rows import JsonRow, expect
from sharek.model import WEEKDAYS, Shift, ShiftPlan
from sharek.model.declared import checked, values_of
from sharek.model.shifts import ShiftTerms
from sharek.traffic.timing import moment, ms_of


class Hours(NamedTuple):
    arrive_by: datetime
    leave_at: datetime


def shift_row(given: ShiftPlan) -> JsonRow:
    """The columns of `sharek._shift` that all its dates share. `hours` has each date's own times, on its clock."""
    plan = checked(ShiftPlan, values_of(expect(ShiftPlan, given)))
    zone = calendar_of(plan, plan.arrive_by, "arrive_by", "shift")["time_zone"]
    first = Hours(plan.arrive_by, on_clock_of(plan.arrive_by, "arrive_by", plan.leave_at))
    if plan.weekdays and not plan.until:
        raise InvalidInputError("A weekly shift needs a last date. Give until.")
    if plan.until and (plan.until - first.arrive_by.date()).days >= limits.MAX_SHIFT_DATES:
        raise InvalidInputError(f"until, {plan.until}, is over {limits.MAX_SHIFT_DATES} dates on, which is the limit.")
    hours = [*_dates(plan, first)]
    for each in hours:
        checks.shift_end(*each)
    if not hours:
        raise InvalidInputError("The shift has no date: its weekdays, until and skip leave none.")
    return columns_of(values_of(plan, ShiftTerms)) | {"time_zone": zone, "hours": hours}


def dated_row(row: JsonRow, hours: Hours) -> JsonRow:
    """One of its shifts. Times count in whole milliseconds."""
    times = {name: moment(ms_of(at)) for name, at in hours._asdict().items()}
    return row | columns_of(times | {"day": hours.arrive_by.date(), "hours": None})


def in_its_zone(shift: Shift) -> Shift:
    zone = checks.stored_zone(shift.time_zone)
    return replace(shift, arrive_by=shift.arrive_by.astimezone(zone), leave_at=shift.leave_at.astimezone(zone))


def _dates(plan: ShiftPlan, first: Hours) -> Iterator[Hours]:
    """A weekly one keeps its times on the clock, when that changes too."""
    if plan.weekdays and (zone := zone_name(first.arrive_by)):  # pytz would keep the first date's offset.
        first = Hours(*(at.replace(tzinfo=checks.time_zone(zone)) for at in first))
    days = (plan.until - first.arrive_by.date()).days if plan.until and plan.weekdays else 0
    for later in range(days + 1):
        hours = Hours(*(at + timedelta(later) for at in first)) if later else first
        day = hours.arrive_by.date()
        if WEEKDAYS[day.weekday()] in (plan.weekdays or WEEKDAYS) and day not in plan.skip:
            yield hours
