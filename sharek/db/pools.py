"""Where connections come from: a URL, a SQLAlchemy engine or a psycopg pool."""

import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import psycopg
import psycopg_pool
from psycopg.pq import TransactionStatus

from sharek.db.failures import translate
from sharek.db.session import Session
from sharek.db.url import connection_options
from sharek.errors import InvalidInputError, SharekError, TimedOutError, UnavailableError
from sharek.forks import in_each_child, notice_fork

if TYPE_CHECKING:
    import sqlalchemy

Connectable: TypeAlias = "str | sqlalchemy.Engine | psycopg_pool.ConnectionPool[Any]"
_Taken: TypeAlias = tuple[psycopg.Connection[Any], Callable[[], None]]
_EXHAUSTED = "No database connection came free in time. Try again, or use a larger pool."
_LONGEST_IDLE_S = 180.0  # Cloud NATs and load balancers forget a connection after four minutes or more.


@dataclass(eq=False, slots=True)
class Loan:
    """It is made before anything is taken, so that all can be given back wherever a signal's handler raises."""

    session: Session | None = None
    put_back: Callable[[], None] | None = None


class Pool(Protocol):
    def lend(self, loan: Loan) -> Session:
        """A session on an idle connection in autocommit mode."""

    def take_back(self, loan: Loan) -> None:
        """Safe to repeat, and after a `lend` that raised."""

    def drop_idle(self) -> None:
        """Of the connections that SHAREK opened."""

    def close(self) -> None:
        """Close what SHAREK opened. A caller's engine or pool stays open."""


def pool_for(database: Connectable, size: int, timeout_s: float) -> Pool:
    if isinstance(database, psycopg_pool.ConnectionPool):
        return _CallersPool(partial(_from_pool, database, timeout_s))
    dialect = getattr(database, "dialect", None)
    if isinstance(database, psycopg_pool.AsyncConnectionPool) or getattr(dialect, "is_async", False):
        raise InvalidInputError(
            "This engine or pool belongs to asyncio, so SHAREK cannot take connections from it. Give AsyncSharek a "
            "URL, and join your transactions with `within`."
        )
    if "sqlalchemy" in sys.modules:  # It is slow to import, and a caller with an engine has done so.
        import sqlalchemy

        if isinstance(database, sqlalchemy.Engine):
            require_psycopg(database.dialect)
            return _CallersPool(partial(_from_engine, database))
    return _OwnPool(connection_options(database, timeout_s), size, timeout_s)


def require_psycopg(dialect: "sqlalchemy.Dialect") -> None:
    if dialect.driver != "psycopg":
        raise InvalidInputError(
            f"SHAREK shares connections of psycopg 3 (postgresql+psycopg://), not of {dialect.driver}. "
            "Change the engine's driver, or give SHAREK a URL."
        )


def no_connection(error: "sqlalchemy.exc.DBAPIError | sqlalchemy.exc.TimeoutError") -> SharekError:
    """Why an engine had no connection to give."""
    if hasattr(error, "orig"):
        return UnavailableError(f"The database is not available: {error.orig}")
    return TimedOutError(_EXHAUSTED)


class _Idle(NamedTuple):
    session: Session
    since: float


class _OwnPool:
    """It lends the connection that was used last, whose server process is still warm.

    psycopg's pool lends them in rotation, which costs a match a tenth to a third more processor time. It also
    connects in the background, where a refusal and its cause do not reach the caller. SQLAlchemy's loses a place for
    good if a signal's handler raises while it lends or takes back.
    """

    def __init__(self, options: dict[str, Any], size: int, timeout_s: float) -> None:
        self._options, self._size, self._timeout_s, self._is_closed = options, size, timeout_s, False
        self._start_afresh()
        in_each_child(self, _OwnPool._start_afresh)  # The connections are the parent's.

    def lend(self, loan: Loan) -> Session:
        notice_fork()
        self._admit(loan)
        while idle := self._last_used():
            if time.monotonic() - idle.since < _LONGEST_IDLE_S and _is_alive(idle.session.connection):
                loan.session = idle.session
                return loan.session
            idle.session.abandon()
        loan.session = Session(psycopg.connect(**self._options, autocommit=True), is_own=True)
        return loan.session

    def take_back(self, loan: Loan) -> None:
        session, loan.session = loan.session, None
        if session and not session.connection.closed:
            self._idle.append(_Idle(session, time.monotonic()))
        if loan in self._lent:
            self._lent.discard(loan)
            if self._returns.qsize() < self._size:
                self._returns.put(None)
        if self._is_closed:
            self.drop_idle()

    def drop_idle(self) -> None:
        notice_fork()
        while idle := self._last_used():
            idle.session.connection.close()

    def close(self) -> None:
        self._is_closed = True
        self.drop_idle()

    def _start_afresh(self) -> None:
        self._idle: list[_Idle] = []
        self._lent: set[Loan] = set()
        self._admitting = threading.Lock()
        self._returns: queue.SimpleQueue[None] = queue.SimpleQueue()  # It only wakes those who wait.

    def _admit(self, loan: Loan) -> None:
        deadline = time.monotonic() + self._timeout_s
        while True:
            with self._admitting:
                if len(self._lent) < self._size:
                    return self._lent.add(loan)
            if (left_s := deadline - time.monotonic()) <= 0:
                raise TimedOutError(_EXHAUSTED)
            with suppress(queue.Empty):
                self._returns.get(timeout=left_s)

    def _last_used(self) -> _Idle | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None


class _CallersPool:
    """Lends the caller's connections in autocommit mode, and gives them back in their own."""

    def __init__(self, take: Callable[[], _Taken]) -> None:
        self._take = take

    def lend(self, loan: Loan) -> Session:
        connection, loan.put_back = self._take()
        while not _is_alive(connection):
            connection.pgconn.finish()
            self.take_back(loan)
            connection, loan.put_back = self._take()
        if connection.pgconn.transaction_status != TransactionStatus.IDLE:
            raise InvalidInputError("The pool lent a connection that is in a transaction. Use `within` to join one.")
        loan.put_back = partial(_put_back_as, connection, connection.autocommit, loan.put_back)
        connection.autocommit = True
        loan.session = Session(connection)
        return loan.session

    def take_back(self, loan: Loan) -> None:
        put_back, loan.put_back, loan.session = loan.put_back, None, None
        if put_back:
            put_back()

    def drop_idle(self) -> None:
        pass

    def close(self) -> None:
        pass


def _put_back_as(connection: psycopg.Connection[Any], autocommit: bool, put_back: Callable[[], None]) -> None:
    if not connection.closed:
        connection.autocommit = autocommit
    put_back()


def _from_engine(engine: "sqlalchemy.Engine") -> _Taken:
    from sqlalchemy import exc

    try:
        proxy = engine.raw_connection()
    except (exc.DBAPIError, exc.TimeoutError) as error:
        raise no_connection(error) from None
    except psycopg.Error as error:
        raise translate(error) from error
    connection: Any = proxy.dbapi_connection
    return connection, lambda: proxy.invalidate() if connection.closed else proxy.close()


def _from_pool(pool: psycopg_pool.ConnectionPool[Any], timeout_s: float) -> _Taken:
    try:
        connection = pool.getconn(timeout_s)
    except psycopg_pool.PoolTimeout:
        raise TimedOutError(_EXHAUSTED) from None
    except psycopg.Error as error:
        raise translate(error) from error
    return connection, partial(pool.putconn, connection)


def _is_alive(connection: psycopg.Connection[Any]) -> bool:
    """Whether it outlived its idle time, as none does when the server restarts. This takes no round trip."""
    try:
        connection.pgconn.consume_input()
        connection.pgconn.consume_input()  # A server that ends a connection sends its reason first, and then hangs up.
    except psycopg.OperationalError:
        return False
    return not connection.closed
