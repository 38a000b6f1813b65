"""Work inside a transaction that belongs to the caller."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeAlias

import psycopg

from sharek.db.failures import translate
from sharek.db.pools import require_psycopg
from sharek.db.session import Session
from sharek.errors import InvalidInputError

if TYPE_CHECKING:
    import sqlalchemy.orm

Joinable: TypeAlias = "psycopg.Connection[Any] | sqlalchemy.Connection | sqlalchemy.orm.Session"


class Joined:
    """Each block is a savepoint, so a refusal leaves the caller's transaction usable. It never commits."""

    is_joined = True

    def __init__(self, session: Session) -> None:
        self._session = session

    @contextmanager
    def transaction(self, *, snapshot: bool = False, long: bool = False, durable: bool = True) -> Iterator[Session]:
        try:
            self._session.rows("savepoint")
        except psycopg.errors.NoActiveSqlTransaction:
            raise InvalidInputError("This connection is in autocommit mode. Begin a transaction.") from None
        except psycopg.Error as error:
            raise translate(error) from error
        try:
            yield self._session
            self._session.rows("release_savepoint")
        except BaseException as error:
            with suppress(psycopg.Error):
                self._session.rows("undo_savepoint")
                self._session.rows("release_savepoint")
            if isinstance(error, psycopg.Error):
                raise translate(error) from error
            raise

    def vacuum(self, query: str) -> None:
        """Left to autovacuum, since no transaction may hold a VACUUM."""


def session_on(caller: Joinable) -> Session:
    import sqlalchemy

    found: Any = caller
    if hasattr(found, "get_bind"):  # an ORM session, known without importing the ORM
        found = found.connection()
    if isinstance(found, sqlalchemy.Connection):
        require_psycopg(found.dialect)
        if not found.in_transaction():
            found.begin()  # or its commit() would pass over what SHAREK wrote
        found = found.connection.driver_connection
    if not isinstance(found, psycopg.Connection):
        raise InvalidInputError(
            f"Expected a psycopg connection, or a SQLAlchemy connection or session, not {type(caller).__name__}."
        )
    return Session(found)
