"""Seeded trips between points on the roads."""

import math
import random
from copy import copy
from typing import Self

from sharek.model import Point
from sharek.network.info import points_on_roads
from sharek.service import Sharek

_POOL = 20_000
_CHOICES = 6
_KM_PER_DEGREE = 111.2


class RandomTrips:
    """A destination is the one of a few random points that is closest to a usual distance from the origin."""

    def __init__(self, service: Sharek, seed: int) -> None:
        self.chance = random.Random(seed)
        with service._database.transaction(long=True) as session:
            self._points = points_on_roads(session, _POOL, self.chance)
        west, south, east, north = service.network.info().bounds
        # The larger the region, the fewer random points lie within a usual trip.
        self._choices = _CHOICES + min(200, int(_apart_km(Point(west, south), Point(east, north)) / 2))

    def apart(self) -> Self:
        """Trips between the same points, which do not depend on how many of these are drawn from now on."""
        other = copy(self)
        other.chance = random.Random(self.chance.random())
        return other

    def next(self, shortest_km: float, longest_km: float) -> tuple[Point, Point]:
        origin, *others = self.chance.sample(self._points, 1 + self._choices)
        wanted_km = self.chance.uniform(shortest_km, longest_km)
        return origin, min(others, key=lambda other: abs(_apart_km(origin, other) - wanted_km))

    def near(self, place: Point, km: float) -> Point:
        """One that is about so far from a place, or nearer."""
        wanted_km = self.chance.uniform(km / 2, km)
        others = self.chance.sample(self._points, self._choices)
        return min(others, key=lambda other: abs(_apart_km(place, other) - wanted_km))

    def of_driver(self) -> tuple[Point, Point]:
        return self.next(3, 12)

    def of_rider(self) -> tuple[Point, Point]:
        return self.next(1.5, 6)


def _apart_km(a: Point, b: Point) -> float:
    return math.hypot((a.lon - b.lon) * math.cos(math.radians(a.lat)), a.lat - b.lat) * _KM_PER_DEGREE
