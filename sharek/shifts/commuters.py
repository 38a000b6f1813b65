"""A shift that a seating may still arrange, with its limits in whole numbers."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import chain
from typing import NamedTuple

from sharek.db.session import Session
from sharek.matching.plan import NEVER, NO_WAY, Way
from sharek.model import WAYS, Direction, Point, Shift, Unserved
from sharek.shifts.booked import Holding
from sharek.shifts.spots import Spot, find_spots, measure_legs
from sharek.traffic.timing import Timing, milliseconds, ms_of

_DAY = timedelta(days=1)


class Passage(NamedTuple):
    """One way of a shift, for its person as a driver or as a rider.

    They arrive at work, or leave it, from `first_ms` to `last_ms`. They are free for it from `from_ms` to `until_ms`.
    """

    home: Spot
    work: Spot
    direct: Way
    first_ms: int
    last_ms: int
    from_ms: int
    until_ms: int

    def ideal_ms(self, way: Direction, timing: Timing) -> int:
        """When they would set off in a car of their own."""
        if way == "in":
            return timing.departure(self.last_ms, self.direct.ms)
        return min(max(self.first_ms, self.from_ms), self.last_ms)

    def not_before(self, at_ms: int) -> "Passage":
        return self._replace(from_ms=max(self.from_ms, at_ms))

    def fits(self, way: Direction, timing: Timing) -> bool:
        """Whether they are free for the direct ride at some time that suits them."""
        if way == "in":
            at_ms = min(self.last_ms, self.until_ms)
            return at_ms >= self.first_ms and timing.latest_stop(at_ms, self.direct.ms) >= self.from_ms
        at_ms = max(self.first_ms, self.from_ms)
        return at_ms <= self.last_ms and timing.after_stop(at_ms, self.direct.ms) <= self.until_ms


@dataclass(eq=False, slots=True)
class Commuter:
    """Its `ways` are those that are open: not given up, not past, and not in a car that must stay as it is.

    `held` has its booked places, in any way. It maybe `was` unserved before.
    A role that it cannot take has no passages.
    """

    shift: Shift
    ways: Sequence[Direction]
    held: Mapping[Direction, Holding]
    was: Unserved | None
    is_at_work: bool
    is_changed: bool
    refused_by: Collection[str]  # the shifts of drivers who cancelled a booking of this one
    taken: list[tuple[int, int]]  # when the person is not free for it
    drives: dict[Direction, Passage] = field(default_factory=dict)
    rides: dict[Direction, Passage] = field(default_factory=dict)
    is_hit: bool = True
    pinned: set[Direction] = field(default_factory=set)  # the ways in which it is too late to change cars

    def may(self, drive: bool) -> bool:
        """Once one way is closed, the other goes by that: whoever rode in has no car at work."""
        if closed := [way for way in WAYS if way not in self.ways]:
            return drive == (closed[0] in self.held and self.held[closed[0]].drives)
        return self.shift.role != ("rider" if drive else "driver")

    def is_news(self, lack: Unserved) -> bool:
        """Somebody who was unserved already may have changed their shift, lost their one way, or been stranded."""
        if lack is self.lost_for_good():
            return False
        has_lost = any(way in self.held for way in self.ways)
        if not self.was or self.is_changed or has_lost:
            return True
        return lack.reason == "stranded" and self.was.reason != "stranded"

    def lost_for_good(self) -> Unserved | None:
        """Why it is unserved, if that is for a way that is closed."""
        return self.was if self.was and self.was.way and self.was.way not in self.ways else None


def find_passages(session: Session, commuters: Sequence[Commuter], timing: Timing, margin: float) -> None:
    """Give each its `drives` and its `rides`."""
    own, stops = find_spots(session, [point for each in commuters for point in (each.shift.home, each.shift.work)])

    def ends(person: Commuter, spots: Mapping[Point, Spot], drive: bool) -> list[tuple[Spot, Spot]]:
        home, work = spots.get(person.shift.home), spots.get(person.shift.work)
        return [(home, work), (work, home)] if home and work and person.may(drive) and not person.shift.problem else []

    roles = [(ends(person, own, drive=True), ends(person, stops, drive=False)) for person in commuters]
    legs, busy = measure_legs(session, chain(*chain(*roles))), other_rides(session, [each.shift for each in commuters])
    for person, both in zip(commuters, roles, strict=True):
        person.taken += (span for id_, span in busy.get(person.shift.person_id, ()) if id_ != person.shift.id)
        for passages, pairs in zip((person.drives, person.rides), both, strict=True):
            if pairs and NO_WAY not in (direct := [legs[pair] for pair in pairs]):
                for way, leg in zip(WAYS, direct, strict=True):
                    passages[way] = _passage(person, way, pairs[0], leg, timing, margin)


def other_rides(session: Session, shifts: Sequence[Shift]) -> Mapping[str, Iterable[tuple[str, tuple[int, int]]]]:
    """By person, when they are in a booked car about those shifts: each span of time, after its shift if any."""
    found = defaultdict(list)
    for row in session.rows(
        "other_rides",
        people=[*{shift.person_id for shift in shifts}],
        after=min(shift.arrive_by for shift in shifts) - _DAY,
        before=max(shift.leave_at for shift in shifts) + _DAY,
    ):
        found[row.person].append((row.shift_id, (row.from_ms, row.until_ms)))
    return found


def _passage(
    person: Commuter, way: Direction, ends: tuple[Spot, Spot], direct: Way, timing: Timing, margin: float
) -> Passage:
    """Each span that is `taken` bounds it from the side on which the middle of that lies. What is booked is free."""
    shift, wait_ms = person.shift, milliseconds(person.shift.max_wait)
    if way == "in":
        first_ms = timing.sooner(ms_of(shift.arrive_by), direct.ms, margin) - wait_ms
        middle_ms = first_ms + wait_ms - direct.ms // 2
    else:
        first_ms = ms_of(shift.leave_at)
        middle_ms = first_ms + direct.ms // 2
    from_ms = max(end for start, end in person.taken if start + end < 2 * middle_ms)
    until_ms = min((start for start, end in person.taken if start + end >= 2 * middle_ms), default=NEVER)
    if way in person.ways and (held := person.held.get(way)):
        from_ms, until_ms = min(from_ms, held.own.boards_ms), max(until_ms, held.own.alights_ms)
    return Passage(*ends, direct, first_ms, first_ms + wait_ms, from_ms, until_ms)
