"""Transactions with time limits, on connections from a pool."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Protocol, TypeVar

import psycopg
from psycopg import sql
from psycopg.pq import TransactionStatus

from sharek.db.failures import housekeeping, translate
from sharek.db.pools import Loan, Pool
from sharek.db.resources import code_version, queries
from sharek.db.session import Session
from sharek.db.version import check_version, fence
from sharek.db.watchdog import Watch
from sharek.errors import RetryTransactionError, SetupError, SharekError

# For imports, purges and migrations, in place of the caller's timeout.
LONG_WORK_S = 3600.0
_LONGEST_LOCK_WAIT_S = 60.0
_SHORTEST_IDLE_S = 5.0
_ATTEMPTS = 4
_Result = TypeVar("_Result")
_OPEN = TransactionStatus.INTRANS, TransactionStatus.INERROR


class Transactions(Protocol):
    """What the rest of SHAREK needs of a database. Each block commits whole, or not at all."""

    is_joined: bool  # whether blocks run inside the caller's transaction, at the caller's isolation level

    def transaction(
        self, *, snapshot: bool = False, long: bool = False, durable: bool = True
    ) -> AbstractContextManager[Session]:
        """A `snapshot` only reads, and sees one moment. Unless `durable`, the commit does not wait for the disk."""

    def write(self, query: str, /, *, durable: bool = True, **params: object) -> None:
        """A block of one statement, which only calls a function."""
        with self.transaction(durable=durable) as session:
            session.rows(query, **params)

    def vacuum(self, query: str) -> None: ...


def committed(database: Transactions, work: Callable[[Session], _Result], *, long: bool = False) -> _Result:
    """Run `work` in a transaction. If SHAREK began that, and it loses a deadlock, all of it runs again."""
    for _ in range(_ATTEMPTS):
        try:
            with database.transaction(long=long) as session:
                return work(session)
        except RetryTransactionError as error:
            if database.is_joined:
                raise
            collision = error
    raise RetryTransactionError(
        f"The call collided with other transactions {_ATTEMPTS} times, and stored nothing. Try again."
    ) from collision


class Database(Transactions):
    is_joined = False

    def __init__(self, pool: Pool, timeout_s: float, *, check_schema: bool = True) -> None:
        self._pool, self._timeout_s = pool, timeout_s
        self._checks_schema, self._is_checked, self._is_closed = check_schema, False, False

    @contextmanager
    def transaction(self, *, snapshot: bool = False, long: bool = False, durable: bool = True) -> Iterator[Session]:
        timeout_s = LONG_WORK_S if long else self._timeout_s
        with self._session(timeout_s) as session:
            # A client that is frozen loses its locks. A long read holds none that a writer needs, and works as it goes.
            idle_s = LONG_WORK_S if long and snapshot else max(self._timeout_s, _SHORTEST_IDLE_S)
            begin = _begin(snapshot, timeout_s, idle_s, durable, session.encoding())
            session.script(begin + fence() if self._is_checked and not snapshot else begin)
            if self._checks_schema and not self._is_checked:
                check_version(session)
                self._is_checked = True
            yield session
            if session.connection.pgconn.transaction_status == TransactionStatus.INERROR:
                raise SharekError("A statement failed, so nothing was stored.")  # COMMIT would roll back in silence.
            session.on_statement()
            session.connection.commit()

    def write(self, query: str, /, *, durable: bool = True, **params: object) -> None:
        """In one round trip, and not three; unless the role's own isolation level or time limit will not do."""
        with self._session(self._timeout_s) as session:
            has_run = session.execute(_alone(query, self._timeout_s, durable), params)
        if not has_run:
            super().write(query, durable=durable, **params)

    def vacuum(self, query: str) -> None:
        """Run a named VACUUM. No transaction may hold one, so the role's own time limits apply."""
        with housekeeping("A VACUUM is left to autovacuum"), self._session(LONG_WORK_S) as session:
            session.rows(query)

    def close(self) -> None:
        self._is_closed = True
        self._pool.close()

    @contextmanager
    def _session(self, timeout_s: float) -> Iterator[Session]:
        """The connection goes back outside any transaction, or closed."""
        if self._is_closed:
            raise SetupError("This Sharek has been closed.")
        loan, watch = Loan(), Watch(timeout_s)
        try:
            try:
                session = self._pool.lend(loan)
                watch.start(session.connection)
                session.on_statement = watch.renew
                yield session
            except psycopg.Error as error:
                raise (watch.error() if watch.has_cut else translate(error)) from error
            finally:
                self._end(loan, watch)
        finally:
            self._end(loan, watch)  # A signal's handler may have raised in the middle of the first.

    def _end(self, loan: Loan, watch: Watch) -> None:
        """Safe to repeat, and wherever the loan was cut short."""
        if session := loan.session:
            watch.renew()
            if session.connection.pgconn.transaction_status in _OPEN:
                with suppress(psycopg.Error):
                    session.connection.rollback()
            watch.release()
            if watch.has_cut or session.connection.pgconn.transaction_status != TransactionStatus.IDLE:
                session.abandon()
            if watch.has_cut:  # What has silenced one has most likely silenced all.
                self._pool.drop_idle()
        self._pool.take_back(loan)


@cache
def _begin(snapshot: bool, timeout_s: float, idle_s: float, durable: bool, encoding: str | None) -> bytes:
    """They go as one script, which costs less than `Connection.transaction` with the settings after it."""
    script = sql.SQL(queries()["begin"].decode()).format(
        isolation=sql.SQL("REPEATABLE READ" if snapshot else "READ COMMITTED"),
        statement_ms=max(1, round(timeout_s * 1000)),
        lock_ms=_lock_ms(timeout_s),
        idle_ms=round(idle_s * 1000),
    )
    commands = [script.as_bytes(None)]
    if encoding != "UTF8":
        commands.append(queries()["speak_utf8"])
    if not durable:
        commands.append(queries()["relax_commit"])
    return b"".join(commands)


@cache
def _alone(query: str, timeout_s: float, durable: bool) -> bytes:
    clause = sql.SQL(queries()["alone"].decode()).format(
        own=code_version(), lock_ms=_lock_ms(timeout_s), durable=durable
    )
    return queries()[query].removesuffix(b";") + b" " + clause.as_bytes(None)


def _lock_ms(timeout_s: float) -> int:
    return max(1, round(min(timeout_s * 0.9, _LONGEST_LOCK_WAIT_S) * 1000))
