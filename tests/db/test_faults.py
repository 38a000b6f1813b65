import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import psycopg
import pytest
import sqlalchemy
from psycopg_pool import ConnectionPool

from sharek import Sharek, SharekError, TimedOutError, UnavailableError, migrate
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support.crashes import kill
from tests.support.docs import ROOT
from tests.support.networks import grid, load
from tests.support.programs import run
from tests.support.rides import ask, book, eventually, offered

at = Town().at
BRIEF = timedelta(seconds=2)  # Calls that must succeed have this limit too, however busy the machine is.
KILLED_IMPORT = """
import os, signal, sys
from sharek import Sharek
from sharek.network.store import replace_network
from sharek.testing import Town
from tests.support.networks import grid

def die_at(step):
    if step.startswith(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)

replace_network(Sharek(sys.argv[1])._database, grid(11, Town().at), 72, die_at)
"""


@pytest.fixture
def own(own_server):
    migrate(own_server.start())
    with Sharek.connect(own_server.url) as service:
        reset(service)
        service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
        yield service


def test_an_import_that_is_killed_leaves_the_old_network_and_the_next_clears_up(own, own_server):
    with psycopg.connect(own_server.url, autocommit=True) as db:
        sizes = []
        for stage in ("Building", "Storing 220", "Storing labels", "Snapping", "Snapping", "Snapping"):
            killed = subprocess.run([sys.executable, "-c", KILLED_IMPORT, own_server.url, stage], cwd=ROOT)
            assert killed.returncode == -signal.SIGKILL
            assert offered(ask(own, at(2, 5), at(5, 5))) == [("d", 100, 5)]
            own.drivers.move("d", at(2, 6))
            sizes.append(db.execute("SELECT pg_relation_size('sharek._label')").fetchone()[0])
        assert sizes[-1] < 1.2 * sizes[-3]
        load(own, grid(11, at), 72)
        assert offered(ask(own, at(2, 5), at(5, 5))) == [("d", 50, 5)]


def test_a_crash_under_load_loses_and_doubles_nothing(own, own_server):
    done, matches, bookings, failures = threading.Event(), [], [], Counter()

    def persist(call):
        while True:
            try:
                return call()
            except UnavailableError:
                failures["unavailable"] += 1
                assert not done.wait(0.05)

    def wait_for_more_bookings():
        goal = len(bookings) + 20
        eventually(lambda: len(bookings) > goal)

    def ride(row):
        name, trip = f"d{row}", (at(1, row), at(3, row))
        persist(lambda: own.drivers.register(at(0, row), at(9, row), driver_id=name))
        while not done.is_set():
            persist(lambda: own.drivers.move(name, at(0.5, row)))
            matches.append(match := persist(lambda: ask(own, *trip, max_wait=timedelta(seconds=60))))
            bookings.append(booking := persist(lambda m=match: own.bookings.create(m.id, name, key=str(m.id))))
            persist(lambda b=booking: own.bookings.get(b.id).state == "cancelled" or own.bookings.cancel(b.id))

    with ThreadPoolExecutor() as threads:
        riders = [threads.submit(ride, row) for row in (0, 2, 8, 10)]
        try:
            for _ in range(2):
                wait_for_more_bookings()
                kill(own_server)
                own_server.start()
            wait_for_more_bookings()
        finally:
            done.set()
        for rider in riders:
            rider.result()

    assert failures["unavailable"]
    with psycopg.connect(own_server.url) as db:
        assert sorted(id_ for (id_,) in db.execute("SELECT id FROM sharek.booking")) == sorted(b.id for b in bookings)
        logged = Counter(id_ for (id_,) in db.execute("SELECT match_id FROM sharek.offer_log"))
    assert {logged[match.id] for match in matches} == {1}


def test_connections_that_died_while_idle_are_replaced_unnoticed(own, own_server):
    with Sharek.connect(own_server.url, log=False) as unlogged:
        ask(unlogged, at(2, 5), at(5, 5))
        own_server.stop()
        own_server.start()
        assert ask(own, at(2, 5), at(5, 5)).offers == ask(unlogged, at(2, 5), at(5, 5)).offers


def test_a_callers_connections_that_died_while_idle_are_replaced_unnoticed(own, own_server):
    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(own_server.url))
    with ConnectionPool(own_server.url, min_size=2) as pool:
        services = [Sharek.connect(engine), Sharek.connect(pool)]
        own_server.stop()
        own_server.start()
        assert [len(service.drivers.list()) for service in services] == [1, 1]
    engine.dispose()


def test_a_wait_for_a_lock_has_a_limit(own, own_server):
    with psycopg.connect(own_server.url) as holder, Sharek.connect(own_server.url, timeout=BRIEF) as hasty:
        holder.execute("LOCK TABLE sharek.driver")
        for call in (lambda: hasty.drivers.move("d", at(1, 1)), lambda: ask(hasty, at(2, 5), at(5, 5))):
            with pytest.raises(TimedOutError, match="took too long"):
                call()
        holder.rollback()
        assert ask(hasty, at(2, 5), at(5, 5)).offers


def test_a_wait_for_the_log_has_a_limit_that_ends_with_it(own, own_server):
    with psycopg.connect(own_server.url) as holder, Sharek.connect(own_server.url, timeout=BRIEF) as hasty:
        holder.execute("LOCK TABLE sharek.match_log")
        with pytest.raises(TimedOutError, match="lock timeout"):
            ask(hasty, at(2, 5), at(5, 5))
        holder.rollback()
        assert ask(hasty, at(2, 5), at(5, 5)).offers
        with hasty._database._session(1) as session:
            assert session.execute(b"SHOW lock_timeout") == [("0",)]


def test_a_wait_for_the_pool_or_a_statement_has_a_limit(own, own_server):
    with Sharek.connect(own_server.url, timeout=BRIEF, pool_size=1) as hasty:
        with hasty._database.transaction(), pytest.raises(TimedOutError, match="connection came free"):
            hasty.drivers.list()
        with pytest.raises(TimedOutError, match="statement timeout"), hasty._database.transaction() as session:
            session.execute(b"SELECT pg_sleep(60)")
        assert hasty.drivers.list()


def test_a_wait_for_a_frozen_server_has_a_limit(own, own_server):
    with Sharek.connect(own_server.url, timeout=BRIEF) as hasty:
        with hasty._database.transaction() as session:
            backend = session.connection.info.backend_pid
        os.kill(backend, signal.SIGSTOP)
        try:
            with pytest.raises(TimedOutError, match="did not answer"):
                ask(hasty, at(2, 5), at(5, 5))
        finally:
            os.kill(backend, signal.SIGCONT)
        assert hasty.drivers.list()


def test_a_wait_for_a_connection_has_a_limit():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, socket.socket(socket.AF_UNIX) as mute:
        mute.bind(f"{folder}/.s.PGSQL.5432")
        mute.listen()
        with pytest.raises(TimedOutError, match="timeout"):
            Sharek.connect(f"postgresql:///x?host={folder}&port=5432", timeout=BRIEF)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://nobody:hunter2@/sharek?host={socket}&port=5432",
        "postgresql://nobody:hunter2@/sharek?host={empty}",
        "postgresql://nobody:hunter2%zz@/sharek?host={empty}",
        "postgresql://nobody:x@hunter2@/sharek?host={empty}",
        "postgresql://nobody:hunter2/x@/sharek?host={empty}",
        "postgresql://nobody:x/y?hunter2=z@/sharek?host={empty}",
        "postgresql:///sharek?host={empty}&password=x&hunter2=z",
        "host={empty} password=x hunter2=z",
        "postgres//nobody:hunter2@",
        "host={empty} password=hunter2 nonsense",
    ],
)
def test_no_error_shows_the_password(own, own_server, tmp_path, url):
    url = url.format(socket=own_server.socket_folder(), empty=tmp_path)
    for attempt in (Sharek.connect, migrate):
        with pytest.raises(SharekError) as refusal:
            attempt(url)
        assert "hunter2" not in "".join(traceback.format_exception(refusal.value))


def test_a_restored_dump_gives_the_same_offers(own, own_server, binaries, tmp_path):
    own.drivers.register(at(0, 5), at(9, 5), driver_id="e")
    own.drivers.register(at(9, 9), at(0, 9), driver_id="f")
    booking = book(own, at(8, 9), at(7, 9))
    copy = own_server.url.replace("/sharek?", "/restored?")
    run(binaries / "pg_dump", "--format=custom", "--file", tmp_path / "dump", own_server.url)
    run(binaries / "psql", own_server.url, "-c", "CREATE DATABASE restored")
    run(binaries / "pg_restore", "--exit-on-error", "--dbname", copy, tmp_path / "dump")
    with Sharek.connect(copy) as restored:
        assert offered(ask(restored, at(2, 5), at(5, 5))) == [("d", 100, 5), ("e", 200, 3)]
        assert restored.bookings.live() == [booking]
