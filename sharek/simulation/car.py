"""A car that follows its itinerary: the fastest roads, each in the time that it takes in the traffic."""

import math
from bisect import bisect_right
from collections import deque
from datetime import datetime
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple
from uuid import UUID

from sharek.db.session import Row, Session
from sharek.model import Point, Report, StopKind
from sharek.network.routes import stretch
from sharek.traffic.timing import Timing, moment, ms_of


class Visit(NamedTuple):
    at: datetime
    kind: StopKind
    booking_id: UUID


class _Step(NamedTuple):
    """A stretch of one edge, which the car enters so far into a drive, in free time, that began at `leave_ms`."""

    leave_ms: int
    free_ms: float
    road: Row


class SimulatedCar:
    """`stops` are the rows of the query `itinerary`. It takes from them only when to start and when riders are ready.

    Everything takes `slowdown` times as long as it should.
    """

    def __init__(self, session: Session, stops: list[Row], timing: Timing, slowdown: float) -> None:
        self.driver_id: str = stops[0].driver_id
        self._timing, self._slowdown = timing, slowdown
        self._start_ms = at_ms = ms_of(stops[0].at)
        self._visits, self._steps = deque[Visit](), list[_Step]()
        for start, end in pairwise(stops):
            roads = _roads(session, start, end)
            *driven, free_ms = accumulate((road.free_ms for road in roads), initial=0)
            leave_ms = at_ms if start.kind == "start" else at_ms + timing.hold_ms(round(free_ms))
            self._steps += [_Step(leave_ms, before_ms, road) for before_ms, road in zip(driven, roads, strict=True)]
            at_ms = max(timing.arrival(leave_ms, round(free_ms)), ms_of(end.ready_at) if end.ready_at else 0)
            if end.booking_id:
                self._visits.append(Visit(self._slowed(at_ms), end.kind, end.booking_id))
        self._end = self._slowed(at_ms)

    @property
    def bookings(self) -> set[UUID]:
        """Those that it has yet to complete."""
        return {visit.booking_id for visit in self._visits}

    def visits(self, until: datetime | None) -> list[Visit]:
        """Take the riders' stops that it reaches by then, or else all."""
        due = []
        while self._visits and (until is None or self._visits[0].at <= until):
            due.append(self._visits.popleft())
        return due

    def is_there(self, now: datetime) -> bool:
        return now >= self._end

    def report(self, now: datetime) -> Report:
        at_ms = self._start_ms + (ms_of(now) - self._start_ms) / self._slowdown
        step = self._steps[max(0, bisect_right(self._steps, at_ms, key=self._when) - 1)]
        road, whole_ms = step.road, math.ceil(step.road.free_ms)
        driven_ms = bisect_right(range(1, whole_ms + 1), at_ms, key=partial(self._when, step))
        share = driven_ms / road.free_ms if driven_ms < whole_ms else 1
        at_cm = road.from_cm + share * (road.to_cm - road.from_cm)
        here, ahead, *_ = stretch(road.geom, road.line, road.length_cm, at_cm, road.to_cm).tolist()
        east, north = (ahead[0] - here[0]) * math.cos(math.radians(here[1])), ahead[1] - here[1]
        heading = math.degrees(math.atan2(east, north)) % 360 if east or north else None
        return Report(self.driver_id, Point(*here), heading=heading)

    def _when(self, step: _Step, free_ms: int = 0) -> int:
        """When the car has driven a step for so long in free time."""
        return self._timing.arrival(step.leave_ms, round(step.free_ms + free_ms))

    def _slowed(self, at_ms: int) -> datetime:
        return moment(self._start_ms + round((at_ms - self._start_ms) * self._slowdown))


def _roads(session: Session, start: Row, end: Row) -> list[Row]:
    return session.rows(
        "timed_path",
        from_lon=start.lon,
        from_lat=start.lat,
        heading=start.heading if start.kind == "start" else None,
        from_stop=start.kind != "start",
        to_lon=end.lon,
        to_lat=end.lat,
        to_stop=end.kind != "destination",
    )
