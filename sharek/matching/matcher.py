"""One match from end to end: choose a server, search, say why if there is no offer, and log."""

import time
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from sharek import limits
from sharek.db.database import Transactions
from sharek.db.failures import NetworkReplacedError
from sharek.db.replicas import Replicas
from sharek.errors import InvalidInputError, SharekError
from sharek.matching.explain import explain
from sharek.matching.legs import Source
from sharek.matching.log import log_entry, match_id
from sharek.matching.nearest import Search
from sharek.matching.offers import best_and_soonest, offer_of, one_each
from sharek.matching.reason import why_no_offer
from sharek.matching.request import Opened
from sharek.matching.skyline import skyline
from sharek.matching.table import Candidate, MatchingTable
from sharek.model import Match, Request, Work


class _Outcome(NamedTuple):
    match: Match
    drivers: list[Candidate]
    opened: Opened


@dataclass(frozen=True)
class Matcher:
    database: Transactions
    replicas: Replicas | None
    is_logged: bool
    is_durable: bool
    source: Source

    def match(self, request: Request, *, explained: bool = False) -> Match:
        try:
            outcome = self._from_replica(request, explained) or self._answer(self.database, request, explained)
        except NetworkReplacedError:
            outcome = self._answer(self.database, request, explained)
        if self.is_logged:  # After the snapshot, which would hide an erasure from the log.
            self.database.write("log_match", durable=self.is_durable, **log_entry(*outcome))
        return outcome.match

    def _from_replica(self, request: Request, explained: bool) -> _Outcome | None:
        if self.replicas and (replica := self.replicas.choose()):
            try:
                return self._answer(replica, request, explained)
            except InvalidInputError:
                raise
            except SharekError as error:
                self.replicas.pass_over(replica, error)
        return None

    def _answer(self, database: Transactions, request: Request, explained: bool) -> _Outcome:
        with database.transaction(snapshot=True) as session:
            started = time.perf_counter()
            # In a caller's transaction two statements may see different fleets, so there one statement fetches all.
            search = Search(session, self.source, request, at_once=database.is_joined or not request.skyline)
            opened, table = search.opened, MatchingTable(search.opened.ride.budget_cm)
            found = one_each(
                skyline(opened.terms, table, search.soonest_first(table)).offers if request.skyline else search.every()
            )
            if is_truncated := not request.skyline and len(found) > limits.MAX_OFFERS:
                found = best_and_soonest(found, limits.MAX_OFFERS)
            offers = tuple(offer_of(driver, price, opened.ride) for driver, price in found)
            work = _work(search, time.perf_counter() - started)
            match = Match(
                id=match_id(),
                request=request,
                offers=offers,
                currency=opened.ride.tariff.currency,
                reason=None if offers else why_no_offer(search),
                work=work,
                explanation=explain(search, work) if explained else None,
                is_truncated=is_truncated,
            )
        return _Outcome(match, [driver for driver, _ in found], opened)


def _work(search: Search, total_s: float) -> Work:
    scans_s = sum(ring.scan_s for ring in search.rings)
    return Work(
        phase_1_kept=max([search.measured, *(len(ring.runs) for ring in search.rings)]),
        phase_2_kept=search.measured,
        rings=search.batches,
        snap_time=timedelta(seconds=search.snap_s),
        phase_1_time=timedelta(seconds=scans_s),
        phase_2_time=timedelta(seconds=search.bounds_s),
        phase_3_time=timedelta(seconds=max(0, total_s - search.snap_s - scans_s - search.bounds_s)),
    )
