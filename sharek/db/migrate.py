"""Creates and upgrades the schema, through Alembic."""

import io
import threading
from collections.abc import Callable

import psycopg
import sqlalchemy
from alembic import command
from alembic.config import Config

from sharek.db.database import Database
from sharek.db.failures import translate
from sharek.db.pools import Source, pool_for
from sharek.db.resources import ROOT
from sharek.db.version import stored_version

_CONNECT_TIMEOUT_S = 10.0
_ONE_AT_A_TIME = threading.Lock()  # Alembic keeps its context in module globals.


def migrate(database: Source) -> None:
    """Create the extensions and SHAREK's schema, or bring it up to date. Safe to repeat, or to race."""
    target = Database(pool_for(database, 1, _CONNECT_TIMEOUT_S), _CONNECT_TIMEOUT_S, check_schema=False)
    try:
        with _ONE_AT_A_TIME, target.transaction(long=True) as session:
            stored_version(session)
            _upgrade(session.connection)
    finally:
        target.close()


def migration_sql() -> str:
    """What `migrate` runs on an empty database, as a script for psql."""
    script = io.StringIO()
    with _ONE_AT_A_TIME:
        command.upgrade(_config(Config(output_buffer=script)), "head", sql=True)
    return script.getvalue()


def run_script(execute: Callable[[sqlalchemy.TextClause], object], pattern: str) -> None:
    """For migrations: run files of sql/schema, in the order of their names."""
    for path in sorted((ROOT / "sql" / "schema").glob(pattern)):
        execute(sqlalchemy.text(path.read_text("utf-8").strip().removesuffix(";").replace(":", r"\:")))


def _config(config: Config) -> Config:
    config.set_main_option("script_location", str(ROOT / "migrations").replace("%", "%%"))
    return config


def _upgrade(connection: psycopg.Connection[object]) -> None:
    """Alembic works inside the transaction that is open, and leaves its end to us."""
    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=lambda: connection,
        poolclass=sqlalchemy.StaticPool,
        pool_reset_on_return=None,
        use_native_hstore=False,
    )
    engine.dialect.do_rollback = lambda dbapi_connection: None  # type: ignore[method-assign]
    try:
        with engine.connect() as wrapped, wrapped.begin() as unfinished:
            command.upgrade(_config(Config(attributes={"connection": wrapped})), "head")
            unfinished.close()
    except sqlalchemy.exc.DBAPIError as error:
        if isinstance(error.orig, psycopg.Error):
            raise translate(error.orig) from error
        raise
