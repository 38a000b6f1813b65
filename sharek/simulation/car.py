"""A car that follows its itinerary: the fastest roads, each in the time that the road takes."""

import math
from bisect import bisect_right
from collections import deque
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from uuid import UUID

from sharek.db.session import Row, Session
from sharek.model import Point, Report, StopKind
from sharek.network.routes import stretch


class Visit(NamedTuple):
    at: datetime
    kind: StopKind
    booking_id: UUID


class _Step(NamedTuple):
    """A stretch of one edge, and when the car is on it, in seconds since it set off."""

    from_s: float
    until_s: float
    road: Row


class Car:
    """`stops` are the rows of the query `itinerary`. Every drive takes `slowdown` times as long as they say."""

    def __init__(self, session: Session, stops: list[Row], slowdown: float) -> None:
        self.driver_id: str = stops[0].driver_id
        self._start: datetime = stops[0].at
        times_s = [(stop.at - self._start).total_seconds() * slowdown for stop in stops]
        self._visits = deque(
            Visit(self._start + timedelta(seconds=at_s), stop.kind, stop.booking_id)
            for stop, at_s in zip(stops[1:-1], times_s[1:-1], strict=True)
        )
        self._steps: list[_Step] = []
        for (start, end), (at_s, until_s) in zip(pairwise(stops), pairwise(times_s), strict=True):
            roads = _roads(session, start, end)
            pace = (until_s - at_s) / (sum(road.cost for road in roads) or 1)
            for road in roads:
                self._steps.append(_Step(at_s, at_s := at_s + road.cost * pace, road))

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
        return (now - self._start).total_seconds() >= self._steps[-1].until_s

    def report(self, now: datetime) -> Report:
        at_s = max(0.0, (now - self._start).total_seconds())
        from_s, until_s, road = self._steps[bisect_right(self._steps, at_s, key=lambda step: step.from_s) - 1]
        share = (at_s - from_s) / (until_s - from_s) if at_s < until_s else 1
        at_cm = road.from_cm + share * (road.to_cm - road.from_cm)
        here, ahead, *_ = stretch(road.geom, road.line, road.length_cm, at_cm, road.to_cm).tolist()
        east, north = (ahead[0] - here[0]) * math.cos(math.radians(here[1])), ahead[1] - here[1]
        heading = math.degrees(math.atan2(east, north)) % 360 if east or north else None
        return Report(self.driver_id, Point(*here), heading=heading)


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
