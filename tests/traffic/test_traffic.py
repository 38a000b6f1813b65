"""Traffic and holds, worked out by hand. The commute passes a corner every 100 s of free driving, from 07:30."""

import asyncio
from datetime import UTC

import psycopg
import pytest

from sharek import AsyncSharek, InvalidInputError, NoRouteError, OffRoadError, Sharek, TimedOutError
from sharek.db import fleet_lock
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SECOND, TUESDAY, at, book, match, plan, told
from tests.support.networks import load, roads_of
from tests.support.rides import ask, offered

pytestmark = pytest.mark.usefixtures("clock")
ROME, SHARES = "Europe/Rome", {"max_delay": 10 * MINUTE}
HEADER = "weekdays,hour,factor,time_zone\n"


def slow(service, factor=2, **days):
    return service.traffic.set(days or {"mon": {7: factor}}, time_zone=ROME)


def seconds(stops):
    return [(stop.at - MONDAY).total_seconds() for stop in stops]


def itinerary(service):
    return seconds(service.trips.itinerary("t", on=MONDAY.date()).stops)


@pytest.mark.parametrize(
    ("leave", "duration_s"),
    [(-HOUR, 900), (0 * HOUR, 1800), (20 * MINUTE, 600 + 300), (-35 * MINUTE, 300 + 1200), (DAY, 900)],
)
def test_a_drive_goes_on_at_the_factor_of_each_hour_that_it_enters(service, db, leave, duration_s):
    slow(service, mon={7: 2, 8: 0.5})
    drive = service.drive(at(0, 5), at(9, 5), leave_at=MONDAY + leave)
    assert (drive.length_m, drive.duration) == (9000, duration_s * SECOND)
    assert (drive.arrive_at, drive.arrive_at.tzinfo) == (MONDAY + leave + drive.duration, UTC)
    query = "SELECT * FROM sharek.drive(ST_Point(%s, %s), ST_Point(%s, %s), %s)"
    assert db.execute(query, [*at(0, 5), *at(9, 5), MONDAY + leave]).fetchall() == [
        (9000, drive.duration, drive.arrive_at)
    ]


def test_a_drive_leaves_now_or_at_any_time_past_and_holds_nowhere(service, clock):
    slow(service)
    service.settings.update(stop_time=MINUTE)
    clock.set(MONDAY)
    assert service.drive(at(0, 5), at(1, 5)).arrive_at == MONDAY + 200 * SECOND
    assert service.drive(at(0, 5), at(1, 5), leave_at=MONDAY.replace(2013, 7, 1)).duration == 200 * SECOND
    assert service.drive(at(0, 5), at(0, 5)).duration == 0 * SECOND


def test_a_drive_that_cannot_be_is_refused(blank, blank_url, monkeypatch):
    monkeypatch.setattr("sharek.network.usable.SMALLEST_ISLAND", 2)
    load(blank, roads_of([(0, 1, [at(0, 5), at(1, 5)], 36, 36), (2, 3, [at(0, 7), at(1, 7)], 36, 36)]))
    with pytest.raises(NoRouteError):
        blank.drive(at(0, 5), at(0, 7))
    with pytest.raises(OffRoadError, match=r"destination .* from the nearest road"):
        blank.drive(at(0, 5), at(9, 9))
    with pytest.raises(InvalidInputError, match="leave_at must be a datetime with a time zone"):
        blank.drive(at(0, 5), at(1, 5), leave_at=MONDAY.replace(tzinfo=None))
    with psycopg.connect(blank_url) as db:
        query = "SELECT * FROM sharek.drive(ST_Point(%s, %s), ST_Point(%s, %s), %s)"
        assert db.execute(query, [*at(0, 5), *at(0, 7), None]).fetchall() == []
        assert db.execute(query, [*at(0, 5), None, None, None]).fetchall() == []
        with pytest.raises(psycopg.Error, match="leave_at, infinity, must be in the years"):
            db.execute(query, [*at(0, 5), *at(1, 5), "infinity"])


def test_traffic_changes_times_and_no_price(rides):
    plan(rides)
    slow(rides)
    (offer,), (tuesday,) = match(rides).offers, match(rides, TUESDAY).offers
    assert (offer.wait, offer.ride_time, offer.price) == (400 * SECOND, 600 * SECOND, 3)
    assert (tuesday.wait, tuesday.ride_time, tuesday.price) == (200 * SECOND, 300 * SECOND, 3)
    assert match(rides, max_wait=399 * SECOND).reason == "max_wait"
    assert match(rides, max_arrival=999 * SECOND).reason == "max_arrival"


def test_a_factor_below_one_brings_a_car_from_further_away(rides, clock):
    slow(rides, 0.25)
    clock.set(MONDAY)
    rides.drivers.register(at(0, 5), at(10, 5), driver_id="far")
    assert offered(ask(rides, at(8, 5), at(9, 5), max_wait=200 * SECOND)) == [("far", 200, 1)]


def test_a_run_is_found_long_after_it_would_have_ended_on_free_roads(service):
    plan(service)
    slow(service, mon=[10] * 24)
    assert offered(match(service, MONDAY + 8000 * SECOND, ((8, 5), (9, 5)), max_price=1)) == [("d", 0, 1)]


def test_a_stop_holds_the_car_and_stops_at_one_place_share_a_hold(rides, db):
    rides.settings.update(stop_time=45 * SECOND)
    plan(rides)
    first = book(rides, **SHARES)
    assert itinerary(rides) == [0, 200, 545, 990]
    assert (first.arrive_at, first.arrive_by) == (MONDAY + 545 * SECOND, MONDAY + 1145 * SECOND)
    book(rides, ride=((2, 5), (9, 5)), **SHARES)
    assert itinerary(rides) == [0, 200, 200, 545, 990, 990]
    assert seconds(db.cursor(row_factory=psycopg.rows.namedtuple_row).execute("TABLE sharek.stops")) == itinerary(rides)


def test_a_hold_can_break_a_promise_that_a_stop_on_the_way_would_keep(service):
    plan(service)
    book(service, max_delay=30 * SECOND)
    on_the_way = {"ride": ((3, 5), (5, 5)), "max_price": 2} | SHARES
    assert offered(match(service, **on_the_way)) == [("d", 300, 2)]
    service.settings.update(stop_time=20 * SECOND)
    assert match(service, **on_the_way).reason == "other_riders"


def test_a_change_holds_for_other_workers_and_tells_the_riders(service, sharek_url):
    plan(service)
    near, far = book(service, max_wait=20 * MINUTE), book(service, TUESDAY, max_wait=250 * SECOND)
    with Sharek.connect(sharek_url) as other:
        slow(other)
        assert service.bookings.get(near.id).pickup_at == MONDAY + 400 * SECOND
        assert (told(service, near), told(service, far)) == (["confirmed", "retimed"], ["confirmed"])
        slow(other, tue={7: 1.28})
        assert told(service, far) == ["confirmed", "late pickup_by"]
        other.traffic.clear()
    assert told(service, near) == ["confirmed", "retimed", "retimed"]
    *_, last = (event for event in service.events.read() if event.booking_id == far.id)
    assert last.pickup_at == far.pickup_at + 56 * SECOND


def test_a_new_stop_time_tells_those_whom_it_moves(service):
    plan(service)
    first, second = book(service, **SHARES), book(service, ride=((3, 5), (5, 5)), **SHARES)
    service.settings.update(stop_time=MINUTE)
    assert (told(service, first), told(service, second)) == (["confirmed"], ["confirmed", "retimed"])


def test_a_booked_run_keeps_its_driver_for_as_long_as_the_new_times_say(service):
    plan(service)
    plan(service, trip_id="back", origin=at(9, 5), destination=at(0, 5), depart_at=MONDAY + 25 * MINUTE)
    book(service)
    back = {"when": MONDAY + 25 * MINUTE, "ride": ((9, 5), (8, 5)), "max_price": 1}
    assert match(service, **back).offers
    slow(service)
    assert not match(service, **back).offers


def test_a_change_goes_with_the_callers_transaction_and_waits_for_other_writers(service, sharek_url, monkeypatch):
    plan(service)
    booking = book(service)
    with psycopg.connect(sharek_url) as caller:
        slow(service.within(caller))
        assert service.within(caller).drive(at(0, 5), at(1, 5), leave_at=MONDAY).duration == 200 * SECOND
        assert offered(match(service, MONDAY + 7 * DAY)) == [("d", 200, 3)]
        caller.rollback()
        service.within(caller).drivers.register(at(0, 0), at(9, 0))
        monkeypatch.setattr(fleet_lock, "PATIENCE_S", 0)
        with pytest.raises(TimedOutError, match="nothing was changed"):
            slow(service)
    assert (service.traffic.get().time_zone, told(service, booking)) == (None, ["confirmed"])


def test_asyncio_has_it_all(service, sharek_url):
    async def main():
        async with await AsyncSharek.connect(sharek_url) as own:
            assert await own.traffic.set({"mon": {7: 3}}, time_zone=ROME) == await own.traffic.get()
            drive = await own.drive(at(0, 5), at(1, 5), leave_at=MONDAY)
            return drive.duration, (await own.traffic.clear()).time_zone

    assert asyncio.run(main()) == (300 * SECOND, None)


def test_a_file_replaces_the_week_and_the_view_shows_it(service, db, tmp_path):
    slow(service, sun={3: 4})
    (path := tmp_path / "week.csv").write_text("Day;Hour;Factor\nMon-Fri;08:00;1,150\nweekends;5 PM;0,9\nmon;0;2\n")
    stored = service.traffic.import_file(path, time_zone="europe/rome")
    assert stored == service.traffic.get()
    assert (stored.time_zone, stored.factors["fri"][8], stored.factors["sun"][17]) == (ROME, 1.15, 0.9)
    rows = db.execute("SELECT weekday, hour, factor FROM sharek.traffic WHERE time_zone = %s", [ROME]).fetchall()
    assert rows == [(day, hour, factor) for day, own in stored.factors.items() for hour, factor in enumerate(own)]
    assert sum(factor != 1 for *_, factor in rows) == 8


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("mon,7,0,UTC", r"line 2: column 3 \(factor\): the factor must be a number from 0.1 to 10, not 0"),
        ("mon,7,170,UTC", "line 2: .* from 0.1 to 10, not 170"),
        ("mon,7,,UTC", r"line 2: column 3 \(factor\): the value is missing"),
        ("mon,7,1,7,UTC", "line 2: column 5 has a value"),
        ("Mon-Fri,7,2,UTC\nwed,07:00,2,UTC", "line 3: wed 07:00 is given twice: it is also in week.csv, line 2"),
        ("mon,7,2,UTC\nmon,8,2,Asia/Tokyo", "line 3: the time zone is Asia/Tokyo, but UTC in line 2"),
        ("mon,7,2,Mars/Base", r"line 2: column 4 \(time_zone\): .* is not a known time zone"),
        ("mon,7,2,", "week.csv names no time zone"),
        *((f"mon,{hour},2,UTC", "line 2: column 2 .* one hour") for hour in ("24", "7.5", "7:30", "7-9", "-1")),
        ("mon,7:00-9:00,2,UTC", "line 2: column 2"),
        ("1,7,2,UTC", "line 2: column 1 .* not a weekday"),
        ("none,7,2,UTC", "names no weekday"),
        ("", "week.csv has no rows"),
    ],
)
def test_a_bad_file_names_the_cause_and_the_place_and_changes_nothing(service, tmp_path, rows, message):
    before = slow(service)
    (path := tmp_path / "week.csv").write_text(HEADER + rows)
    with pytest.raises(InvalidInputError, match=message):
        service.traffic.import_file(path)
    assert service.traffic.get() == before


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"mon": {7: float("nan")}}, "The factor of mon 07:00 must be a number from 0.1 to 10"),
        ({"mon": {24: 2}}, "An hour of mon must be a whole number from 0 to 23"),
        ({"mon": [2] * 23}, "mon has 23 factors"),
        ({"mon": {7: 2}, "Monday": {8: 2}}, "mon twice"),
        ([2] * 168, "factors must be like"),
    ],
)
def test_bad_factors_are_refused(service, factors, message):
    with pytest.raises(InvalidInputError, match=message):
        service.traffic.set(factors, time_zone=ROME)


@pytest.mark.parametrize("stop_time", [-SECOND, 2 * HOUR, 45])
def test_a_bad_stop_time_is_refused(service, stop_time):
    with pytest.raises(InvalidInputError, match="stop_time"):
        service.settings.update(stop_time=stop_time)
