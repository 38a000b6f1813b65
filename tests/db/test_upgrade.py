"""From schema 0001, in a database that its own release filled, and whose owner is no superuser."""

import asyncio
import hashlib
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import psycopg
import pytest

from sharek import ConflictError, OfferUnavailableError, SetupError, Sharek, migrate
from sharek.db.resources import ROOT
from sharek.keys import Keys
from tests.support.callers import until_blocked
from tests.support.for_releases import fill_0001
from tests.support.for_releases.fill_0001 import WIDE, at
from tests.support.networks import load, roads_of
from tests.support.programs import SHAREK, environment, run
from tests.support.rides import MINUTE, eventually, use_everything
from tests.support.schemas import as_role, as_upgraded, dump_of, execute, rows_of, schema_of, within_old

GRANTS = """
    GRANT USAGE ON SCHEMA sharek TO service, analyst;
    GRANT SELECT ON ALL TABLES IN SCHEMA sharek TO service, analyst;
    GRANT INSERT, UPDATE, DELETE ON sharek.driver, sharek.match_log, sharek.offer_log, sharek.booking TO service;
    REVOKE SELECT ON sharek._api_key FROM analyst"""
MATCH = "SELECT * FROM sharek.match('POINT(-29.99 0)', 'POINT(-29.95 0)', '30 min', 60)"


@pytest.fixture(scope="module")
def filled(fill):
    return fill("0001", fill_0001, GRANTS)


def test_the_files_of_schema_0001_never_change():
    files = [*sorted(ROOT.glob("migrations/versions/0001/*")), ROOT / "migrations/versions/0001_initial.py"]
    files.append(ROOT / "tests/db/dumps/0001.sql.gz")
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in files))
    assert digest.hexdigest() == "624af87c10ece52384e175a2528057c02e722586280f3cd01e4b587c0585e8c9"


def test_every_row_is_kept_and_the_offers_are_the_same(old, filled):
    columns, before = rows_of(old)
    assert all(before.values())
    with pytest.raises(SetupError, match="Run `sharek init`"):
        Sharek.connect(old)
    in_sql = execute(old, MATCH)

    run(SHAREK, "init", "--database", as_role(old, "owner"))

    assert rows_of(old, columns)[1] == before
    assert execute(old, MATCH) == in_sql != []
    with Sharek.connect(old) as service:
        assert sum(map(len, filled["answers"]["offers"])) > 10
        assert within_old(fill_0001.answers(service), filled["answers"]) == as_upgraded(filled["answers"])
        assert Keys(service._database).find(filled["key"]).name == "app"


def test_old_bookings_stay_private_and_go_on_to_their_ends(upgraded, filled):
    bookings, ids = upgraded.bookings, filled["bookings"]

    def is_offered(name):
        others = [driver.id for driver in upgraded.drivers.list() if driver.id != name]
        return bool(upgraded.match(at(4, 1), at(5, 1), **WIDE, max_delay=60 * MINUTE, exclude=others).offers)

    def stops(name):
        return [(stop.kind, stop.on_board) for stop in upgraded.drivers.itinerary(name).stops]

    waiting = bookings.get(ids["waiting"])
    assert bookings.create(waiting.match_id, "waiting", key="key of waiting") == waiting
    assert (waiting.pickup_by, waiting.arrive_by) == tuple(waiting.confirmed_at + n * MINUTE for n in (30, 60))
    assert waiting.arrive_at - waiting.pickup_at == timedelta(seconds=300)
    assert stops("waiting") == [("start", 0), ("pickup", 2), ("drop_off", 0), ("destination", 0)]
    assert stops("on board") == [("start", 1), ("drop_off", 0), ("destination", 0)]
    assert not any(map(is_offered, ["waiting", "on board", "arrived"]))
    assert upgraded.route(bookings.get(ids["completed"]).match_id, "completed").ride.length_m == 3000
    with pytest.raises(ConflictError, match="2 seat"):
        upgraded.drivers.register(at(0, 0), at(9, 0), driver_id="waiting", seats=1)
    with pytest.raises(ConflictError, match="live booking"):
        upgraded.drivers.unregister("on board")

    assert upgraded.drivers.register(at(3, 4), at(9, 4), driver_id="orphaned").status == "booked"
    bookings.pick_up(ids["waiting"])
    bookings.cancel(ids["stranded"])
    for name in ("waiting", "on board", "arrived", "orphaned"):
        bookings.complete(ids[name])
    assert bookings.live() == []
    assert all(map(is_offered, ["waiting", "on board", "orphaned"]))
    assert "arrived" not in [driver.id for driver in upgraded.drivers.list()]


def test_a_key_that_was_stored_with_its_quotes_loses_them_unless_that_one_is_taken(old, filled):
    keys = {"waiting": r'"a\"b"', "on board": '"key of arrived"'}
    with psycopg.connect(old) as db:
        for name, key in keys.items():
            db.execute("UPDATE sharek.booking SET idempotency_key = %s WHERE driver_id = %s", [key, name])
    migrate(old)
    stored = dict(execute(old, "SELECT driver_id, idempotency_key FROM sharek.booking"))
    assert [stored[name] for name in (*keys, "arrived")] == ['a"b', '"key of arrived"', "key of arrived"]


def test_the_map_and_the_reports_are_the_same(old, filled):
    execute(old, "UPDATE sharek.edge SET forward_ms = length_cm * (1 + id % 2) / 2")
    roads = "SELECT json_array_length(f -> 'geometry' -> 'coordinates'), f -> 'properties' FROM json_array_elements("
    roads += "sharek._roads_within(-31, -1, -29, 1)::json -> 'features') AS f"
    before = execute(old, roads)
    migrate(old)
    assert (execute(old, roads), len(before)) == (before, 2)
    assert execute(old, "SELECT runs, rides FROM sharek.occupancy_by_day") == [(1, 1)]


def test_an_open_offer_can_be_booked_unless_its_trip_has_changed(upgraded, filled):
    assert upgraded.bookings.create(filled["offers"]["offered"], "offered").price == Decimal("10.00")
    upgraded.drivers.register(at(9, 8), at(0, 8), driver_id="turned")
    with pytest.raises(OfferUnavailableError, match="another trip"):
        upgraded.bookings.create(filled["offers"]["turned"], "turned")


def test_an_open_offer_is_refused_if_a_new_network_makes_it_dearer(upgraded, old, filled):
    corners = [(0, 7), (9, 7), (9, 8), (0, 8)]
    with Sharek.connect(old) as owner:
        load(owner, roads_of([(n, n + 1, [at(*corners[n]), at(*corners[n + 1])], 72, 72) for n in range(3)]))
    with pytest.raises(OfferUnavailableError, match="new road network"):
        upgraded.bookings.create(filled["offers"]["offered"], "offered")


@pytest.mark.parametrize("is_strict", [False, True], ids=["usual", "functions not public"])
@pytest.mark.parametrize("by", ["owner", "none"], ids=["by the owner", "by a superuser"])
def test_the_three_roles_need_no_new_grant(old, by, is_strict):
    if is_strict:
        execute(
            as_role(old, by),
            "ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;"
            "REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA sharek FROM PUBLIC;"
            "GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA sharek TO service, analyst",
        )
    migrate(as_role(old, by))

    with Sharek.connect(as_role(old, "service")) as service:
        use_everything(service, at)
        with pytest.raises(SetupError, match="lacks a grant"):
            service.settings.update(currency="USD")
    execute(as_role(old, "service"), "DELETE FROM sharek._receipt RETURNING *")
    with psycopg.connect(as_role(old, "analyst"), autocommit=True) as analyst:
        assert analyst.execute(MATCH).fetchall()
        for (view,) in analyst.execute("SELECT viewname FROM pg_views WHERE schemaname = 'sharek'").fetchall():
            analyst.execute(f"TABLE sharek.{view}")
        for forbidden in (
            "TABLE sharek._api_key",
            "TABLE sharek._receipt",
            "DELETE FROM sharek._trip",
            "SELECT sharek.maintain()",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                analyst.execute(forbidden)
    migrate(as_role(old, "owner"))
    with Sharek.connect(as_role(old, "owner")) as owner:
        assert owner.settings.update(overdue_after=timedelta(days=3)).overdue_after.days == 3


def test_users_views_and_foreign_keys_survive(old):
    public = [name for name in rows_of(old)[0] if not name.startswith("_")]
    views = {f"my_{name}": f"TABLE sharek.{name}" for name in public}
    views |= {"my_match": MATCH, "my_road": "SELECT sharek.is_on_road('POINT(-30 0)')"}
    execute(old, ";".join(f"CREATE VIEW {name} AS {query}" for name, query in views.items()))
    execute(
        old,
        """CREATE MATERIALIZED VIEW kept AS TABLE sharek.savings_by_day;
        CREATE TABLE invoice (
            booking uuid REFERENCES sharek.booking, match uuid REFERENCES sharek.match_log,
            driver text COLLATE "C" REFERENCES sharek.driver, edge integer REFERENCES sharek.edge,
            key text REFERENCES sharek.booking (idempotency_key),
            FOREIGN KEY (match, driver) REFERENCES sharek.offer_log);
        INSERT INTO invoice SELECT id, match_id, driver_id, 1, idempotency_key
        FROM sharek.booking WHERE driver_id = 'waiting'""",
    )

    def mine():
        rows = {
            name: execute(old, f"SELECT v::text FROM {name} AS v ORDER BY 1") for name in [*views, "invoice", "kept"]
        }
        return rows, execute(old, "SELECT conname FROM pg_constraint WHERE conrelid = 'invoice'::regclass ORDER BY 1")

    before = mine()
    migrate(as_role(old, "owner"))
    execute(old, "REFRESH MATERIALIZED VIEW kept")
    assert mine() == before


@pytest.mark.parametrize("victim", ["program", "connection"])
def test_a_killed_upgrade_changes_nothing(old, victim):
    before = dump_of(old)
    with psycopg.connect(old) as reader, psycopg.connect(old, autocommit=True) as db:
        reader.execute("COMMENT ON FUNCTION sharek.match IS 'held'")  # The tables have been changed when it gets here.
        with subprocess.Popen([SHAREK, "init", "--database", old], env=environment()) as init:
            pid = asyncio.run(until_blocked(db))
            init.kill() if victim == "program" else db.execute("SELECT pg_terminate_backend(%s)", [pid])
        assert init.returncode != 0
        reader.rollback()
        eventually(lambda: not db.execute("SELECT FROM pg_stat_activity WHERE pid = %s", [pid]).rowcount)
    assert dump_of(old) == before
    migrate(old)
    Sharek.connect(old).close()


def test_an_upgrade_gives_way_to_an_open_transaction_and_does_not_deadlock(old):
    with ThreadPoolExecutor() as threads, psycopg.connect(old) as app, psycopg.connect(old, autocommit=True) as db:
        app.execute("SELECT FROM sharek.booking")
        upgrade = threads.submit(migrate, old)
        asyncio.run(until_blocked(db))
        assert app.execute(MATCH).fetchall()
        app.commit()
        upgrade.result()
    Sharek.connect(old).close()


@pytest.mark.parametrize("way", ["init", "psql"])
def test_an_upgraded_schema_equals_a_new_one(old, databases, binaries, way):
    if way == "init":
        migrate(as_role(old, "owner"))
    else:
        script = run(SHAREK, "init", "--sql", "--from", "0001")
        run(binaries / "psql", "--set=ON_ERROR_STOP=1", as_role(old, "owner"), input=script)
    assert schema_of(old).splitlines() == schema_of(databases.create()).splitlines()
    with Sharek.connect(as_role(old, "service")) as service:
        use_everything(service, at)


def test_an_upgrade_by_a_superuser_takes_ids_out_of_the_statistics(old):
    sampled = "SELECT tablename FROM pg_stats AS s WHERE schemaname = 'sharek' AND s::text LIKE '%on board%'"
    execute(old, "ANALYZE")
    assert execute(old, sampled)
    migrate(old)
    assert execute(old, sampled) == []
