"""Where connections come from: a URL, a SQLAlchemy engine or a psycopg pool."""

import os
import queue
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import psycopg
import psycopg_pool
from psycopg.pq import TransactionStatus

from sharek.db.failures import translate
from sharek.db.session import Session
from sharek.db.url import connection_options
from sharek.errors import InvalidInputError, SharekError, TimedOutError, UnavailableError

if TYPE_CHECKING:
    import sqlalchemy

Source: TypeAlias = "str | sqlalchemy.Engine | psycopg_pool.ConnectionPool[Any]"
_Taken: TypeAlias = tuple[psycopg.Connection[Any], Callable[[], None]]
_EXHAUSTED = "No database connection came free in time. Try again, or use a larger pool."


class Loan(NamedTuple):
    """A session on an idle connection in autocommit mode."""

    session: Session
    give_back: Callable[[], None]


class Pool(Protocol):
    def borrow(self) -> Loan: ...

    def close(self) -> None:
        """Close what SHAREK opened. A caller's engine or pool stays open."""


def pool_for(source: Source, size: int, timeout_s: float) -> Pool:
    if isinstance(source, psycopg_pool.ConnectionPool):
        return _CallersPool(partial(_from_pool, source, timeout_s))
    if "sqlalchemy" in sys.modules:  # It is slow to import, and a caller with an engine has done so.
        import sqlalchemy

        if isinstance(source, sqlalchemy.Engine):
            require_psycopg(source.dialect)
            return _CallersPool(partial(_from_engine, source))
    return _OwnPool(connection_options(source, timeout_s), size, timeout_s)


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


class _OwnPool:
    """It lends the connection that was used last, whose server process is still warm.

    psycopg's pool lends them in rotation, which costs a match a tenth to a third more processor time. It also
    connects in the background, where a refusal and its cause do not reach the caller.
    """

    def __init__(self, options: dict[str, Any], size: int, timeout_s: float) -> None:
        self._options, self._size, self._timeout_s, self._is_closed = options, size, timeout_s, False
        self._start_afresh()

    def borrow(self) -> Loan:
        if self._process != os.getpid():  # The connections are the parent's.
            self._start_afresh()
        try:
            self._permits.get(timeout=self._timeout_s)
        except queue.Empty:
            raise TimedOutError(_EXHAUSTED) from None
        try:
            while (session := self._last_used()) and not _is_alive(session.connection):
                session.abandon()
            session = session or Session(psycopg.connect(**self._options, autocommit=True))
        except BaseException as error:
            self._permits.put(None)
            if isinstance(error, psycopg.Error):
                raise translate(error) from error
            raise
        return Loan(session, partial(self._take_back, session))

    def close(self) -> None:
        self._is_closed = True
        while self._process == os.getpid() and (session := self._last_used()):
            session.connection.close()

    def _start_afresh(self) -> None:
        self._idle: list[Session] = []
        self._permits: queue.SimpleQueue[None] = queue.SimpleQueue()
        for _ in range(self._size):
            self._permits.put(None)
        self._process = os.getpid()

    def _last_used(self) -> Session | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None

    def _take_back(self, session: Session) -> None:
        if not session.connection.closed:
            self._idle.append(session)
        self._permits.put(None)
        if self._is_closed:
            self.close()


class _CallersPool:
    """Lends the caller's connections in autocommit mode, and gives them back in their own."""

    def __init__(self, take: Callable[[], _Taken]) -> None:
        self._take = take

    def borrow(self) -> Loan:
        connection, put_back = self._take()
        while not _is_alive(connection):
            connection.pgconn.finish()
            put_back()
            connection, put_back = self._take()
        if connection.pgconn.transaction_status != TransactionStatus.IDLE:
            put_back()
            raise InvalidInputError("The pool lent a connection that is in a transaction. Use `within` to join one.")
        was_autocommit, connection.autocommit = connection.autocommit, True

        def give_back() -> None:
            if not connection.closed:
                connection.autocommit = was_autocommit
            put_back()

        return Loan(Session(connection), give_back)

    def close(self) -> None:
        pass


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
