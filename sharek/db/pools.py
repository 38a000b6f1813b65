"""Where connections come from: a URL, a SQLAlchemy engine or a psycopg pool."""

import sys
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import psycopg
import psycopg_pool

from sharek.db.url import connection_options
from sharek.errors import InvalidInputError, TimedOutError, UnavailableError

if TYPE_CHECKING:
    import sqlalchemy

Source: TypeAlias = "str | sqlalchemy.Engine | psycopg_pool.ConnectionPool[Any]"
_EXHAUSTED = "No database connection came free in time. Try again, or use a larger pool."


class Loan(NamedTuple):
    """`is_own` says that nobody but SHAREK will use the connection next."""

    connection: psycopg.Connection[Any]
    give_back: Callable[[], None]
    is_own: bool = False


class Pool(Protocol):
    def borrow(self) -> Loan: ...

    def close(self) -> None:
        """Close what SHAREK opened. A caller's engine or pool stays open."""


def pool_for(source: Source, size: int, timeout_s: float) -> Pool:
    if isinstance(source, psycopg_pool.ConnectionPool):
        return _PsycopgPool(source, timeout_s)
    if "sqlalchemy" in sys.modules:  # It is slow to import, and a caller with an engine has done so.
        import sqlalchemy

        if isinstance(source, sqlalchemy.Engine):
            return _EnginePool(source)
    return _OwnPool(connection_options(source, timeout_s), size, timeout_s)


def require_psycopg(dialect: "sqlalchemy.Dialect") -> None:
    if dialect.driver != "psycopg":
        raise InvalidInputError(
            f"SHAREK shares connections of psycopg 3 (postgresql+psycopg://), not of {dialect.driver}. "
            "Change the engine's driver, or give SHAREK a URL."
        )


class _OwnPool:
    """Unlike psycopg's pool, it connects in the caller's thread, so a refusal comes at once, with its cause."""

    def __init__(self, options: dict[str, Any], size: int, timeout_s: float) -> None:
        self._options, self._timeout_s, self._is_closed = options, timeout_s, False
        self._idle: list[psycopg.Connection[Any]] = []
        self._permits: SimpleQueue[None] = SimpleQueue()
        for _ in range(size):
            self._permits.put(None)

    def borrow(self) -> Loan:
        try:
            self._permits.get(timeout=self._timeout_s)
        except Empty:
            raise TimedOutError(_EXHAUSTED) from None
        try:
            connection = self._last_used() or psycopg.connect(**self._options, autocommit=True)
        except BaseException:
            self._permits.put(None)
            raise
        return Loan(connection, partial(self._take_back, connection), True)

    def close(self) -> None:
        self._is_closed = True
        while connection := self._last_used():
            connection.close()

    def _last_used(self) -> psycopg.Connection[Any] | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None

    def _take_back(self, connection: psycopg.Connection[Any]) -> None:
        if not connection.closed:
            self._idle.append(connection)
        self._permits.put(None)
        if self._is_closed:
            self.close()


class _EnginePool:
    def __init__(self, engine: "sqlalchemy.Engine") -> None:
        require_psycopg(engine.dialect)
        self._engine = engine

    def borrow(self) -> Loan:
        from sqlalchemy import exc

        try:
            proxy = self._engine.raw_connection()
        except exc.TimeoutError:
            raise TimedOutError(_EXHAUSTED) from None
        except exc.DBAPIError as error:
            raise UnavailableError(f"The database is not available: {error.orig}") from None
        connection: Any = proxy.dbapi_connection
        return Loan(connection, lambda: proxy.invalidate() if connection.closed else proxy.close())

    def close(self) -> None:
        pass


class _PsycopgPool:
    def __init__(self, pool: psycopg_pool.ConnectionPool[Any], timeout_s: float) -> None:
        self._pool, self._timeout_s = pool, timeout_s

    def borrow(self) -> Loan:
        try:
            connection = self._pool.getconn(self._timeout_s)
        except psycopg_pool.PoolTimeout:
            raise TimedOutError(_EXHAUSTED) from None
        return Loan(connection, partial(self._pool.putconn, connection))

    def close(self) -> None:
        pass
