"""Chooses a streaming replica that is up and fresh enough for a match."""

import itertools
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from sharek.db.database import Database
from sharek.errors import SharekError
from sharek.forks import in_each_child

_log = logging.getLogger("sharek")
_RETRY_AFTER_S = 5.0


@dataclass
class _Replica:
    number: int
    database: Database
    fresh_as_of: float = -math.inf
    skip_until: float = -math.inf


class Replicas:
    """A replica is as fresh as the last moment whose WAL position on the primary it has replayed.

    The replica's own idea of its lag would not do: cut off from the primary, it believes it has none.
    """

    def __init__(self, primary: Database, replicas: Sequence[Database], max_lag_s: float) -> None:
        self._primary, self._max_lag_s = primary, max_lag_s
        self._replicas = [_Replica(number, database) for number, database in enumerate(replicas, 1)]
        self._positions: deque[tuple[float, int]] = deque(maxlen=64)
        self._next_check = -math.inf
        self._complaint = ""
        self._turn = itertools.count()
        self._unlock()
        in_each_child(self, Replicas._unlock)

    def choose(self) -> Database | None:
        if time.monotonic() >= self._next_check and self._checking.acquire(blocking=False):
            try:
                self._check()
            finally:
                self._next_check = time.monotonic() + self._max_lag_s / 4
                self._checking.release()
        oldest = time.monotonic() - self._max_lag_s
        usable = [replica.database for replica in self._replicas if replica.fresh_as_of >= oldest]
        return usable[next(self._turn) % len(usable)] if usable else None

    def pass_over(self, database: Database, why: object) -> None:
        replica = next(replica for replica in self._replicas if replica.database is database)
        replica.fresh_as_of, replica.skip_until = -math.inf, time.monotonic() + _RETRY_AFTER_S
        _log.warning("Passing over replica %d: %s", replica.number, why)

    def _unlock(self) -> None:
        self._checking = threading.Lock()

    def _check(self) -> None:
        now = time.monotonic()
        try:
            with self._primary.transaction() as session:
                cluster, position = session.rows("primary_position")[0]
        except SharekError as error:
            if str(error) != self._complaint:
                _log.warning("Passing over all replicas, since the primary's WAL position is unknown: %s", error)
            self._complaint = str(error)
            return
        self._complaint = ""
        self._positions.append((now, position))
        for replica in self._replicas:
            if now >= replica.skip_until:
                self._check_one(replica, cluster)

    def _check_one(self, replica: _Replica, cluster: int) -> None:
        try:
            with replica.database.transaction() as session:
                its_cluster, replayed = session.rows("replica_position")[0]
        except SharekError as error:
            self.pass_over(replica.database, error)
            return
        if its_cluster != cluster or replayed is None:
            self.pass_over(replica.database, "it is not a streaming replica of the primary.")
            return
        caught_up = (moment for moment, position in self._positions if position <= replayed)
        replica.fresh_as_of = max(caught_up, default=-math.inf)
