import os
import time
from datetime import timedelta

import psycopg
import pytest

from sharek import Sharek, migrate
from sharek.db import replicas
from sharek.server.private import PrivateServer, server_account
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support.programs import run
from tests.support.rides import ask, eventually, offered

at = Town().at


@pytest.fixture
def standby(own_server, binaries, tmp_path):
    migrate(own_server.url)
    with Sharek.connect(own_server.url) as primary:
        reset(primary)
        primary.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    server = PrivateServer(tmp_path)
    run(binaries / "pg_basebackup", "-d", own_server.url, "-D", server.data, "-R", "--checkpoint=fast", "--no-sync")
    with psycopg.connect(own_server.url, autocommit=True) as db:
        db.execute("DROP ROLE IF EXISTS copier; CREATE ROLE copier LOGIN REPLICATION PASSWORD 'copier'")
    with (own_server.data / "pg_hba.conf").open("a") as access:
        access.write("local replication copier scram-sha-256\n")
    run(binaries / "psql", own_server.url, "-c", "SELECT pg_reload_conf()")
    source = f"host={own_server.socket_folder()} port=5432 user=copier password=copier"
    (server.data / "postgresql.auto.conf").write_text(f"primary_conninfo = '{source}'\n")
    for path in (server.data, *server.data.rglob("*")):
        os.chown(path, server_account().pw_uid, -1)
    server.start()
    yield server
    server.stop("immediate")


def connect(own_server, standby, lag_s):
    return Sharek.connect(own_server.url, replicas=[standby.url], max_replica_lag=timedelta(seconds=lag_s))


def wait_s(service):
    return offered(ask(service, at(2, 5), at(5, 5)))[0][1]


def pause(standby):
    with psycopg.connect(standby.url, autocommit=True) as db:
        db.execute("SELECT pg_wal_replay_pause()")
        eventually(lambda: db.execute("SELECT pg_get_wal_replay_pause_state()").fetchone() == ("paused",))


def has_caught_up(own_server, standby):
    with psycopg.connect(own_server.url) as primary, psycopg.connect(standby.url) as replica:
        position = primary.execute("SELECT pg_current_wal_flush_lsn()").fetchone()
        return replica.execute("SELECT pg_last_wal_replay_lsn() >= %s", position).fetchone()[0]


def test_matches_are_read_from_the_replica_and_writes_go_to_the_primary(own_server, standby):
    eventually(lambda: has_caught_up(own_server, standby))
    with connect(own_server, standby, 3600) as service:
        assert wait_s(service) == 100
        pause(standby)
        service.drivers.move("d", at(2, 7))
        match = ask(service, at(2, 5), at(5, 5))
        assert offered(match) == [("d", 100, 5)]  # as the paused replica still has it
        assert service.bookings.create(match.id, "d").wait.seconds == 200  # as the primary has it


def test_a_replica_that_lags_is_passed_over(own_server, standby):
    with connect(own_server, standby, 0.3) as service:
        wait_s(service)
        pause(standby)
        service.drivers.move("d", at(2, 7))
        time.sleep(0.3)
        assert wait_s(service) == 200


def test_a_replica_that_is_down_is_passed_over_until_it_is_back(own_server, standby, caplog, monkeypatch):
    monkeypatch.setattr(replicas, "_RETRY_AFTER_S", 0.1)
    with connect(own_server, standby, 1) as service:
        eventually(service._matcher.replicas.choose)
        standby.stop("immediate")
        assert wait_s(service) == 100
        assert "Passing over replica 1" in caplog.text
        standby.start()
        eventually(service._matcher.replicas.choose)
        assert wait_s(service) == 100


def test_a_database_that_is_no_replica_is_never_used(service, sharek_url, blank_url, caplog):
    with Sharek.connect(sharek_url, replicas=[blank_url]) as mistaken:
        assert ask(mistaken, at(2, 5), at(5, 5)).reason == "no_drivers"
    assert "not a streaming replica" in caplog.text


def test_a_primary_that_hides_its_wal_position_is_reported_once(own_server, standby, caplog):
    with psycopg.connect(own_server.url, autocommit=True) as db:
        db.execute("CREATE ROLE tenant IN ROLE pg_read_all_data")
        db.execute("REVOKE EXECUTE ON FUNCTION pg_current_wal_flush_lsn FROM PUBLIC")
    url = f"{own_server.url}&options=-crole%3Dtenant"
    with Sharek.connect(url, replicas=[standby.url], max_replica_lag=timedelta(0), log=False) as service:
        assert wait_s(service) == wait_s(service) == 100
    assert caplog.text.count("permission denied for function pg_current_wal_flush_lsn") == 1


def test_a_driver_who_is_erased_but_still_on_the_replica_is_not_logged(own_server, standby):
    eventually(lambda: has_caught_up(own_server, standby))
    with connect(own_server, standby, 3600) as service, psycopg.connect(own_server.url) as db:
        assert wait_s(service) == 100
        pause(standby)
        service.log.erase_driver("d")
        assert wait_s(service) == 100
        assert db.execute("SELECT driver_id FROM sharek.offer_log").fetchall() == []
