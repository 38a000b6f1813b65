"""Runs in the order of their waits, which is the paper's network-NN order, measured a batch at a time.

A batch is the next few runs of a ring, by a lower bound, that may still be within MAX. Live runs go by the bound on
their wait: all who are left wait longer than the batch's frontier, so those who wait no longer can be yielded. Planned
runs often tie at no wait at all, so they come first, by the bound on their detour, until no dearer one could be sooner.
For a rider who gives only a deadline, a nearer car has the longer wait. So there live runs go by their detour too.
"""

import time
from collections.abc import Iterable, Iterator, Set
from functools import partial

from sharek.db.session import Session
from sharek.matching.batch import quotes
from sharek.matching.bounds import Bounds, Floats, bounds_of
from sharek.matching.legs import Ints, Source
from sharek.matching.quotes import priced
from sharek.matching.request import Opened, terms_of
from sharek.matching.rings import Limits, Ring
from sharek.matching.table import Candidate, MatchingTable
from sharek.model import Request

# The first ring reaches as far as about NEARBY runs take up, and each later one further. Each batch is larger too.
NEARBY, FIRST_SIZE = 100, 10
_RING_GROWTH, _SIZE_GROWTH = 4, 4


class Search:
    """One request's way through the rings. With `at_once`, the first statement fetches every run that may matter.

    A date of a request that `is_standing` has one first ring, of planned runs.
    """

    def __init__(
        self, session: Session, source: Source, request: Request, *, at_once: bool = False, is_standing: bool = False
    ) -> None:
        if is_standing:
            rows = session.rows("first_planned_ring", terms=terms_of(request), nearby=NEARBY)
        else:
            rows = session.rows("first_rings", terms=terms_of(request), nearby=None if at_once else NEARBY)
        self.session, self.opened = session, Opened(request, rows[0].opened)
        self.measure = partial(source.measure, session, self.opened.network_id)
        self.rings = [*map(Ring, rows)] if self.opened.is_possible else []
        self.limits = self.opened.limits  # They tighten as offers are found.
        self.snap_s: float = rows[0].snap_s
        self.bounds_s, self.batches, self.measured = 0.0, 0, 0

    def fetch(self, is_live: bool, limits: Limits) -> Ring:
        return Ring(self.session.row("ring", request=self.opened.handle, is_live=is_live, **limits._asdict()))

    def soonest_first(self, table: MatchingTable) -> Iterator[Candidate]:
        if not self.rings:
            return
        waiting = [found for ring in [*self.rings] if not self._goes_by_wait(ring) for found in self._cheapest(ring)]
        table.add(waiting)
        opened, live = self.opened, self.rings[0]
        batches = self.batches_of(live) if self._goes_by_wait(live) else [([], opened.limits.wait_ms)]
        for found, frontier_ms in batches:
            table.add(found)
            waiting = sorted(waiting + found, key=Candidate.order, reverse=True)
            while waiting and waiting[-1].wait_ms <= frontier_ms:
                yield waiting.pop()
            self.limits = Limits(opened.limits.wait_ms, table.max_cm - opened.ride.direct.cm)
        yield from reversed(waiting)

    def every(self) -> list[tuple[Candidate, int]]:
        """All runs that make an offer, beaten or not, with their prices: by wait, and then by price."""
        found = (driver for ring in [*self.rings] for batch, _ in self.batches_of(ring) for driver in batch)
        return sorted(priced(self.opened.ride, found), key=lambda offer: (offer[0].wait_ms, offer[1], offer[0].order()))

    def tighten(self, rivals: Iterable[tuple[int, int]], frontier_cm: int = -1) -> None:
        """Stop looking for runs beyond a frontier of detour that one of these waits and prices would beat."""
        trip_cm, tariff = self.opened.ride.direct.cm, self.opened.ride.tariff
        wait_ms, detour_cm = self.limits
        least_price = tariff.price(trip_cm + frontier_cm + 1)  # of those who are left
        for rival_ms, price in rivals:
            if rival_ms == 0:
                detour_cm = min(detour_cm, tariff.budget_cm(price) - trip_cm)
            if price < least_price:
                wait_ms = min(wait_ms, rival_ms - 1)
        self.limits = Limits(wait_ms, detour_cm)

    def _goes_by_wait(self, ring: Ring) -> bool:
        return ring.is_live and not self.opened.by_deadline

    def _cheapest(self, ring: Ring) -> list[Candidate]:
        """All such runs that no other is known to beat."""
        found: list[tuple[Candidate, int]] = []
        for batch, frontier_cm in self.batches_of(ring):
            found += priced(self.opened.ride, batch)
            self.tighten([(driver.wait_ms, price) for driver, price in found], frontier_cm)
        self.limits = self.opened.limits
        return [driver for driver, _ in found]

    def batches_of(self, first: Ring) -> Iterator[tuple[list[Candidate], int]]:
        """The quotes of this ring and of those around it. All runs that are left are beyond a batch's frontier."""
        ring: Ring | None = first
        size, seen = FIRST_SIZE, set[bytes]()
        while ring:
            reach = ring.limits.wait_ms if self._goes_by_wait(ring) else ring.limits.detour_cm
            if len(ring.runs):
                bounds, rank, left = self._ranked(ring, seen)
                while len(left) and len(left := left[bounds.within(self.limits)[left]]):
                    # A call of the source costs as much as 20 plain runs, so a few more are not left for another.
                    taken = len(left) if len(left) * ring.work_a_run <= size * _SIZE_GROWTH else size
                    batch, left, size = left[:taken], left[taken:], size * _SIZE_GROWTH
                    seen.update(ring.runs["id"][batch].tolist())
                    self.batches, self.measured = self.batches + 1, self.measured + len(batch)
                    found = quotes(self.measure, self.opened, ring, bounds, batch, self.limits)
                    yield found, int(rank[left[0]]) - 1 if len(left) else reach
            yield [], reach
            ring = self._around(ring)

    def _ranked(self, ring: Ring, seen: Set[bytes]) -> tuple[Bounds, Floats, Ints]:
        """The bounds, the one that its runs go by, and in that order the runs that may matter and are new."""
        started = time.perf_counter()
        bounds = bounds_of(ring, self.opened)
        rank = bounds.wait_ms if self._goes_by_wait(ring) else bounds.detour_cm
        (left,) = bounds.within(ring.limits).nonzero()
        if seen:  # A ring holds the earlier ones too.
            left = left.compress([run_id not in seen for run_id in ring.runs["id"][left].tolist()])
        left = left[rank[left].argsort()]
        self.bounds_s += time.perf_counter() - started
        return bounds, rank, left

    def _around(self, ring: Ring) -> Ring | None:
        """The next ring. There is none after an offer without a detour or a wait, which makes a limit negative."""
        (wait_ms, detour_cm), limits = ring.limits, self.limits
        if min(limits) < 0 or (wait_ms >= limits.wait_ms and detour_cm >= limits.detour_cm):
            return None
        if not self._goes_by_wait(ring):
            limits = limits._replace(detour_cm=min(limits.detour_cm, (detour_cm + 10_000) * _RING_GROWTH))
        elif (wait_ms := (wait_ms + 1_000) * _RING_GROWTH) < limits.wait_ms / 2:  # Or the last would add little to it.
            limits = limits._replace(wait_ms=wait_ms)
        self.rings.append(self.fetch(ring.is_live, limits))
        return self.rings[-1]
