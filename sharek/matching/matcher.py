"""One match from end to end: choose a server, search, say why if there is no offer, and log."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from sharek.db.database import Transactions
from sharek.db.replicas import Replicas
from sharek.db.session import Session
from sharek.db.version import check_code
from sharek.errors import InvalidInputError, SharekError
from sharek.matching import nearest
from sharek.matching.distances.database import DatabaseSource
from sharek.matching.explain import explain, why_no_offer
from sharek.matching.log import write_log
from sharek.matching.nearest import Search
from sharek.matching.offers import offers_of
from sharek.matching.request import ride_of
from sharek.matching.rings import UNLIMITED, Opened, Source
from sharek.matching.skyline import Terms, skyline
from sharek.matching.table import MatchingTable
from sharek.model import Match, Request, Work


@dataclass(frozen=True)
class Matcher:
    database: Transactions
    replicas: Replicas | None
    is_logged: bool
    is_durable: bool
    open_source: Callable[[Session, Request, int | None, int], Source] = DatabaseSource

    def match(self, request: Request, *, explained: bool = False) -> Match:
        match, opened = self._from_replica(request, explained) or self._answer(self.database, request, explained)
        if self.is_logged:  # After the snapshot, which would hide an erasure from the log.
            with self.database.transaction(durable=self.is_durable) as session:
                write_log(session, match, opened)
        return match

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
        # In a caller's transaction two statements may see different fleets, so there one statement fetches all.
        nearby, size = (None, UNLIMITED) if database.is_joined else (nearest.NEARBY, nearest.FIRST_SIZE)
        with database.transaction(snapshot=True) as session:
            started = time.perf_counter()
            source = self.open_source(session, request, nearby, size)
            opened = source.opened
            check_code(opened.code_version)
            search, table = Search(source, ride_of(request, opened)), MatchingTable(opened.budget_cm)
            terms = Terms(search.ride.direct.cm, opened.wait_ms, opened.slowest_pace, opened.tariff)
            offers = offers_of(skyline(terms, table, search.soonest_first(table)).offers, search.ride)
            work = _work(search, time.perf_counter() - started)
            match = Match(
                id=_time_ordered_id(),
                request=request,
                offers=offers,
                currency=opened.currency,
                reason=None if offers else why_no_offer(session, search),
                work=work,
                explanation=explain(session, search, terms, work) if explained else None,
            )
        return match, opened


def _time_ordered_id() -> UUID:
    """A UUID of version 7, so that the log's index only ever grows at one end."""
    chance = int.from_bytes(os.urandom(10)) & 0x0FFF_3FFF_FFFF_FFFF_FFFF
    return UUID(int=time.time_ns() // 1_000_000 << 80 | 0x7000_8000_0000_0000_0000 | chance)


def _work(search: Search, total_s: float) -> Work:
    snap_s = search.source.snap_s
    phase_1_s = sum(ring.phase_1_s for ring in search.rings)
    phase_2_s = sum(ring.phase_2_s for ring in search.rings)
    candidates = sum(ring.candidates for ring in search.rings)
    return Work(
        phase_1_kept=max([candidates, *(ring.scanned for ring in search.rings)]),
        phase_2_kept=candidates,
        rings=len(search.rings),
        snap_time=timedelta(seconds=snap_s),
        phase_1_time=timedelta(seconds=phase_1_s),
        phase_2_time=timedelta(seconds=phase_2_s),
        phase_3_time=timedelta(seconds=max(0, total_s - snap_s - phase_1_s - phase_2_s)),
    )
