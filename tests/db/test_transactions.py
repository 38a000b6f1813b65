import os
import sys
from contextlib import suppress

import psycopg
import pytest
from psycopg_pool import ConnectionPool

from sharek import InvalidInputError, Sharek, SharekError, migrate
from tests.support.networks import grid, load
from tests.support.programs import run
from tests.support.rides import ask

# A commit that waits for a lock, which only another greenlet can free.
UNDER_GEVENT = """
from gevent import monkey; monkey.patch_all()
import sys, gevent, psycopg
from datetime import timedelta
from sharek import Sharek, TimedOutError
from sharek.testing import Town

def register(service, name):
    try:
        return service.drivers.register(Town().at(1, 1), Town().at(5, 5), driver_id=name).id
    except TimedOutError:
        return "timed out"

with psycopg.connect(sys.argv[1], autocommit=True) as db:
    db.execute("SELECT pg_advisory_lock(7)")
    patient = gevent.spawn(register, Sharek(sys.argv[1], timeout=timedelta(seconds=20)), "patient")
    waiting = "SELECT FROM pg_stat_activity WHERE wait_event = 'advisory' AND query LIKE 'COMMIT%'"
    while not patient.ready() and not db.execute(waiting).rowcount:
        gevent.sleep(0.01)
    db.execute("SELECT pg_advisory_unlock(7)")
    print(patient.get())
    print(register(Sharek(sys.argv[1], timeout=timedelta(seconds=0.5)), "slow"))
"""


@pytest.fixture
def on_commit(db):
    """Has each commit run some PL/pgSQL for each row that it inserts into a table."""

    def install(table, body):
        db.execute(f"""
            CREATE FUNCTION public.spy() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body}; RETURN NULL; END $$;
            CREATE CONSTRAINT TRIGGER spy AFTER INSERT ON {table} INITIALLY DEFERRED
                FOR EACH ROW EXECUTE FUNCTION public.spy()""")

    yield install
    db.execute("DROP FUNCTION public.spy CASCADE")


def backend_of(service):
    with service._database.transaction() as session:
        return session.execute(b"SELECT pg_backend_pid() AS pid")[0].pid


def test_only_a_match_of_its_own_commits_without_waiting_for_the_disk(sharek_url, db, at, on_commit):
    on_commit("sharek.match_log", "PERFORM pg_notify('commits', current_setting('synchronous_commit'))")
    db.execute("LISTEN commits")
    url = f"{sharek_url}&options=-csynchronous_commit%3Don"
    with Sharek(url) as durable, Sharek(url, durable_log=False) as relaxed:
        ask(durable, at(2, 5), at(5, 5))
        ask(relaxed, at(2, 5), at(5, 5))
        with psycopg.connect(url) as caller:
            ask(relaxed.within(caller), at(2, 5), at(5, 5))
        with relaxed._database.transaction() as session:
            assert session.execute(b"SHOW synchronous_commit") == [("on",)]
    assert [note.payload for note in db.notifies(timeout=20, stop_after=3)] == ["on", "off", "on"]


def test_a_slow_log_outlasts_the_roles_own_time_limit(sharek_url, db, at):
    db.execute("ALTER TABLE sharek.match_log ADD CONSTRAINT slow CHECK (pg_sleep(0.6) IS NOT NULL) NOT VALID")
    try:
        with Sharek(f"{sharek_url}&options=-cstatement_timeout%3D500") as service:
            match = ask(service, at(2, 5), at(5, 5))
    finally:
        db.execute("ALTER TABLE sharek.match_log DROP CONSTRAINT slow")
    assert db.execute("SELECT id FROM sharek.match_log").fetchall() == [(match.id,)]


def test_under_gevent_a_slow_commit_lets_others_run_and_keeps_the_timeout(sharek_url, db, on_commit):
    on_commit("sharek.driver", "PERFORM pg_advisory_xact_lock(7), pg_sleep(CASE NEW.id WHEN 'slow' THEN 30 END)")
    try:
        assert run(sys.executable, "-c", UNDER_GEVENT, sharek_url).splitlines() == ["patient", "timed out"]
    finally:
        db.execute("""SELECT pg_cancel_backend(pid) FROM pg_stat_activity
                      WHERE datname = current_database() AND wait_event = 'PgSleep'""")


def test_a_commit_that_fails_is_not_acknowledged(service, at, on_commit):
    on_commit("sharek.driver", "RAISE 'not today'")
    with pytest.raises(SharekError, match="not today"):
        service.drivers.register(at(1, 1), at(5, 5))
    assert service.drivers.list() == []


def test_a_transaction_with_a_failed_statement_is_not_acknowledged(service):
    failure = pytest.raises(SharekError, match="nothing was stored")
    with failure, service._database.transaction() as session, suppress(psycopg.Error):
        session.execute(b"SELECT 1 / 0")


def test_statements_are_prepared_on_its_own_connections_and_on_no_borrowed_one(sharek_url, at):
    def prepared_by(service):
        ask(service, at(2, 5), at(5, 5))
        with service._database.transaction() as session:
            return bool(session.execute(b"SELECT name FROM pg_prepared_statements"))

    with Sharek(sharek_url) as own, ConnectionPool(sharek_url, min_size=1) as pool, psycopg.connect(sharek_url) as db:
        assert [*map(prepared_by, (own, Sharek(pool), own.within(db)))] == [True, False, False]


def test_prepared_statements_outlive_a_schema_that_is_made_again(blank, blank_url, at):
    for _ in range(2):
        load(blank, grid(8, at), 36)
        assert ask(blank, at(2, 5), at(5, 5)).reason == "no_drivers"
        with psycopg.connect(blank_url) as db:
            db.execute("DROP SCHEMA sharek CASCADE")
        migrate(blank_url)


def test_the_connection_that_was_used_last_is_used_next(sharek_url):
    with Sharek(sharek_url) as service:
        with service._database.transaction():
            other = backend_of(service)
        assert backend_of(service) == backend_of(service) != other


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_leaves_its_parents_connections_alone(sharek_url):
    with Sharek(sharek_url) as service:
        parents = backend_of(service)
        if not (child := os.fork()):
            is_own = False
            try:
                is_own = backend_of(service) != parents
                service.close()
            finally:
                os._exit(0 if is_own else 1)
        assert os.waitpid(child, 0)[1] == 0
        assert backend_of(service) == parents


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("postgresql://me:secret@/sharek?host={}&ssl=require", "`ssl`.*sslmode"),
        ("postgresql+psycopg://me:secret@/sharek?pgbouncer=true&host={}", "`pgbouncer`"),
        ("host={} pool_mode=transaction", "`pool_mode`"),
    ],
)
def test_an_unknown_parameter_of_a_url_is_named(url, words, tmp_path):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        Sharek(url.format(tmp_path))
    assert "password" not in str(refusal.value)
