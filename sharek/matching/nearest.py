"""Drivers in network-nearest-neighbour order, fetched from the database a ring at a time.

A ring is the nearest drivers, by straight line, who pass Phases I and II under the MAX of the moment, with
their road distances from pgRouting. Its frontier is a pickup that every driver outside it exceeds, so those
who are sooner than the frontier can be yielded.
"""

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple
from uuid import UUID

from sharek.db.session import Session
from sharek.matching.request import milliseconds
from sharek.matching.skyline import WAIT_SLACK_MS, Terms
from sharek.matching.table import Candidate, MatchingTable
from sharek.matching.tariff import tariff_for
from sharek.model import Request

_FIRST_REACH_CM = 350_000
_FIRST_SIZE = 16
_REACH_GROWTH = 3
_SIZE_GROWTH = 2
_UNLIMITED = 2**30 - 1


class Ring(NamedTuple):
    frontier_cm: int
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
        self._until_cm, self._size = (_UNLIMITED, _UNLIMITED) if at_once else (_FIRST_REACH_CM, _FIRST_SIZE)
        (
            self.handle,
            trip_cm,
            wait_ms,
            self.reach_cm,
            self.budget_cm,
            self._fastest_pace,
            slowest_pace,
            *tariff,
            self.snap_s,
            first,
        ) = self._open(request, simulation)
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
            is_last = ring.frontier_cm >= self.reach_cm
            horizon_ms = ring.frontier_cm * self._fastest_pace - WAIT_SLACK_MS
            while waiting and (is_last or waiting[0].wait_ms < horizon_ms):
                yield heapq.heappop(waiting)
            # No price is below that of the rider's own trip: after an offer without a detour, the search ends.
            ring = None if is_last or table.max_cm < self.terms.trip_cm else self._widen(ring, table.max_cm)

    def _widen(self, last: Ring, max_cm: int) -> Ring:
        if last.frontier_cm >= self._until_cm:
            self._until_cm = min(self._until_cm * _REACH_GROWTH, _UNLIMITED)
        self._size = min(self._size * _SIZE_GROWTH, _UNLIMITED)
        self.rings.append(Ring(*self._next(last.frontier_cm, max_cm)))
        return self.rings[-1]

    def _open(self, request: Request, simulation: UUID | None) -> Any:
        excluded = [*request.exclude, *filter(None, [request.rider_id])]
        return self.session.value(
            "first_ring",
            origin_lon=request.origin.lon,
            origin_lat=request.origin.lat,
            destination_lon=request.destination.lon,
            destination_lat=request.destination.lat,
            max_wait_ms=milliseconds(request.max_wait),
            max_price=request.max_price,
            max_arrival_ms=None if request.max_arrival is None else milliseconds(request.max_arrival),
            party_size=request.party_size,
            excluded=excluded or None,
            simulation=simulation,
            until_cm=self._until_cm,
            size=self._size,
        )

    def _next(self, after_cm: int, max_cm: int) -> Any:
        return self.session.value(
            "next_ring",
            request=self.handle,
            after_cm=after_cm,
            until_cm=self._until_cm,
            size=self._size,
            budget_cm=min(max_cm, self.budget_cm),
        )
