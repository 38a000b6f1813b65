import socket
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psycopg
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sharek import Sharek, migrate
from sharek.keys import Keys
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support import commute, standing
from tests.support.http import problem, serving, trip
from tests.support.programs import SHAREK, running
from tests.support.rides import eventually

pytestmark = pytest.mark.slow

at = Town().at
RIDER = trip(at(2, 5), at(5, 5), max_wait_s=600, max_price=20)


def is_blocked(db):
    return db.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0]


def test_it_is_ready_only_with_a_database_a_schema_and_a_network_and_recovers(own_server, tmp_path):
    with serving(own_server.url, "none yet", tmp_path / "log") as (api, _):
        assert problem(api.get("/readyz")) == (503, "not_set_up")
        migrate(own_server.url)
        assert problem(api.get("/readyz")) == (503, "no_network")
        with Sharek.connect(own_server.url) as service:
            reset(service)
            api.headers["Authorization"] = f"Bearer {Keys(service._database).create('k')}"
        assert api.get("/readyz").is_success
        with psycopg.connect(own_server.url, autocommit=True) as db:
            db.execute("CREATE OR REPLACE FUNCTION sharek._code_version() RETURNS text RETURN 'another'")
        assert "functions of another version" in api.get("/readyz").json()["detail"]
        migrate(own_server.url)
        assert api.get("/readyz").is_success

        own_server.stop("immediate")
        for response in (api.get("/readyz"), api.post("/v1/matches", json=RIDER)):
            assert (problem(response), response.headers["Retry-After"]) == ((503, "unavailable"), "1")
        assert api.get("/healthz").is_success
        own_server.start()
        assert api.post("/v1/matches", json=RIDER).is_success


def test_an_exhausted_pool_and_a_slow_client_are_refused_in_time(service, key, sharek_url, tmp_path):
    with serving(sharek_url, key, tmp_path / "log", "--pool-size", 1, "--timeout", "2s") as (api, _):
        with psycopg.connect(sharek_url) as holder, ThreadPoolExecutor(4) as threads:
            holder.execute("LOCK TABLE sharek.driver")
            for response in threads.map(lambda _: api.post("/v1/matches", json=RIDER), range(4)):
                assert (problem(response), response.headers["Retry-After"]) == ((503, "timed_out"), "1")
        assert api.post("/v1/matches", json=RIDER).is_success
        with socket.create_connection(("127.0.0.1", api.base_url.port), timeout=30) as slow:
            slow.sendall(
                f"POST /v1/matches HTTP/1.1\r\nAuthorization: Bearer {key}\r\nContent-Length: 9\r\n\r\n{{".encode()
            )
            assert slow.recv(100).startswith(b"HTTP/1.1 408")


@pytest.mark.parametrize("workers", [1, 2])
def test_metrics_add_up_and_sigterm_lets_a_request_finish(service, key, sharek_url, db, tmp_path, workers):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    with serving(sharek_url, key, tmp_path / "log", "--workers", workers) as (api, process):
        for _ in range(10):
            api.post("/v1/matches", json=RIDER, headers={"Connection": "close"})
        api.get("/v1/drivers/ghost")
        families = text_string_to_metric_families(api.get("/metrics").text)
        samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
        assert samples["sharek_phase_seconds_count", "3"] == samples["sharek_offers_per_match_sum",] == 10
        assert samples["sharek_fleet_size", "available"] == samples["sharek_errors_total", "not_found"] == 1

        with psycopg.connect(sharek_url) as holder, ThreadPoolExecutor() as threads:
            holder.execute("LOCK TABLE sharek.driver")
            under_way = threads.submit(api.post, "/v1/matches", json=RIDER)
            eventually(lambda: is_blocked(db))
            process.terminate()
            eventually(lambda: not is_answering(api))
            holder.rollback()
            assert under_way.result().json()["offers"][0]["driver_id"] == "d"
        assert process.wait(30) == 0


def test_distances_may_be_measured_in_memory(service, key, sharek_url, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    with serving(sharek_url, key, tmp_path / "log", "--distances", "memory") as (api, _):
        for _ in range(2):
            (offer,) = api.post("/v1/matches", json=RIDER).json()["offers"]
            assert (offer["wait_s"], offer["price"]) == (100, 5)
            eventually(lambda: [*tmp_path.rglob("*.labels")])


def is_answering(api):
    try:
        return api.get("/healthz", timeout=0.5).is_success
    except httpx.TransportError:
        return False


def test_it_does_upkeep_by_itself_and_goes_on_after_a_fault(service, key, sharek_url, db, clock, tmp_path):
    commute.plan(service)
    standing.post(service)
    with running(SHAREK, "serve", "--database", sharek_url, "--port", 0):
        eventually(lambda: standing.alerts(service, "offered"))
    service.requests.book("q", "t")
    with serving(sharek_url, key, log := tmp_path / "log", "--maintain-every", "0.1s"):
        db.execute("ALTER TABLE sharek._change RENAME TO away")
        try:
            eventually(lambda: "Upkeep is left" in log.read_text())
        finally:
            db.execute("ALTER TABLE sharek.away RENAME TO _change")
        clock.advance(7 * commute.DAY)
        eventually(lambda: len(service.bookings.list()) == 15)


def test_a_long_poll_ends_when_its_client_hangs_up(service, key, sharek_url, db, tmp_path):
    looks = """SELECT max(state_change) FROM pg_stat_activity
               WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"""

    def is_quiet():
        before = db.execute(looks).fetchone()
        time.sleep(1)
        return db.execute(looks).fetchone() == before

    with serving(sharek_url, key, log := tmp_path / "log") as (api, _):
        with socket.create_connection(("127.0.0.1", api.base_url.port)) as client:
            client.sendall(f"GET /v1/events?wait_s=60 HTTP/1.1\r\nAuthorization: Bearer {key}\r\n\r\n".encode())
            eventually(lambda: not is_quiet(), patience_s=20)
        eventually(is_quiet, patience_s=20)
    assert "Error" not in log.read_text()
