"""Transactions with time limits, on connections from a pool."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Any, Protocol

import psycopg
from psycopg import sql
from psycopg.pq import TransactionStatus
from psycopg.pq.abc import PGresult

from sharek.db.failures import translate
from sharek.db.pools import Loan, Pool
from sharek.db.resources import queries
from sharek.db.session import Session, decoded
from sharek.db.version import check_version
from sharek.db.watchdog import Watch
from sharek.db.wire import Command, exchange, settle
from sharek.errors import SetupError

# For imports, purges and migrations, in place of the caller's timeout.
LONG_WORK_S = 3600.0
_LONGEST_LOCK_WAIT_S = 60.0


class Transactions(Protocol):
    """What the rest of SHAREK needs of a database. Each block commits whole, or not at all."""

    @property
    def is_joined(self) -> bool:
        """Whether blocks run inside the caller's transaction, at the caller's isolation level."""

    def transaction(
        self, *, snapshot: bool = False, long: bool = False, durable: bool = True
    ) -> AbstractContextManager[Session]:
        """With `snapshot`, all statements see one moment. Unless `durable`, the commit does not wait for the disk."""

    def vacuum(self, query: str) -> None: ...


class _OwnSession(Session):
    """Commands whose results nobody needs, such as BEGIN, are held back to travel with the next one."""

    def __init__(self, connection: psycopg.Connection[Any], opening: tuple[Command, ...], watch: Watch) -> None:
        super().__init__(connection)
        self._held, self._watch = [*opening], watch

    def before_statement(self) -> None:
        self._watch.renew()
        if self._held:
            self.send()

    def call(self, query: str, /, *params: object) -> Any:
        self.call_later(query, *params)
        return decoded(self.send())

    def call_later(self, query: str, /, *params: object) -> None:
        self._held.append((queries()[query], [None if param is None else str(param).encode() for param in params]))

    def send(self) -> PGresult:
        commands, self._held = self._held, []
        self._watch.renew()
        return exchange(self.connection.pgconn, commands)


class Database:
    is_joined = False

    def __init__(self, pool: Pool, timeout_s: float, *, check_schema: bool = True) -> None:
        self._pool, self._timeout_s = pool, timeout_s
        self._is_checked, self._is_closed = not check_schema, False

    def transaction(
        self, *, snapshot: bool = False, long: bool = False, durable: bool = True
    ) -> AbstractContextManager[Session]:
        timeout_s = LONG_WORK_S if long else self._timeout_s
        return self._session(_begin(snapshot, timeout_s, durable), timeout_s)

    def vacuum(self, query: str) -> None:
        """Run a named VACUUM, which no transaction may hold."""
        with self._session((), LONG_WORK_S) as session:
            session.call(query)

    def close(self) -> None:
        self._is_closed = True
        self._pool.close()

    @contextmanager
    def _session(self, opening: tuple[Command, ...], timeout_s: float) -> Iterator[Session]:
        loan, watch = self._borrow(timeout_s)
        try:
            session = _OwnSession(loan.connection, opening, watch)
            if opening and not self._is_checked:
                check_version(session)
                self._is_checked = True
            yield session
            if opening:
                session.call("commit")
        except BaseException as error:
            _undo(loan.connection, watch)
            if not isinstance(error, psycopg.Error):
                raise
            raise (watch.error() if watch.has_cut else translate(error)) from error
        finally:
            _give_back(loan, watch)

    def _borrow(self, timeout_s: float) -> tuple[Loan, Watch]:
        """Connections that died while idle, as all do when the server restarts, are passed over."""
        while not self._is_closed:
            try:
                loan = self._pool.borrow()
            except psycopg.Error as error:
                raise translate(error) from error
            watch, is_open = Watch(loan.connection, timeout_s), False
            try:
                if is_open := settle(loan.connection.pgconn):
                    return loan, watch
            finally:
                if not is_open:
                    loan.connection.close()
                    _give_back(loan, watch)
            if watch.has_cut:
                raise watch.error()
        raise SetupError("This Sharek has been closed.")


def _undo(connection: psycopg.Connection[Any], watch: Watch) -> None:
    """Roll back. A connection that was interrupted in the middle of something is closed instead."""
    pgconn = connection.pgconn
    if pgconn.transaction_status in (TransactionStatus.INTRANS, TransactionStatus.INERROR):
        watch.renew()
        with suppress(psycopg.Error):
            exchange(pgconn, [(queries()["rollback"], None)])
    if pgconn.transaction_status != TransactionStatus.IDLE or pgconn.pipeline_status:
        watch.release()
        connection.close()


def _give_back(loan: Loan, watch: Watch) -> None:
    watch.release()
    if watch.has_cut:
        loan.connection.close()
    loan.give_back()


@cache
def _begin(snapshot: bool, timeout_s: float, durable: bool) -> tuple[Command, ...]:
    """The limits are SET LOCAL, because a session's settings do not survive PgBouncer."""
    script = sql.SQL(queries()["begin"].decode()).format(
        isolation=sql.SQL("REPEATABLE READ" if snapshot else "READ COMMITTED"),
        statement_ms=max(1, round(timeout_s * 1000)),
        lock_ms=max(1, round(min(timeout_s * 0.9, _LONGEST_LOCK_WAIT_S) * 1000)),
    )
    statements = script.as_bytes(None).splitlines() + ([] if durable else [queries()["relax_commit"]])
    return tuple((statement, None) for statement in statements)
