"""Upkeep: whole rounds on request, and small parts of one now and then by a worker that writes to the fleet."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import fields
from uuid import UUID

from sharek import limits
from sharek.db.database import Transactions, committed
from sharek.db.failures import housekeeping
from sharek.db.session import Session
from sharek.fleet.standing.alerts import AlertSizes, alert_steps
from sharek.fleet.standing.series import series_steps
from sharek.matching.legs import Source
from sharek.model import Upkeep

_EVERY_S = 60.0
_PAUSE_S = 0.5  # after a part that left work behind
# The most that one step of a whole round takes on: bookings to end, and runs to look at for lateness.
_BOOKINGS, _RUNS = 100, 200
_ALERTS = AlertSizes(changes=2_000, trips=10, riders=limits.MAX_FILE_ROWS, requests=50, searches=limits.MAX_HORIZON)
# The same where a caller waits for it.
_FEW_BOOKINGS, _FEW_RUNS, _FEW_DATES = 10, 40, 3
_FEW_ALERTS = AlertSizes(changes=200, trips=2, riders=50, requests=1, searches=3)


class Janitor:
    """Only one that `is_watchful` works unasked. Inside a caller's transaction, that would hold others' rows locked."""

    def __init__(self, database: Transactions, source: Source, *, is_watchful: bool) -> None:
        self._database, self._source, self._is_watchful, self._next_round = database, source, is_watchful, 0.0

    def maintain(self) -> Upkeep:
        done = sum(self.steps(), Counter[str]())
        return Upkeep(**{field.name: done[field.name] for field in fields(Upkeep)})

    def steps(self) -> Iterator[Counter[str]]:
        """A whole round. Each step is a transaction, and gives its counts."""
        is_full = True
        while is_full:
            cleared, is_full = self._clear_away(_BOOKINGS)
            yield cleared
        runs = self._runs_to_watch(None)
        for start in range(0, len(runs), _RUNS):
            yield Counter(late_bookings=self._find_late(runs[start : start + _RUNS], None))
        yield from series_steps(self._database, self._source)
        for alerts in alert_steps(self._database, self._source, _ALERTS):
            yield Counter(offered_requests=alerts)

    def maintain_if_due(self) -> None:
        if self._is_watchful and time.monotonic() >= self._next_round:
            self._next_round = time.monotonic() + _EVERY_S
            with housekeeping("Upkeep is left for its next round"):
                if self._do_a_little():
                    self._next_round = time.monotonic() + _PAUSE_S

    def _do_a_little(self) -> bool:
        """A small step of each kind, up to the first that is full. Returns whether more may be waiting."""
        _, is_full = self._clear_away(_FEW_BOOKINGS)
        if is_full:
            return True
        if (runs := self._runs_to_watch(_FEW_RUNS)) and self._find_late(runs, _FEW_BOOKINGS) >= _FEW_BOOKINGS:
            return True
        dates = [max(1, step.total()) for step in series_steps(self._database, self._source, _FEW_DATES)]
        return sum(dates) >= _FEW_DATES or bool([*alert_steps(self._database, self._source, _FEW_ALERTS, most=1)])

    def _clear_away(self, most: int) -> tuple[Counter[str], bool]:
        def clear(session: Session) -> tuple[Counter[str], bool]:
            counts = session.rows("clear_away", most=most)[0]._asdict()
            is_full = counts.pop("is_full")
            if not self._database.is_joined:  # The lock would be held until the caller's commit.
                session.rows("number_events", may_wait=False)
            return Counter(counts), is_full

        return committed(self._database, clear, long=most > _FEW_BOOKINGS)

    def _runs_to_watch(self, most: int | None) -> list[UUID]:
        with self._database.transaction() as session:
            return [*session.value("runs_to_watch", most=most)]

    def _find_late(self, runs: list[UUID], most: int | None) -> int:
        return int(committed(self._database, lambda session: session.value("find_late", ids=runs, most=most)))
