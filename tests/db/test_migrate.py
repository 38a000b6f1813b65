import subprocess

import psycopg
import pytest
import sqlalchemy
from alembic.script import ScriptDirectory

from sharek import SetupError, Sharek, migrate, tables
from sharek.db.resources import ROOT
from sharek.db.version import SCHEMA_VERSION
from tests.support.programs import SHAREK, environment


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
    functions = "SELECT proname, prosrc, proconfig FROM pg_proc WHERE pronamespace = 'sharek'::regnamespace ORDER BY 1"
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


def test_the_models_agree_with_the_migrations(sharek_url):
    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(sharek_url))
    inspector, models = sqlalchemy.inspect(engine), tables.MatchRow.metadata.tables.values()
    public = {name for name in inspector.get_table_names("sharek") if not name.startswith("_")}
    views = {"fleet", "trips", "stops"}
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
