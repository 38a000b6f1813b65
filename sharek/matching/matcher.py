"""One match from end to end: choose a server, search, say why if there is no offer, and log."""

import os
import time
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from sharek.db.database import Transactions
from sharek.db.replicas import Replicas
from sharek.db.session import Session
from sharek.errors import InvalidInputError, SharekError
from sharek.matching.explain import explain
from sharek.matching.log import write_log
from sharek.matching.nearest import Search
from sharek.matching.request import MILLISECOND, milliseconds
from sharek.matching.skyline import skyline
from sharek.matching.table import Candidate, MatchingTable
from sharek.model import Match, NoOfferReason, Offer, Point, Request, Work


@dataclass(frozen=True)
class Matcher:
    database: Transactions
    replicas: Replicas | None
    is_logged: bool
    is_durable: bool
    simulation: UUID | None = None

    def match(self, request: Request, *, explained: bool = False) -> Match:
        if self.replicas and (replica := self.replicas.choose()):
            try:
                with replica.transaction(snapshot=True) as session:
                    match, search = self._answer(session, request, explained)
            except InvalidInputError:
                raise
            except SharekError as error:
                self.replicas.pass_over(replica, error)
            else:
                if self.is_logged:
                    with self.database.transaction(durable=self.is_durable) as session:
                        self._log(session, match, search)
                return match
        with self.database.transaction(snapshot=True, durable=self.is_durable) as session:
            match, search = self._answer(session, request, explained)
            if self.is_logged:
                self._log(session, match, search)
        return match

    def _answer(self, session: Session, request: Request, explained: bool) -> tuple[Match, Search]:
        started = time.perf_counter()
        search = Search(session, request, self.simulation, at_once=self.database.is_joined)
        table = MatchingTable(search.budget_cm)
        found = skyline(search.terms, table, search.soonest_first(table)).offers
        work = _work(search, time.perf_counter() - started)
        match = Match(
            id=_time_ordered_id(),
            request=request,
            offers=tuple(_offer(search, driver, price) for driver, price in found),
            currency=search.terms.tariff.currency,
            reason=None if found else _why_no_offer(search, request),
            work=work,
            explanation=explain(search, work) if explained else None,
        )
        return match, search

    def _log(self, session: Session, match: Match, search: Search) -> None:
        trip_m = search.terms.trip_cm / 100 if search.has_route else None
        write_log(session, match, trip_m, search.terms.tariff.price_per_km, self.simulation)


def _time_ordered_id() -> UUID:
    """A UUID of version 7, so that the log's index only ever grows at one end."""
    chance = int.from_bytes(os.urandom(10)) & 0x0FFF_3FFF_FFFF_FFFF_FFFF
    return UUID(int=time.time_ns() // 1_000_000 << 80 | 0x7000_8000_0000_0000_0000 | chance)


def _offer(search: Search, driver: Candidate, price: int) -> Offer:
    return Offer(
        driver_id=driver.id,
        wait=driver.wait_ms * MILLISECOND,
        price=search.terms.tariff.amount(price),
        pickup_m=driver.pickup_cm / 100,
        rider_trip_m=search.terms.trip_cm / 100,
        return_m=driver.return_cm / 100,
        driver_trip_m=driver.trip_cm / 100,
        driver_location=Point(float(driver.lon), float(driver.lat)),
        driver_destination=Point(float(driver.goal_lon), float(driver.goal_lat)),
        driver_heading=driver.heading,
    )


def _why_no_offer(search: Search, request: Request) -> NoOfferReason:
    if not search.has_route:
        return "no_route"
    if search.terms.trip_cm > search.budget_cm:
        return "max_price"
    if search.terms.max_wait_ms < 0:
        return "max_arrival"
    reason: NoOfferReason = search.session.value(
        "why_no_offer", request=search.handle, max_wait_ms=milliseconds(request.max_wait)
    )
    return reason


def _work(search: Search, total_s: float) -> Work:
    phase_1_s = sum(ring.phase_1_s for ring in search.rings)
    phase_2_s = sum(ring.phase_2_s for ring in search.rings)
    candidates = sum(ring.candidates for ring in search.rings)
    return Work(
        phase_1_kept=max([candidates, *(ring.scanned for ring in search.rings)]),
        phase_2_kept=candidates,
        rings=len(search.rings),
        snap_time=timedelta(seconds=search.snap_s),
        phase_1_time=timedelta(seconds=phase_1_s),
        phase_2_time=timedelta(seconds=phase_2_s),
        phase_3_time=timedelta(seconds=max(0, total_s - search.snap_s - phase_1_s - phase_2_s)),
    )
