"""`Sharek.events`: what riders and drivers are to be told."""

import time
from collections.abc import Iterator
from datetime import timedelta

from sharek import checks, limits
from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import InvalidInputError
from sharek.model import Event

_PAUSE_S = 0.2  # A reader asks again, since LISTEN does not survive PgBouncer, and NOTIFY makes commits queue.
_NO_WAIT = timedelta(0)


class Events:
    """Positions must commit before anybody sees them, so they are given on a connection of SHAREK's `own`."""

    def __init__(self, database: Transactions, own: Transactions) -> None:
        self._database, self._own = database, own

    def read(self, *, after: int | None = None, limit: int = 100, wait: timedelta | None = None) -> list[Event]:
        """The next events after a position, or from the first. If there is none, `wait` so long for one."""
        for pause_s in pauses(wait):
            time.sleep(pause_s)
            if events := self._page(after, limit):
                return events
        return []

    def _page(self, after: int | None, limit: int) -> list[Event]:
        after = 0 if after is None else checks.whole(after, "after", 0, 2**63 - 1)
        limit = checks.whole(limit, "limit", 1, limits.MAX_EVENTS)
        with self._database.transaction(snapshot=True) as session:
            if not session.value("has_unnumbered_events"):
                return _events(session, after, limit)
        with self._own.transaction() as session:
            session.rows("number_events", may_wait=True)
        with self._database.transaction(snapshot=True) as session:
            return _events(session, after, limit)


def _events(session: Session, after: int, limit: int) -> list[Event]:
    events = session.read(Event, "events_after", after=after, limit=limit)
    if not events and after and after > (last := session.value("last_position")):
        raise InvalidInputError(
            f"after is {after}, but this database has given no position past {last}. If it was restored from a backup, "
            "set the reader back to the last position of that backup: see Backups in docs/production.md."
        )
    return events


def pauses(wait: timedelta | None) -> Iterator[float]:
    """The seconds to sleep before each look: none before the first, and the last is at the end of the wait."""
    ends = time.monotonic() + checks.duration(_NO_WAIT if wait is None else wait, "wait").total_seconds()
    yield 0
    while (left_s := ends - time.monotonic()) > 0:
        yield min(_PAUSE_S, left_s)
