"""A run's stops in order, and when the car is at each. Times are whole milliseconds since 1970."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple
from uuid import UUID

from sharek.model import Point, StopKind

NEVER = 2**62


class Way(NamedTuple):
    """The shortest length and the fastest time from one place to another."""

    cm: int
    ms: int


NO_WAY = Way(2**48, 2**48)


class Call(NamedTuple):
    """A stop. `seats` are taken there, or freed if negative; the car must leave it from `ready_ms` to `due_ms`."""

    kind: StopKind
    location: Point
    seats: int = 0
    ready_ms: int = 0
    due_ms: int = NEVER
    booking_id: UUID | None = None


class Timetable(NamedTuple):
    """For each stop, when the car leaves it, and how long it has stood there."""

    at_ms: list[int]
    stands_ms: list[int]


class Plan(NamedTuple):
    """`calls` go from the start to the destination, and `ways[i]` leads from `calls[i]` to the next."""

    earliest_ms: int
    latest_ms: int
    calls: Sequence[Call]
    ways: Sequence[Way]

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
        drives = [*accumulate((way.ms for way in self.ways), initial=0)]
        early_for_nobody = max(call.ready_ms - drive for call, drive in zip(self.calls, drives, strict=True))
        late_for_nobody = min(call.due_ms - drive for call, drive in zip(self.calls, drives, strict=True))
        at_ms, stands_ms = [max(self.earliest_ms, min(early_for_nobody, late_for_nobody, self.latest_ms))], [0]
        for call, way in zip(self.calls[1:], self.ways, strict=True):
            stands_ms.append(max(0, call.ready_ms - at_ms[-1] - way.ms))
            at_ms.append(at_ms[-1] + way.ms + stands_ms[-1])
        return Timetable(at_ms, stands_ms)
