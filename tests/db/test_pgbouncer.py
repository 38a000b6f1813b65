"""The main flows as unprivileged roles with the documented grants, behind PgBouncer in transaction mode,
with PostGIS in another schema and an empty search_path."""

import os
import secrets
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psycopg
import pytest

from sharek import Report, SetupError, Sharek, migrate
from sharek.keys import Keys
from sharek.server.private import server_account
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support.docs import blocks
from tests.support.programs import require, running
from tests.support.rides import MINUTE, ask, book, eventually, offered

ROLES = "matcher_owner", "matcher_service", "matcher_analyst"
at = Town().at


def answers(url):
    """A socket's file is there before anything listens on it, so only an answer shows that a server is up."""
    with suppress(psycopg.OperationalError), psycopg.connect(url, autocommit=True) as db:
        return db.execute("SELECT true").fetchone()[0]


@pytest.fixture(scope="module")
def url_of(own_server):
    program, password = require("pgbouncer"), secrets.token_hex(8)
    with psycopg.connect(own_server.url, autocommit=True) as admin:
        for role in ROLES:
            admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD '{password}'; ALTER ROLE {role} SET search_path = ''")
        admin.execute('CREATE SCHEMA "Geo Things"; CREATE EXTENSION pgrouting SCHEMA "Geo Things" CASCADE')
        admin.execute(f'GRANT USAGE ON SCHEMA "Geo Things" TO {", ".join(ROLES)}')
        admin.execute(blocks("docs/database.md", "sql superuser")[0])
        admin.execute("CREATE DATABASE bare")
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder, account = Path(name), server_account()
        (folder / "users").write_text("".join(f'"{role}" "{password}"\n' for role in ROLES))
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={own_server.socket_folder()} port=5432\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nlisten_port = 6432\npool_mode = transaction\n"
            f"default_pool_size = 2\nserver_round_robin = 1\nauth_type = scram-sha-256\nauth_file = {folder}/users\n"
        )
        os.chown(folder, account.pw_uid, -1)
        as_server = ("--user", account.pw_name) if os.geteuid() == 0 else ()

        def url(role, name="sharek"):
            return f"postgresql://matcher_{role}:{password}@/{name}?host={folder}&port=6432"

        with running(program, "--quiet", *as_server, folder / "pgbouncer.ini"):
            eventually(lambda: answers(url("owner")))
            yield url


@pytest.fixture
def owner(url_of):
    migrate(url_of("owner"))
    with psycopg.connect(url_of("owner")) as db:
        db.execute(blocks("docs/database.md", "sql owner")[0])
    with Sharek.connect(url_of("owner")) as service:
        reset(service)
        yield service


def test_a_service_matches_moves_books_routes_and_purges(owner, url_of):
    key = Keys(owner._database).create("app")
    with Sharek.connect(url_of("service")) as service, Sharek.connect(url_of("service"), log=False) as unlogged:
        service.drivers.register(at(2, 8), at(5, 6), driver_id="soon")
        service.drivers.register(at(2, 0), at(5, 5), driver_id="cheap")
        service.drivers.move_many([Report("soon", at(2, 6), heading=180)])
        with ThreadPoolExecutor(8) as threads:
            answers = threads.map(lambda each: offered(ask(each, at(2, 5), at(5, 5))), [service, unlogged] * 30)
            assert list(answers) == [[("soon", 100, 5), ("cheap", 500, 3)]] * 60
        assert ask(service, at(2, 5), at(5, 5), max_wait=MINUTE, explain=True).reason == "max_wait"
        booking = book(service, at(2, 5), at(5, 5), key="k", rider_id="r")
        assert service.route(booking.match_id, "soon").ride.length_m == 3000
        service.bookings.complete(service.bookings.pick_up(booking.id).id)
        assert (service.log.erase_rider("r"), service.log.purge(0 * MINUTE)) == (1, 31)
        service.drivers.unregister("soon")
        assert Keys(service._database).find(key).name == "app"
        with pytest.raises(SetupError, match="lacks a grant"):
            service.settings.update(price_per_km=2)


def test_a_service_plans_shares_starts_maintains_and_erases(owner, url_of):
    noon = datetime(2036, 3, 3, 12, tzinfo=UTC)
    with Sharek.connect(url_of("service")) as service:
        service.trips.plan(at(0, 5), at(9, 5), depart_at=noon, trip_id="t", driver_id="d")
        booked = [book(service, at(east, 5), at(5, 5), ready_at=noon, max_delay=MINUTE).id for east in (1, 2)]
        assert service.trips.start("t").parties == 2
        assert service.maintain().overdue_bookings == 0
        assert {booking.id for booking in service.trips.cancel("t")} == set(booked)
        assert service.log.erase_driver("d") == 2


def test_the_owner_adopts_simulates_and_draws(owner, url_of, cli):
    owner.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    cli("network", "adopt", "sharek.edge", "--speed-kmh", 72, url=url_of("owner"))
    assert offered(ask(owner, at(2, 5), at(5, 5))) == [("d", 50, 5)]
    assert (
        "simulated requests"
        in cli("simulate", "--drivers", 5, "--riders", 5, "--duration", "1m", url=url_of("owner")).stdout
    )
    with owner._database.transaction() as session:
        assert "MultiLineString" in session.value("roads_within", west=-30.0, south=0.0, east=-29.9, north=0.1)
        assert '"d"' in session.value("driver_positions")


def test_an_analyst_reads_and_matches_but_cannot_write(owner, url_of):
    owner.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    ask(owner, at(2, 5), at(5, 5), max_price=1)
    with psycopg.connect(url_of("analyst"), autocommit=True) as db:
        again = "SELECT driver_id FROM sharek.match_log, sharek.match(origin, destination, max_wait, 10)"
        assert db.execute(again).fetchall() == [("d",)]
        assert db.execute("SELECT reason FROM sharek.unserved_demand").fetchall() == [("max_price",)]
        for forbidden in (
            "DELETE FROM sharek.match_log",
            "TABLE sharek._api_key",
            "SELECT sharek._leave_road('{d}', '')",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                db.execute(forbidden)


def test_a_missing_extension_is_named_with_what_to_run(url_of):
    with pytest.raises(SetupError, match=r"postgis is missing.*CREATE EXTENSION"):
        migrate(url_of("owner", "bare"))
