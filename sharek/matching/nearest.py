"""Drivers in network-nearest-neighbour order, fetched from the database a ring at a time.

A ring is the next few drivers, by a lower bound on their wait, who pass Phases I and II under the MAX of the
moment, with their road distances from pgRouting. Every driver outside it waits longer than its frontier, so
those who wait no longer than that can be yielded.
"""

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple
from uuid import UUID

from sharek.db.session import Session
from sharek.matching.request import milliseconds
from sharek.matching.skyline import Terms
from sharek.matching.table import Candidate, MatchingTable
from sharek.matching.tariff import tariff_for
from sharek.model import Request

# The first ring takes the soonest few of the drivers nearby. Each later one takes more, from further out.
_NEARBY, _FIRST_SIZE = 180, 24
_SIZE_GROWTH, _REACH_GROWTH = 8, 8
_UNLIMITED = 2**30 - 1


class Ring(NamedTuple):
    frontier_ms: int
    scanned: int
    candidates: int
    phase_1_s: float
    phase_2_s: float
    measured: list[list[Any]] | None


class Search:
    """One request's search. `handle` is the opened request, which later statements hand back.

    `at_once` asks for a single ring, for a transaction in which two statements may see different fleets.
    """

    def __init__(self, session: Session, request: Request, simulation: UUID | None, *, at_once: bool) -> None:
        self.session = session
        self._nearby = None if at_once else _NEARBY
        self._size = _UNLIMITED if at_once else _FIRST_SIZE
        opened = self._open(request, simulation)
        self.handle, trip_cm, wait_ms, self.budget_cm, slowest_pace, *tariff, self.snap_s, first = opened
        self.has_route = trip_cm is not None
        self.terms = Terms(trip_cm or 0, wait_ms, slowest_pace, tariff_for(*tariff))
        self.rings = [Ring(*first)] if first else []

    def soonest_first(self, table: MatchingTable) -> Iterator[Candidate]:
        waiting: list[Candidate] = []
        ring = self.rings[0] if self.rings else None
        while ring:
            if ring.measured:
                found = [Candidate(*row) for row in ring.measured]
                table.add(found)
                waiting = sorted(waiting + found)
            is_last = ring.frontier_ms >= self.terms.max_wait_ms
            while waiting and (is_last or waiting[0].wait_ms <= ring.frontier_ms):
                yield heapq.heappop(waiting)
            # No price is below that of the rider's own trip: after an offer without a detour, the search ends.
            ring = None if is_last or table.max_cm < self.terms.trip_cm else self._widen(ring, table.max_cm)

    def _widen(self, last: Ring, max_cm: int) -> Ring:
        until_ms = min((last.frontier_ms + 1_000) * _REACH_GROWTH, _UNLIMITED)
        self._size = min(self._size * _SIZE_GROWTH, _UNLIMITED)
        self.rings.append(Ring(*self._next(last.frontier_ms, until_ms, max_cm)))
        return self.rings[-1]

    def _open(self, request: Request, simulation: UUID | None) -> Any:
        return self.session.value(
            "first_ring",
            origin="({},{})".format(*request.origin),
            destination="({},{})".format(*request.destination),
            max_wait_ms=milliseconds(request.max_wait),
            max_price=request.max_price,
            max_arrival_ms=None if request.max_arrival is None else milliseconds(request.max_arrival),
            party_size=request.party_size,
            excluded=list((*request.exclude, request.rider_id) if request.rider_id else request.exclude),
            simulation=simulation,
            nearby=self._nearby,
            size=self._size,
        )

    def _next(self, after_ms: int, until_ms: int, max_cm: int) -> Any:
        return self.session.value(
            "next_ring", request=self.handle, after_ms=after_ms, until_ms=until_ms, size=self._size, max_cm=max_cm
        )
