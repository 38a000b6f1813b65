"""One match from end to end: choose a server, search, say why if there is no offer, and log."""

import time
from dataclasses import dataclass
from datetime import timedelta

from sharek import limits
from sharek.db.database import Transactions
from sharek.db.failures import NetworkReplacedError
from sharek.db.replicas import Replicas
from sharek.errors import InvalidInputError, SharekError
from sharek.matching.explain import explain
from sharek.matching.legs import Source
from sharek.matching.log import match_id, write_log
from sharek.matching.nearest import Search
from sharek.matching.offers import best_and_soonest, offers_of
from sharek.matching.reason import why_no_offer
from sharek.matching.request import Opened
from sharek.matching.rough import for_rider
from sharek.matching.skyline import skyline
from sharek.matching.table import MatchingTable
from sharek.model import Match, Request, Work


@dataclass(frozen=True)
class Matcher:
    database: Transactions
    replicas: Replicas | None
    is_logged: bool
    is_durable: bool
    source: Source

    def match(self, request: Request, *, explained: bool = False) -> Match:
        try:
            match, opened = self._from_replica(request, explained) or self._answer(self.database, request, explained)
        except NetworkReplacedError:
            match, opened = self._answer(self.database, request, explained)
        if self.is_logged:  # After the snapshot, which would hide an erasure from the log.
            with self.database.transaction(durable=self.is_durable) as session:
                write_log(session, match, opened)
        return for_rider(match)

    def _from_replica(self, request: Request, explained: bool) -> tuple[Match, Opened] | None:
        if self.replicas and (replica := self.replicas.choose()):
            try:
                return self._answer(replica, request, explained)
            except InvalidInputError:
                raise
            except SharekError as error:
                self.replicas.pass_over(replica, error)
        return None

    def _answer(self, database: Transactions, request: Request, explained: bool) -> tuple[Match, Opened]:
        with database.transaction(snapshot=True) as session:
            started = time.perf_counter()
            # In a caller's transaction two statements may see different fleets, so there one statement fetches all.
            search = Search(session, self.source, request, at_once=database.is_joined or not request.skyline)
            opened, table = search.opened, MatchingTable(search.opened.ride.budget_cm)
            found = (
                skyline(opened.terms, table, search.soonest_first(table)).offers if request.skyline else search.every()
            )
            offers = offers_of(found, opened.ride)
            is_truncated = not request.skyline and len(offers) > limits.MAX_OFFERS
            work = _work(search, time.perf_counter() - started)
            match = Match(
                id=match_id(),
                request=request,
                offers=best_and_soonest(offers, limits.MAX_OFFERS) if is_truncated else offers,
                currency=opened.ride.tariff.currency,
                reason=None if offers else why_no_offer(search),
                work=work,
                explanation=explain(search, work) if explained else None,
                is_truncated=is_truncated,
            )
        return match, opened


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
