"""Creates and upgrades the schema, through Alembic."""

import io
import threading
from collections.abc import Callable

import psycopg
import sqlalchemy
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from sharek import checks
from sharek.db.database import Database, committed
from sharek.db.failures import translate
from sharek.db.pools import Connectable, pool_for
from sharek.db.resources import CODE, ROOT, code_version, zone_links
from sharek.db.session import Session
from sharek.db.version import stored_version
from sharek.errors import InvalidInputError

_Execute = Callable[[sqlalchemy.TextClause], object]
_CONNECT_TIMEOUT_S = 10.0
_ONE_AT_A_TIME = threading.Lock()  # Alembic keeps its context in module globals.


def migrate(database: Connectable) -> None:
    """Create the extensions and SHAREK's schema, or bring it up to date. Safe to repeat, or to race."""
    target = Database(pool_for(database, 1, _CONNECT_TIMEOUT_S), _CONNECT_TIMEOUT_S, check_schema=False)
    try:
        with _ONE_AT_A_TIME:
            committed(target, _upgrade, long=True)
    finally:
        target.close()


def migration_sql(start: str | None = None) -> str:
    """What `migrate` runs on a database whose schema has the version `start`, or on an empty one, for psql."""
    known = sorted(step.revision for step in ScriptDirectory.from_config(_config(Config())).walk_revisions())
    if start is not None and start not in known:
        raise InvalidInputError(f"{checks.shown(start)} is not a version of the schema. There are {', '.join(known)}.")
    script = io.StringIO()
    with _ONE_AT_A_TIME:
        command.upgrade(_config(Config(output_buffer=script)), f"{start}:head" if start else "head", sql=True)
    return script.getvalue()


def run_files(execute: _Execute, pattern: str) -> None:
    """Run SQL files, in the order of their names. Released revisions import this and `run_script` from here."""
    for path in sorted(ROOT.glob(pattern)):
        execute(sqlalchemy.text(path.read_text("utf-8").strip().removesuffix(";").replace(":", r"\:")))


def run_script(execute: _Execute, pattern: str) -> None:
    """The same for a revision's own files."""
    run_files(execute, f"migrations/versions/{pattern}")


def apply_code(execute: _Execute) -> None:
    """Make the database's functions and views those of this version."""
    for name, value in {"sharek.code_version": code_version(), "sharek.zone_links": zone_links()}.items():
        execute(sqlalchemy.text("SELECT set_config(:name, :value, true) IS NULL").bindparams(name=name, value=value))
    run_files(execute, "sql/schema/retire.sql")
    for pattern in CODE:
        run_files(execute, pattern)
    run_files(execute, "sql/schema/times.sql")
    run_files(execute, "sql/schema/finish.sql")


def _config(config: Config) -> Config:
    config.set_main_option("script_location", str(ROOT / "migrations").replace("%", "%%"))
    return config


def _upgrade(session: Session) -> None:
    """Alembic works inside the transaction that is open, and leaves its end to us."""
    stored_version(session)
    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=lambda: session.connection,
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
