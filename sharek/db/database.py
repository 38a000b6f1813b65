"""Transactions with time limits, on connections from a pool."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Protocol

import psycopg
from psycopg import pq, sql

from sharek.db.failures import translate
from sharek.db.pools import Loan, Pool
from sharek.db.resources import queries
from sharek.db.session import Session
from sharek.db.version import check_version
from sharek.db.watchdog import WatchedSession
from sharek.errors import SetupError, TimedOutError

# For imports, purges and migrations, in place of the caller's timeout.
LONG_WORK_S = 3600.0
_LONGEST_LOCK_WAIT_S = 60.0
# After a restart of the server, every idle connection of a pool is dead.
_MOST_DEAD_CONNECTIONS = 200


class Transactions(Protocol):
    """What the rest of SHAREK needs of a database. Each block commits whole, or not at all."""

    @property
    def is_joined(self) -> bool:
        """Whether blocks run inside the caller's transaction, at the caller's isolation level."""

    def transaction(self, *, snapshot: bool = False, long: bool = False) -> AbstractContextManager[Session]:
        """With `snapshot`, all statements see the database at one moment."""

    def vacuum(self, query: str) -> None: ...


class Database:
    is_joined = False

    def __init__(self, pool: Pool, timeout_s: float, *, check_schema: bool = True) -> None:
        self._pool, self._timeout_s = pool, timeout_s
        self._is_checked, self._is_closed = not check_schema, False

    @contextmanager
    def transaction(self, *, snapshot: bool = False, long: bool = False) -> Iterator[Session]:
        timeout_s = LONG_WORK_S if long else self._timeout_s
        with self._session(_begin(snapshot, timeout_s), timeout_s) as session:
            if not self._is_checked:
                check_version(session)
                self._is_checked = True
            yield session
            session.before_statement()
            _command(session, b"COMMIT")

    def vacuum(self, query: str) -> None:
        """Run a named VACUUM, which no transaction may hold."""
        with self._session(b"SELECT", LONG_WORK_S) as session:
            _command(session, queries()[query])

    def close(self) -> None:
        self._is_closed = True
        self._pool.close()

    @contextmanager
    def _session(self, opening: bytes, timeout_s: float) -> Iterator[Session]:
        if self._is_closed:
            raise SetupError("This Sharek has been closed.")
        session = None
        try:
            for attempts_left in reversed(range(_MOST_DEAD_CONNECTIONS)):
                loan = self._pool.borrow()
                session = WatchedSession(loan.connection, timeout_s)
                try:
                    try:
                        _command(session, opening)
                    except psycopg.Error:
                        if attempts_left and loan.connection.closed and not session.was_cut:
                            continue  # It died while idle. Nothing has run yet, so another is safe.
                        raise
                    yield session
                    return
                finally:
                    _give_back(session, loan)
        except psycopg.Error as error:
            if session and session.was_cut:
                raise TimedOutError(f"The database did not answer within {timeout_s:g} s.") from None
            raise translate(error) from error


def _give_back(session: WatchedSession, loan: Loan) -> None:
    pgconn = loan.connection.pgconn
    if pgconn.transaction_status in (pq.TransactionStatus.INTRANS, pq.TransactionStatus.INERROR):
        with suppress(psycopg.Error):
            _command(session, b"ROLLBACK")
    session.release()
    if pgconn.transaction_status != pq.TransactionStatus.IDLE or session.was_cut:
        loan.connection.close()
    loan.give_back()


def _command(session: Session, command: bytes) -> None:
    """Straight to libpq: several statements share a round trip, and a borrowed connection keeps its mode."""
    result = session.connection.pgconn.exec_(command)
    if result.status == pq.ExecStatus.FATAL_ERROR:
        error = psycopg.errors.error_from_result(result)
        raise error if error.sqlstate else psycopg.OperationalError(str(error))


@cache
def _begin(snapshot: bool, timeout_s: float) -> bytes:
    """The limits are SET LOCAL, because a session's settings do not survive PgBouncer."""
    return (
        sql.SQL(queries()["begin"].decode())
        .format(
            isolation=sql.SQL("REPEATABLE READ" if snapshot else "READ COMMITTED"),
            statement_ms=max(1, round(timeout_s * 1000)),
            lock_ms=max(1, round(min(timeout_s * 0.9, _LONGEST_LOCK_WAIT_S) * 1000)),
        )
        .as_bytes(None)
    )
