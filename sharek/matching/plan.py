"""A run's stops in order, and when the car is at each. Times are whole milliseconds since 1970."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple
from uuid import UUID

from sharek.model import Point, StopKind
from sharek.traffic.timing import Timing

NEVER = 2**62


class Way(NamedTuple):
    """The shortest length and the fastest time of free driving from one place to another."""

    cm: int
    ms: int


NO_WAY = Way(2**48, 2**48)


class Call(NamedTuple):
    """A stop. `seats` are taken there, or freed if negative; its time must be from `ready_ms` to `due_ms`.

    If that `is_ideal`, `ready_ms` is only aimed at, and the rider comes out sooner for a car that is there sooner.
    """

    kind: StopKind
    location: Point
    seats: int = 0
    ready_ms: int = 0
    due_ms: int = NEVER
    booking_id: UUID | None = None
    is_ideal: bool = False

    @property
    def is_promised(self) -> bool:
        """Whether `due_ms` is a booked rider's or the driver's own, and not a new rider's limit."""
        return self.booking_id is not None or self.kind == "destination"


class Timetable(NamedTuple):
    """For each stop, when the car is there with its rider ready, and how long it has stood for that."""

    at_ms: list[int]
    stands_ms: list[int]


class Plan(NamedTuple):
    """`calls` go from the start to the destination, and `ways[i]` leads from `calls[i]` to the next.

    A stand that is within `leeway_ms` counts as none, and a promise that is missed by no more as kept.
    """

    earliest_ms: int
    latest_ms: int
    calls: Sequence[Call]
    ways: Sequence[Way]
    timing: Timing
    leeway_ms: int

    def length_cm(self, first: int = 0, last: int | None = None) -> int:
        """Between two of its stops."""
        return sum(way.cm for way in self.ways[first:last])

    def on_board(self) -> list[int]:
        """The riders in the car after each stop."""
        seats = [call.seats for call in self.calls]
        return [*accumulate(seats, initial=-sum(seats))][1:]

    def timetable(self) -> Timetable:
        """The car starts as soon as it is early for nobody. If its flex or a promise makes it start sooner, it stands.

        `sharek._timetable` is the same in SQL, for itineraries and views.
        """
        holds_ms = [0, *[self.timing.hold_ms(way.ms) for way in self.ways[1:]]]
        legs = [*zip(holds_ms, self.ways, self.calls[1:], strict=True)]
        at_ms, stands_ms = [self._start_ms(legs)], [0]
        for hold_ms, way, call in legs:
            there_ms = self.timing.arrival(at_ms[-1] + hold_ms, way.ms)
            if call.due_ms < there_ms <= call.due_ms + self.leeway_ms and call.is_promised:
                there_ms = call.due_ms
            stand_ms = 0 if call.is_ideal else max(0, call.ready_ms - there_ms)
            at_ms.append(there_ms + stand_ms)
            stands_ms.append(stand_ms if stand_ms > self.leeway_ms else 0)
        return Timetable(at_ms, stands_ms)

    def is_riding(self, booking_id: UUID, timetable: Timetable, from_ms: int, until_ms: int) -> bool:
        """Whether a booking's rider is in the car at some time between two moments."""
        stops = zip(self.calls, timetable.at_ms, strict=True)
        at_ms = {call.kind: at for call, at in stops if call.booking_id == booking_id}
        return from_ms < at_ms.get("drop_off", 0) and at_ms.get("pickup", timetable.at_ms[0]) < until_ms

    def _start_ms(self, legs: Sequence[tuple[int, Way, Call]]) -> int:
        """Worked out backward, from the destination."""
        if self.earliest_ms >= self.latest_ms:
            return self.earliest_ms
        early_for_nobody, late_for_nobody = 0, NEVER
        for hold_ms, way, call in reversed(legs):
            if (ready_ms := max(early_for_nobody, call.ready_ms)) > 0:
                early_for_nobody = self.timing.departure(ready_ms, way.ms) - hold_ms
            if (due_ms := min(late_for_nobody, call.due_ms)) < NEVER:
                late_for_nobody = self.timing.departure(due_ms, way.ms) - hold_ms
        return max(self.earliest_ms, min(early_for_nobody, late_for_nobody, self.latest_ms))
