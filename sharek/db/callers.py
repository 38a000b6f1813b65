"""What a caller may hand to `within`, and the psycopg connection that holds its transaction just now."""

from typing import TYPE_CHECKING, Any, TypeAlias

import psycopg
from psycopg.pq import TransactionStatus

from sharek.db.pools import no_connection, require_psycopg
from sharek.errors import InvalidInputError

if TYPE_CHECKING:
    import sqlalchemy
    from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession, async_scoped_session
    from sqlalchemy.orm import Session, scoped_session

Joinable: TypeAlias = "psycopg.Connection[Any] | sqlalchemy.Connection | Session | scoped_session[Any]"
AsyncJoinable: TypeAlias = "psycopg.AsyncConnection[Any] | AsyncConnection | AsyncSession | async_scoped_session[Any]"


def check_joinable(caller: object, *, is_async: bool) -> None:
    if isinstance(caller, psycopg.AsyncConnection if is_async else psycopg.Connection):
        return
    # SQLAlchemy's classes are known by their attributes, since they are slow to import.
    found = unscoped(caller)
    if is_async:
        found = getattr(found, "sync_session", None) or getattr(found, "sync_connection", None)
    elif hasattr(found, "sync_session") or hasattr(found, "sync_connection"):
        found = None
    if not hasattr(found, "in_transaction"):
        raise InvalidInputError(
            f"Expected {'an async' if is_async else 'a'} psycopg connection, or SQLAlchemy connection or session, "
            f"not {type(caller).__name__}."
        )
    if dialect := getattr(getattr(found, "bind", found), "dialect", None):
        require_psycopg(dialect)


def unscoped(caller: Any) -> Any:
    """A scoped session stands for the session of the present thread or task."""
    return caller() if hasattr(caller, "session_factory") else caller


def connection_of(caller: Any) -> psycopg.Connection[Any]:
    """A session gives its connection back at each commit, so this holds for one call only."""
    if not isinstance(caller, psycopg.Connection):
        caller = _driver_connection(caller)
    if not isinstance(caller, psycopg.Connection):
        raise InvalidInputError("This connection belongs to asyncio. Use AsyncSharek with it.")
    _check_state(caller)
    return caller


async def async_connection_of(caller: Any) -> psycopg.AsyncConnection[Any]:
    connection: psycopg.AsyncConnection[Any]
    connection = caller if isinstance(caller, psycopg.AsyncConnection) else await caller.run_sync(_driver_connection)
    _check_state(connection)
    return connection


def _driver_connection(caller: Any) -> Any:
    from sqlalchemy import exc

    try:
        connection = caller.connection() if hasattr(caller, "get_bind") else caller
        require_psycopg(connection.dialect)
        if not connection.in_transaction():
            connection.begin()  # or its commit() would pass over what SHAREK wrote
        return connection.connection.driver_connection
    except (exc.DBAPIError, exc.TimeoutError) as error:
        raise no_connection(error) from None
    except exc.SQLAlchemyError as error:
        raise InvalidInputError(f"This session or connection cannot be joined: {error}") from None


def _check_state(connection: psycopg.BaseConnection[Any]) -> None:
    if connection.autocommit and connection.pgconn.transaction_status == TransactionStatus.IDLE:
        raise InvalidInputError("This connection is in autocommit mode. Begin a transaction.")
    if connection.pgconn.pipeline_status:
        raise InvalidInputError("This connection is in pipeline mode. Call SHAREK outside the pipeline's block.")
