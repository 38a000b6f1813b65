"""Where connections come from: a URL, a SQLAlchemy engine or a psycopg pool."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import psycopg
import psycopg_pool
import sqlalchemy
from sqlalchemy.pool import PoolProxiedConnection, QueuePool

from sharek.db.url import connection_options
from sharek.errors import InvalidInputError, TimedOutError, UnavailableError

Source: TypeAlias = "str | sqlalchemy.Engine | psycopg_pool.ConnectionPool[Any]"
_EXHAUSTED = "No database connection came free in time. Try again, or use a larger pool."


class Loan(NamedTuple):
    connection: psycopg.Connection[Any]
    give_back: Callable[[], None]


class Pool(Protocol):
    def borrow(self) -> Loan: ...

    def close(self) -> None:
        """Close what SHAREK opened. A caller's engine or pool stays open."""


def pool_for(source: Source, size: int, timeout_s: float) -> Pool:
    if isinstance(source, psycopg_pool.ConnectionPool):
        return _PsycopgPool(source, timeout_s)
    if isinstance(source, sqlalchemy.Engine):
        require_psycopg(source.dialect)
        return _SqlalchemyPool(source.raw_connection, lambda: None)
    options = connection_options(source, timeout_s)

    def connect() -> Any:
        return psycopg.connect(**options, autocommit=True)

    # This pool connects in the caller's thread, so a refusal comes at once, and with its cause.
    own = QueuePool(connect, size, max_overflow=0, timeout=timeout_s, use_lifo=True, reset_on_return=None)
    return _SqlalchemyPool(own.connect, own.dispose)


def require_psycopg(dialect: sqlalchemy.Dialect) -> None:
    if dialect.driver != "psycopg":
        raise InvalidInputError(
            f"SHAREK shares connections of psycopg 3 (postgresql+psycopg://), not of {dialect.driver}. "
            "Change the engine's driver, or give SHAREK a URL."
        )


class _SqlalchemyPool:
    def __init__(self, connect: Callable[[], PoolProxiedConnection], close: Callable[[], None]) -> None:
        self._connect, self._close = connect, close

    def borrow(self) -> Loan:
        try:
            proxy = self._connect()
        except sqlalchemy.exc.TimeoutError:
            raise TimedOutError(_EXHAUSTED) from None
        except sqlalchemy.exc.DBAPIError as error:
            raise UnavailableError(f"The database is not available: {error.orig}") from None
        connection: Any = proxy.dbapi_connection
        return Loan(connection, lambda: proxy.invalidate() if connection.closed else proxy.close())

    def close(self) -> None:
        self._close()


class _PsycopgPool:
    def __init__(self, pool: psycopg_pool.ConnectionPool[Any], timeout_s: float) -> None:
        self._pool, self._timeout_s = pool, timeout_s

    def borrow(self) -> Loan:
        try:
            connection = self._pool.getconn(self._timeout_s)
        except psycopg_pool.PoolTimeout:
            raise TimedOutError(_EXHAUSTED) from None
        return Loan(connection, lambda: self._pool.putconn(connection))

    def close(self) -> None:
        pass
