"""Whether a database's schema is the one that this code was written for."""

from functools import cache

from psycopg import sql

from sharek.db.resources import code_version, queries
from sharek.db.session import Session
from sharek.errors import SetupError

SCHEMA_VERSION = "0004"


def stored_version(session: Session) -> str | None:
    """The schema's version, which must not be newer than the code's."""
    version: str | None = session.value("schema_version") if session.value("has_schema") else None
    if version is not None and version > SCHEMA_VERSION:
        raise SetupError(
            f"The database has SHAREK's schema {version}, and this code knows only {SCHEMA_VERSION}. "
            "Upgrade the sharek package."
        )
    return version


def check_version(session: Session) -> None:
    version = stored_version(session)
    if version is None:
        raise SetupError("This database has no SHAREK schema yet. Run `sharek init`.")
    if version < SCHEMA_VERSION:
        raise SetupError(
            f"The database has SHAREK's schema {version}, and this code needs {SCHEMA_VERSION}. "
            "Run `sharek init` to migrate it."
        )
    check_code(session.value("code_version"))


def check_code(stored: str) -> None:
    if stored != code_version():
        raise SetupError(
            "The database has the SQL functions of another version of SHAREK. "
            "Run `sharek init` with this version, or upgrade the sharek package."
        )


@cache
def fence() -> bytes:
    """The statement that goes before a write, and fails if the database has been upgraded under this worker."""
    return sql.SQL(queries()["expect_code"].decode()).format(own=code_version()).as_bytes(None)
