"""A standing request on its open dates: as the rides that are quoted, and as the requests that are searched for."""

from collections.abc import Container
from datetime import date
from typing import Any, NamedTuple

from sharek.db.session import Row
from sharek.matching.insertion import Ride
from sharek.matching.legs import Position
from sharek.matching.plan import NEVER, Call, Way
from sharek.matching.tariff import Tariff
from sharek.model import Request, StandingRequest
from sharek.model.declared import values_of
from sharek.model.terms import GivenTerms
from sharek.traffic.timing import Timing, moment


class OpenDate(NamedTuple):
    """With the moments of the request's `ready_at` and `arrive_by`, and the drivers who have cancelled it."""

    day: date
    ready_ms: int | None
    due_ms: int | None
    refused_by: tuple[str, ...]

    @property
    def at_ms(self) -> int:
        return self.ready_ms or self.due_ms or 0


class Rider(NamedTuple):
    """`ride` has no times yet. The horizon ends on `last_day`."""

    request_id: str
    rider_id: str | None
    origin: Position
    goal: Position
    ride: Ride
    max_arrival_ms: int | None
    dates: list[OpenDate]
    last_day: date
    margin: float

    def on(self, days: Container[date]) -> "Rider":
        return self._replace(dates=[each for each in self.dates if each.day in days])

    def ride_on(self, when: OpenDate) -> Ride:
        """Its times are those that `sharek._open` gives a single request."""
        ride, ready_ms = self.ride, when.ready_ms
        due_ms = when.due_ms and ride.timing.sooner(when.due_ms, ride.direct.ms, self.margin)
        if ready_ms is None:
            assert due_ms
            ready_ms = ride.latest_pickup(due_ms - (0 if ride.max_delay_ms == NEVER else ride.max_delay_ms))
        elif self.max_arrival_ms is not None:
            due_ms = ready_ms + self.max_arrival_ms
        return ride.at(ready_ms, due_ms or NEVER)


def rider_of(row: Row, tariff: Tariff, timing: Timing, margin: float) -> Rider:
    ride = Ride(
        pickup=Call("pickup", row.origin, row.party_size, is_ideal=row.is_by_deadline),
        drop_off=Call("drop_off", row.destination, -row.party_size),
        direct=Way(row.trip_cm, row.trip_ms),
        max_wait_ms=row.max_wait_ms,
        max_delay_ms=NEVER if row.max_delay_ms is None else row.max_delay_ms,
        budget_cm=row.budget_cm,
        tariff=tariff,
        timing=timing,
    )
    origin = Position(row.edge_id, row.offset_cm, complex(*row.xy))
    goal = Position(row.goal_edge_id, row.goal_offset_cm, complex(*row.goal_xy))
    return Rider(row.id, row.rider_id, origin, goal, ride, row.max_arrival_ms, open_dates(row), row.last_day, margin)


def open_dates(row: Row) -> list[OpenDate]:
    """From what `sharek._open_dates` returns."""
    refused_by = (tuple(driver for on, driver in row.refusals or () if on == str(day)) for day in row.days)
    return [*map(OpenDate, row.days, row.ready_ms, row.due_ms, refused_by)]


def request_on(standing: StandingRequest, when: OpenDate) -> Request:
    own: dict[str, Any] = {
        "exclude": standing.exclude + standing.declined_by + when.refused_by,
        "ready_at": None if when.ready_ms is None else moment(when.ready_ms),
        "arrive_by": None if when.due_ms is None else moment(when.due_ms),
    }
    return Request(**values_of(standing, GivenTerms) | own)
