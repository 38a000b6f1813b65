"""Upkeep: on request, and now and then by a worker that writes to the fleet."""

import time

from sharek.db.database import Transactions
from sharek.db.failures import housekeeping

_EVERY_S = 60.0
_RUNS_IN_PASSING = 200  # A caller waits for this round, and each run that may be late costs a timetable.


class Janitor:
    """Only one that `is_watchful` works unasked. Inside a caller's transaction, that would hold others' rows locked."""

    def __init__(self, database: Transactions, *, is_watchful: bool) -> None:
        self._database, self._is_watchful, self._next_round = database, is_watchful, 0.0

    def maintain(self) -> dict[str, int]:
        """The part that SQL does alone, with its counts."""
        with self._database.transaction(long=True) as session:
            return dict(session.rows("maintain", most_runs=None)[0]._asdict())

    def maintain_if_due(self) -> None:
        if self._is_watchful and time.monotonic() >= self._next_round:
            self._next_round = time.monotonic() + _EVERY_S
            with housekeeping("Upkeep is left for its next round"), self._database.transaction() as session:
                session.rows("maintain", most_runs=_RUNS_IN_PASSING)
