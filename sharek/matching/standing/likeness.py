"""Which dates of a standing request are alike: each trip makes the same offer on all of them, or on none."""

from collections.abc import Hashable, Sequence, Set
from datetime import date
from math import inf

from sharek.db.session import Row
from sharek.matching.insertion import Ride
from sharek.matching.nearest import Search
from sharek.matching.plan import NEVER
from sharek.matching.standing.riders import OpenDate, Rider


class Likeness:
    """Only the trips within some detour are compared, and the widest one that was asked for serves for all."""

    def __init__(self, rider: Rider) -> None:
        self._rider, self._detour_cm = rider, -inf
        self._kinds: dict[date, Hashable] = {}

    def like(self, day: date, among: Set[date], search: Search, detour_cm: int) -> Set[date]:
        """Those of some dates that are like one of them, for the offers within a detour. `search` is of that date."""
        if len(among) == 1:
            return {day}
        if detour_cm > self._detour_cm:
            self._compare(search, detour_cm)
        return {other for other in among if self._kinds[other] == self._kinds[day]}

    def _compare(self, search: Search, detour_cm: int) -> None:
        rider, (first, *_, last) = self._rider, self._rider.dates
        span = {"after_ms": rider.ride_on(first).pickup.ready_ms, "before_ms": _hours(rider.ride_on(last))[1]}
        days = search.session.rows("days_near", request=search.opened.handle, detour_cm=detour_cm, **span)
        self._kinds, self._detour_cm = {when.day: _kind(rider, when, days) for when in rider.dates}, detour_cm


def _kind(rider: Rider, when: OpenDate, days: Sequence[Row]) -> Hashable:
    """All that the date's quotes depend on, with moments counted from its own. Or the date, if it is like no other."""
    ride = rider.ride_on(when)
    from_ms, until_ms = _hours(ride)
    near = [day for day in days if day.from_ms <= until_ms and from_ms <= day.until_ms]
    if not all(day.calendars for day in near):
        return when.day
    moments = [from_ms, until_ms, ride.pickup.ready_ms, *(at_ms for day in near for at_ms in day[:2])]
    traffic = ride.timing.factors_between(min(moments), max(moments))
    relative_ms = tuple(at_ms - when.at_ms for at_ms in moments)
    return relative_ms, tuple(day.calendars for day in near), traffic, when.refused_by


def _hours(ride: Ride) -> tuple[int, int]:
    """From the earliest pickup until the rider's deadline, or without one the latest pickup."""
    return ride.first_pickup_ms, ride.drop_off.due_ms if ride.drop_off.due_ms < NEVER else ride.pickup.due_ms
