"""The service, with transactions that say whose they are. The core knows nothing else of simulations and the demo."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from sharek.db.database import Transactions
from sharek.db.session import Session, as_json
from sharek.service import Sharek


class _Marked(Transactions):
    def __init__(self, database: Transactions, marks: dict[str, str]) -> None:
        self._database, self._marks, self.is_joined = database, marks, database.is_joined

    @contextmanager
    def transaction(self, *, snapshot: bool = False, long: bool = False, durable: bool = True) -> Iterator[Session]:
        with self._database.transaction(snapshot=snapshot, long=long, durable=durable) as session:
            session.rows("mark_transaction", marks=as_json(self._marks))
            yield session

    def vacuum(self, query: str) -> None:
        self._database.vacuum(query)


def marked(service: Sharek, marks: dict[str, str]) -> Sharek:
    """`marks` may set `sharek.demo`, `sharek.simulation` and `sharek.now`, and may change later. It does no upkeep."""
    database = _Marked(service._database, marks)
    return service._variant(replace(service._matcher, database=database, replicas=None, is_logged=True))


def present(service: Sharek) -> datetime:
    """By the database's clock, which itineraries follow. It is in UTC, where adding to it skips no hour."""
    with service._database.transaction() as session:
        now: datetime = session.value("present")
    return now.astimezone(UTC)
