"""Runs in the order of their waits, fetched a ring at a time.

A ring is the next few runs that pass Phases I and II under the MAX of the moment, with their road distances. Live runs
come by a lower bound on their wait: every run outside the ring waits longer than its frontier, so those who wait no
longer than that can be yielded. Planned runs often tie at no wait at all, so they come first, by a lower bound on
their price, until no dearer one could be sooner.
"""

from collections.abc import Iterator

from sharek.matching.insertion import Ride
from sharek.matching.quotes import candidates_of
from sharek.matching.rings import UNLIMITED, Ring, Source
from sharek.matching.table import Candidate, MatchingTable

# The first ring takes the best few of the runs nearby. Each later one takes more, from further out.
NEARBY, FIRST_SIZE = 180, 24
_SIZE_GROWTH, _REACH_GROWTH, _DETOUR_GROWTH = 8, 8, 2


class Search:
    def __init__(self, source: Source, ride: Ride) -> None:
        self.source, self.ride = source, ride
        self.rings: list[Ring] = []

    def soonest_first(self, table: MatchingTable) -> Iterator[Candidate]:
        waiting, ring, size = self._planned(), self.source.live, FIRST_SIZE
        table.add(waiting)
        while ring:
            found = self._take(ring, table.max_cm)
            table.add(found)
            waiting = sorted(waiting + found, key=Candidate.order, reverse=True)
            is_last = ring.frontier >= self.source.opened.wait_ms
            while waiting and (is_last or waiting[-1].wait_ms <= ring.frontier):
                yield waiting.pop()
            # No price is below that of the rider's own trip: after an offer without a detour, the search ends.
            if is_last or table.max_cm < self.ride.direct.cm:
                return
            until_ms, size = min((ring.frontier + 1_000) * _REACH_GROWTH, UNLIMITED), _grown(size)
            ring = self.source.live_ring(ring.frontier, until_ms, size, table.max_cm)

    def _planned(self) -> list[Candidate]:
        """All planned runs that no other is known to beat. Each offer cuts the wait or the price to look for."""
        trip_cm, tariff = self.ride.direct.cm, self.ride.tariff
        max_cm, wait_ms = self.ride.budget_cm, self.source.opened.wait_ms
        found: list[Candidate] = []
        ring, size = self.source.planned, FIRST_SIZE
        while ring:
            found += self._take(ring, max_cm)
            least_price = tariff.price(trip_cm + ring.frontier + 1)  # of those who are left
            for driver in found:
                if driver.accepts(detour_cm := driver.detour_cm(trip_cm)):
                    price = tariff.price(trip_cm + detour_cm)
                    max_cm = min(max_cm, tariff.budget_cm(price)) if driver.wait_ms == 0 else max_cm
                    wait_ms = min(wait_ms, driver.wait_ms - 1) if price < least_price else wait_ms
            if wait_ms < 0 or trip_cm + ring.frontier >= max_cm:
                break
            until_cm, size = (ring.frontier + 100_000) * _DETOUR_GROWTH, _grown(size)
            ring = self.source.planned_ring(ring.frontier, until_cm, size, max_cm, wait_ms)
        return found

    def _take(self, ring: Ring, max_cm: int) -> list[Candidate]:
        self.rings.append(ring)
        return candidates_of(ring, self.ride._replace(budget_cm=max_cm))


def _grown(size: int) -> int:
    return min(size * _SIZE_GROWTH, UNLIMITED)
