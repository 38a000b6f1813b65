"""Servers, sessions and machines whose time zones are not the usual ones."""

import shutil
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta, timezone
from importlib import resources
from pathlib import Path
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import ConflictError, InvalidInputError, Sharek, migrate
from sharek.server.private import PrivateServer
from sharek.testing.scratch import reset
from tests.support import commute, standing
from tests.support.commute import MINUTE, MONDAY, SATURDAY, at
from tests.support.programs import SHAREK, environment, run
from tests.support.rides import ask, offered

ZONES = Path("/usr/share/zoneinfo")


def lose_zone(db, table, name):
    db.execute(f"UPDATE sharek.{table} SET time_zone = 'Mars/Olympus' WHERE id = %s", [name])


def test_a_trip_in_an_unknown_zone_has_a_problem_and_harms_nobody_else(service, db, sharek_clock):
    sharek_clock.set(SATURDAY)
    commute.plan(service, trip_id="lost", driver_id="e", until=MONDAY.date() + timedelta(2))
    commute.plan(service)
    standing.post(service)
    service.drivers.register(at(2, 6), at(5, 6), driver_id="live")
    lose_zone(db, "_trip", "lost")

    assert offered(ask(service, at(2, 5), at(5, 5))) == [("live", 100, 5)]
    assert [offer.trip_id for offer in commute.match(service, skyline=False).offers] == ["t"]
    assert [week[0] for week in standing.weeks(service)] == ["t"]
    assert service.maintain().offered_requests == 1
    assert db.execute("SELECT max(runs) FROM sharek.seats_by_day").fetchone() == (1,)
    lost, sound = service.trips.list()
    assert ("Mars/Olympus" in lost.problem, lost.time_zone, sound.problem) == (True, "Mars/Olympus", None)
    for call in (service.trips.start, service.trips.riders):
        with pytest.raises(ConflictError, match="Mars/Olympus"):
            call("lost")
    with pytest.raises(InvalidInputError, match="Mars/Olympus"):
        service.trips.change("lost", seats=1)
    assert service.trips.change("lost", depart_at=MONDAY).problem is None


def test_a_ride_that_was_booked_before_its_zone_was_lost_keeps_its_times(service, db, sharek_clock):
    sharek_clock.set(SATURDAY)
    commute.plan(service)
    booking = commute.book(service)
    lose_zone(db, "_trip", "t")
    service.settings.update(stop_time=timedelta(seconds=1))
    sharek_clock.set(MONDAY)
    service.maintain()
    assert service.bookings.get(booking.id).pickup_at == booking.pickup_at
    assert commute.told(service) == ["confirmed"]
    service.trips.start("t")
    assert commute.ride(service, booking).state == "completed"


def test_a_request_in_an_unknown_zone_waits_until_the_zone_is_back(service, db, sharek_clock):
    sharek_clock.set(SATURDAY)
    commute.plan(service)
    standing.post(service)
    service.requests.book("q", "t")
    lose_zone(db, "_standing", "q")
    sharek_clock.set(MONDAY + timedelta(1))
    assert (service.maintain().booked_dates, service.trips.riders("t")) == (0, [])
    assert "Mars/Olympus" in service.requests.get("q").problem
    db.execute("UPDATE sharek._standing SET time_zone = 'Europe/Rome'")
    assert service.maintain().booked_dates == 1


def test_traffic_in_an_unknown_zone_is_kept_but_slows_nobody(service, db):
    service.traffic.set(dict.fromkeys(("mon", "tue", "wed", "thu", "fri", "sat", "sun"), [2] * 24), time_zone="UTC")
    db.execute("UPDATE sharek.settings SET traffic_zone = 'Mars/Olympus'")
    assert service.drive(at(2, 5), at(5, 5)).duration == timedelta(seconds=300)
    assert (service.traffic.get().time_zone, service.traffic.get().factors["mon"][0]) == ("Mars/Olympus", 2)


def test_a_connection_reads_the_servers_zones_only_once(service, sharek_url):
    commute.plan(service)
    standing.post(service)
    with psycopg.connect(sharek_url) as db:
        db.execute("SET track_functions = 'all'")
        joined = service.within(db)
        for _ in range(3):
            assert commute.match(joined).offers
            assert len(joined.trips.list()) == len(joined.requests.offers("q")) == len(joined.trips.riders("t")) == 1
        calls = db.execute("SELECT calls FROM pg_stat_xact_user_functions WHERE funcname = '_usable_zones'")
        assert calls.fetchall() == [(1,)]


def test_matching_in_sql_still_works_in_a_parallel_query(service, db):
    commute.plan(service)
    setting = "debug_parallel_query" if db.info.server_version >= 160000 else "force_parallel_mode"
    db.execute(f"SET {setting} = on")
    query = "SELECT driver_id FROM sharek.match_at(ST_Point(%s, %s, 4326), ST_Point(%s, %s, 4326), %s, '10m', 20)"
    assert db.execute(query, [*at(2, 5), *at(5, 5), MONDAY]).fetchall() == [("d",)]


@pytest.mark.parametrize("name", ["Asia/Calcutta", "Europe/Kyiv"])
def test_a_name_that_the_server_has_lost_works_through_another(binaries, tmp_path, name):
    """The server runs with a copy of the machine's zones, in which the name is missing."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to mount")
    zones = shutil.copytree(ZONES, tmp_path / "zones", ignore=shutil.ignore_patterns("posix", "right", "localtime"))
    (zones / name).unlink(missing_ok=True)
    if name == "Europe/Kyiv":  # As on a server from before the name was changed.
        shutil.copy(ZONES / name, zones / "Europe/Kiev")
    first = MONDAY.replace(tzinfo=ZoneInfo(name))
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        server, script = PrivateServer(Path(home)), 'mount --bind "$1" "$2" && "$3" db start'
        try:
            run("unshare", "--mount", "sh", "-c", script, "-", zones, ZONES, SHAREK, env=environment(SHAREK_HOME=home))
            with psycopg.connect(server.url) as db:
                if db.execute("SELECT FROM pg_timezone_names WHERE name = %s", [name]).fetchall():
                    pytest.skip("needs a server that uses the machine's time zones")
            migrate(server.url)
            with Sharek.connect(server.url) as service:
                reset(service)
                service.traffic.set({"mon": {7: 2}}, time_zone=name)
                trip = commute.plan(service, depart_at=first)
                standing.post(service, ready_at=first)
                assert (trip.time_zone, trip.problem, service.traffic.get().time_zone) == (name, None, name)
                assert offered(commute.match(service, first)) == [("d", 400, 3)]
                assert standing.weeks(service) == [("t", standing.FORTNIGHT, 400, 3)]
        finally:
            server.stop()


@pytest.mark.parametrize("way", ["url", "within"])
def test_times_come_in_utc_whatever_the_sessions_zone(service, sharek_url, sharek_clock, way):
    leave = datetime(2036, 10, 26, 0, 54, tzinfo=UTC)  # Rome's clocks go back during the ride.
    sharek_clock.set(leave - MINUTE)
    commute.plan(service, depart_at=leave, weekdays=None)
    url = f"{sharek_url}&options=-cTimeZone%3DEurope/Rome"
    with Sharek.connect(url) as own, psycopg.connect(url) as connection:
        roman = own if way == "url" else service.within(connection)
        booking = commute.book(roman, leave)
        assert booking.arrive_at - booking.pickup_at == 5 * MINUTE
        driver = roman.drivers.move(roman.trips.start("t").id, at(0, 5))
        drive = roman.drive(at(0, 5), at(9, 5))
        things = [booking, driver, drive, roman.network.info(), *roman.trips.itinerary("t").stops, *own.events.read()]
        values = [getattr(thing, name) for thing in things for name in thing.__dataclass_fields__]
        assert {value.tzinfo for value in values if isinstance(value, datetime)} == {UTC}
        assert connection.execute("SELECT now()").fetchone()[0].tzinfo == ZoneInfo("Europe/Rome")


def test_any_offset_that_python_allows_is_a_moment_like_any_other(service):
    commute.plan(service)
    for hours in (16, -23):
        ready_at = MONDAY.astimezone(timezone(timedelta(hours=hours)))
        assert offered(commute.match(service, ready_at)) == [("d", 200, 3)]
        assert commute.match(service, None, arrive_by=ready_at + 10 * MINUTE).offers
        assert service.drive(at(2, 5), at(5, 5), leave_at=ready_at).arrive_at == MONDAY + 5 * MINUTE
        assert service.bookings.list(since=ready_at) == []


def test_a_machine_without_time_zones_has_them_all_the_same(service, sharek_url):
    commute.plan(service)
    assert "tzdata" in run(sys.executable, "-c", "import importlib.metadata as m; print(m.requires('sharek'))")
    env = environment(PYTHONTZPATH="", SHAREK_DATABASE_URL=sharek_url)
    moved = run(SHAREK, "trips", "change", "t", "--time-zone", "asia/tokyo", "--json", env=env)
    assert "2036-03-10T07:30:00+09:00" in moved


@pytest.mark.parametrize(("first", "is_weekly"), [(MONDAY + timedelta(70), False), (MONDAY, True)])
@pytest.mark.parametrize("store", [commute.plan, standing.post])
def test_a_time_is_refused_where_the_worker_and_the_server_disagree_on_its_zone(service, store, first, is_weekly):
    """This worker's Rome has given up summer time."""
    with resources.files("tzdata.zoneinfo").joinpath("Africa/Lagos").open("rb") as rules:
        rome = ZoneInfo.from_file(rules, key="Europe/Rome")
    name = "depart_at" if store is commute.plan else "ready_at"
    with pytest.raises(
        InvalidInputError, match=r"disagree on the time zone Europe/Rome: on 2036-0.* 02:00:00 from UTC"
    ):
        store(service, **{name: first.replace(tzinfo=rome)}, **{} if is_weekly else {"weekdays": None})
    assert store(service, **{name: MONDAY.replace(tzinfo=rome)}, until=MONDAY.date() + timedelta(7)).problem is None
