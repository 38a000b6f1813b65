import asyncio
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest
import sqlalchemy
from alembic.script import ScriptDirectory

from sharek import SetupError, Sharek, migrate, tables
from sharek.db.resources import ROOT
from sharek.db.version import SCHEMA_VERSION
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support.callers import until_blocked
from tests.support.programs import SHAREK, environment
from tests.support.rides import ask, eventually, offered, use_everything
from tests.support.schemas import schema_of

pytestmark = pytest.mark.slow

at = Town().at
ANOTHER_VERSION = """
    CREATE OR REPLACE FUNCTION sharek._code_version() RETURNS text LANGUAGE sql IMMUTABLE RETURN 'another';
    CREATE FUNCTION sharek._left_behind(run sharek._run) RETURNS integer LANGUAGE sql RETURN 1"""


def test_init_is_safe_to_race_and_to_repeat(sharek_new_database, cli):
    url = sharek_new_database(migrated=False)
    assert "Run `sharek init`" in cli("drivers", "list", url=url, status=1).stderr
    racers = [subprocess.Popen([SHAREK, "init", "--database", url], env=environment()) for _ in range(3)]
    assert [racer.wait() for racer in racers] == [0, 0, 0]
    cli("config", "set", "currency", "EUR", url=url)
    cli("init", url=url)
    assert "EUR" in cli("config", url=url).stdout


def test_the_printed_migration_makes_the_same_schema(sharek_new_database, cli, db):
    url = sharek_new_database(migrated=False)
    functions = """SELECT proname, prosrc, proconfig FROM pg_proc
                   WHERE pronamespace = 'sharek'::regnamespace ORDER BY 1, 2"""
    with psycopg.connect(url, autocommit=True) as other:
        other.execute(cli("init", "--sql", url=None).stdout)
        assert other.execute(functions).fetchall() == db.execute(functions).fetchall()
    Sharek.connect(url).close()


def test_the_code_expects_the_last_migration():
    assert ScriptDirectory(str(ROOT / "migrations")).get_heads() == [SCHEMA_VERSION]


@pytest.mark.parametrize(("version", "advice"), [("9999", "Upgrade the sharek package"), ("0000", "Run `sharek init`")])
def test_another_schema_version_gets_advice(blank_url, version, advice):
    with psycopg.connect(blank_url) as db:
        db.execute("UPDATE sharek.schema_version SET version_num = %s", [version])
    with pytest.raises(SetupError, match=advice):
        Sharek.connect(blank_url)
    if version > SCHEMA_VERSION:
        with pytest.raises(SetupError, match=advice):
            migrate(blank_url)


def test_a_worker_notices_the_functions_of_another_version_and_init_mends_them(blank, blank_url, sharek_new_database):
    reset(blank)
    with psycopg.connect(blank_url, autocommit=True) as db:
        db.execute(f"{ANOTHER_VERSION}; CREATE VIEW mine AS SELECT * FROM sharek.stops, sharek.maintain()")
    for work in (lambda: ask(blank, at(2, 5), at(5, 5)), lambda: Sharek.connect(blank_url)):
        with pytest.raises(SetupError, match=r"another version.*sharek init"):
            work()
    migrate(blank_url)
    use_everything(blank, at)
    with psycopg.connect(blank_url) as db:
        db.execute("DROP VIEW mine")
    assert schema_of(blank_url) == schema_of(sharek_new_database())


@pytest.mark.parametrize("is_other_version", [False, True])
def test_init_runs_beside_matches_and_moves(blank, blank_url, is_other_version):
    reset(blank)
    blank.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    stop, rounds = threading.Event(), []

    def work(step):
        while not stop.is_set():
            with suppress(*[SetupError] * is_other_version):
                assert step()
                rounds.append(step)

    def match():
        return offered(ask(blank, at(2, 5), at(5, 5))) == [("d", 100, 5)]

    with ThreadPoolExecutor() as threads, psycopg.connect(blank_url, autocommit=True) as db:
        steps = [match, match, lambda: blank.drivers.move("d", at(2, 6)), lambda: db.execute("TABLE sharek.fleet")]
        workers = [threads.submit(work, step) for step in steps]
        try:
            for _ in range(3):
                if is_other_version:
                    db.execute(ANOTHER_VERSION)
                migrate(blank_url)
                rounds.clear()
                eventually(lambda: set(rounds) == set(steps) or any(worker.done() for worker in workers))
        finally:
            stop.set()
        for worker in workers:
            worker.result()


def test_init_tries_again_when_it_loses_a_deadlock(blank_url):
    with (
        ThreadPoolExecutor() as threads,
        psycopg.connect(blank_url) as app,
        psycopg.connect(blank_url, autocommit=True) as db,
    ):
        app.execute("SET deadlock_timeout = '1 min'; TABLE sharek.savings_by_day")
        db.execute(f"ALTER DATABASE {db.info.dbname} SET deadlock_timeout = '3 s'")
        init = threads.submit(migrate, blank_url)
        asyncio.run(until_blocked(db))
        app.execute("TABLE sharek.fleet")
        app.commit()
        init.result()


@pytest.mark.parametrize("column", ["extra text", "extra integer NOT NULL DEFAULT 7"])
def test_a_new_column_in_every_table_breaks_nothing(blank, blank_url, column):
    reset(blank)
    use_everything(blank, at)  # So that the connection has plans from before.
    with psycopg.connect(blank_url, autocommit=True) as db:
        for (table,) in db.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'sharek'").fetchall():
            db.execute(f"ALTER TABLE sharek.{table} ADD {column}")
        use_everything(blank, at)
        migrate(blank_url)
        blank.drivers.register(at(2, 6), at(5, 6), driver_id="d")
        db.execute("UPDATE sharek.network SET source = 'another'")
        reset(blank)  # It imports the town again.
        use_everything(blank, at)
        blank.drivers.register(at(2, 6), at(5, 6), driver_id="d")
        query = "SELECT driver_id FROM sharek.match(ST_Point(%s, %s), ST_Point(%s, %s), '10 min', 9)"
        assert db.execute(query, [*at(2, 5), *at(5, 5)]).fetchall() == [("d",)]
        assert blank.settings.update(currency="EUR").currency == "EUR"


def test_the_models_agree_with_the_migrations(sharek_url):
    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(sharek_url))
    inspector, models = sqlalchemy.inspect(engine), tables.MatchRow.metadata.tables.values()
    public = {name for name in inspector.get_table_names("sharek") if not name.startswith("_")}
    views = {
        "fleet",
        "trips",
        "stops",
        "events",
        "traffic",
        "standing_requests",
        "shifts",
        "sheets",
        "calendar",
        "ledger",
    }
    assert {model.name for model in models} == public - {"driver", "schema_version"} | views
    for model in models:
        is_view = model.name in views
        stored = {
            (column["name"], column["type"].compile(engine.dialect).split(" COLLATE")[0], is_view or column["nullable"])
            for column in inspector.get_columns(model.name, "sharek")
            if not column["comment"].startswith("Internal")
        }
        assert {(c.name, c.type.compile(engine.dialect), is_view or c.nullable) for c in model.columns} == stored
        if not is_view:
            key = inspector.get_pk_constraint(model.name, "sharek")["constrained_columns"]
            assert [column.name for column in model.primary_key] == key
    engine.dispose()
