"""Shifts: one person's day at work each."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, Literal, TypeAlias, TypedDict

from sharek import checks
from sharek.checks import Role
from sharek.model.drivers import DEFAULT_SEATS
from sharek.model.terms import DETOUR_MEANS, Place, Requires, Skip, Tags, Until, Weekdays
from sharek.point import Point, PointLike

ShiftState: TypeAlias = Literal["open", "drives", "rides", "unserved"]

DEFAULT_TIME_LIMIT = timedelta(seconds=30)


@dataclass(frozen=True, slots=True)
class ShiftTerms:
    home: Place
    work: Place
    _: KW_ONLY
    person_id: Annotated[str, checks.identifier, "The person, as a driver and as a rider."]
    arrive_by: Annotated[datetime, checks.moment_ahead, "When the person must be at work."]
    leave_at: Annotated[datetime, checks.moment_ahead, "When the person may leave."]
    role: Annotated[Role, checks.role, "Whether the person always drives, has no car, or can do either."] = "either"
    seats: Annotated[int, checks.seats, "Free seats, if the person drives."] = DEFAULT_SEATS
    max_wait: Annotated[timedelta, checks.duration, "How much sooner a car may arrive, and how much later leave."] = (
        timedelta(minutes=15)
    )
    max_delay: Annotated[timedelta, checks.duration, "How much longer than the direct one each way may take."] = (
        timedelta(minutes=10)
    )
    max_detour_m: Annotated[float | None, checks.detour_m, DETOUR_MEANS] = None
    tags: Tags = ()
    requires: Requires = ()
    note: Annotated[str | None, checks.note, "Words for the driver, such as a name and a street."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftPlan(ShiftTerms):
    """A shift to post: the arguments of `shifts.post`. With `weekdays` and `until`, one on each of those dates."""

    weekdays: Weekdays = None
    until: Until = None
    skip: Skip = ()


class ShiftChanges(TypedDict, total=False):
    """The keyword arguments of `shifts.change`."""

    home: PointLike
    work: PointLike
    person_id: str
    arrive_by: datetime
    leave_at: datetime
    role: Role
    seats: int
    max_wait: timedelta
    max_delay: timedelta
    max_detour_m: float | None
    tags: Iterable[str]
    requires: Iterable[str]
    note: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Shift(ShiftTerms):
    """Its times are in its `time_zone`, and `day` is the date of `arrive_by` there.

    It is `open` until a seating is booked. One with a `problem` does not fit the network, and cannot be seated.
    """

    home: Point
    work: Point
    tags: tuple[str, ...] = ()
    requires: tuple[str, ...] = ()
    id: str
    time_zone: str
    day: date
    state: ShiftState
    problem: str | None
