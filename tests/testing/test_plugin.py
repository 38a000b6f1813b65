import sys

import psycopg
import pytest

from tests.support.programs import environment, run

pytestmark = pytest.mark.slow

PLANNING_TESTS = """
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

MONDAY = datetime(2020, 3, 2, 7, tzinfo=UTC)

@pytest.mark.parametrize("turn", [1, 2])
def test_each_starts_at_the_real_time_with_no_trip(sharek_service, sharek_town, sharek_url, request, turn):
    at, trips = sharek_town.at, sharek_service.trips
    with psycopg.connect(sharek_url) as db:
        for table in "_trip", "_dated_run", "_stop", "booking", "driver":
            assert db.execute(f"SELECT * FROM sharek.{table}").fetchall() == []
    with pytest.raises(ValueError, match="in the past"):
        trips.plan(at(0, 5), at(9, 5), depart_at=MONDAY)

    clock = request.getfixturevalue("sharek_clock")
    clock.set(MONDAY - timedelta(days=1))
    trips.plan(at(0, 5), at(9, 5), depart_at=MONDAY, trip_id="t1", driver_id="d1")
    match = sharek_service.match(at(2, 5), at(5, 5), ready_at=MONDAY, max_wait=timedelta(minutes=5), max_price=5)
    booking = sharek_service.bookings.create(match.id, "d1")
    clock.advance(timedelta(days=1))
    trips.start("t1")
    assert sharek_service.bookings.pick_up(booking.id).picked_up_at == clock.now == MONDAY
"""

USERS_TESTS = """
import pytest

@pytest.mark.parametrize("turn", [1, 2])
def test_each_starts_clean(sharek_service, sharek_town, turn):
    assert (sharek_service.drivers.list(), sharek_service.settings.get().currency) == ([], "USD")
    sharek_service.drivers.register(sharek_town.at(0, 0), sharek_town.at(1, 1))
    sharek_service.settings.update(currency="EUR")
"""


def test_the_plugin_loads_nothing_heavy_until_a_fixture_is_used(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\ndef test_it():\n"
        "    assert 'sharek.testing' in sys.modules\n"
        "    assert not {'psycopg', 'sqlalchemy', 'numpy', 'testcontainers'} & set(sys.modules)\n"
    )
    only_ours = environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD=1)
    assert "1 passed" in run(sys.executable, "-m", "pytest", "-p", "sharek", cwd=tmp_path, env=only_ours)


def test_a_database_that_the_tests_are_pointed_at_is_left_untouched(service, at, sharek_url, tmp_path):
    driver = service.drivers.register(at(0, 0), at(1, 1))
    (tmp_path / "test_theirs.py").write_text(USERS_TESTS)
    env = environment(SHAREK_DATABASE_URL=sharek_url)
    assert "2 passed" in run(sys.executable, "-m", "pytest", cwd=tmp_path, env=env)
    assert service.drivers.list() == [driver]


def test_trips_runs_and_the_clock_are_reset_between_tests(sharek_server_url, tmp_path):
    (tmp_path / "test_theirs.py").write_text(PLANNING_TESTS)
    env = environment(SHAREK_DATABASE_URL=sharek_server_url)
    assert "2 passed" in run(sys.executable, "-m", "pytest", cwd=tmp_path, env=env)


def test_scratch_databases_are_dropped_at_the_end(own_server, tmp_path):
    (tmp_path / "test_theirs.py").write_text("def test_it(sharek_url):\n    assert 'sharek_test_' in sharek_url\n")
    run(sys.executable, "-m", "pytest", cwd=tmp_path, env=environment(SHAREK_DATABASE_URL=own_server.url))
    with psycopg.connect(own_server.url) as db:
        assert db.execute("SELECT datname FROM pg_database WHERE datname LIKE 'sharek_test%'").fetchall() == []
