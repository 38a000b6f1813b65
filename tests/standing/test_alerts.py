"""`offered`: when a trip can newly serve an open date that none could."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import psycopg
import pytest

from sharek import UnavailableError
from sharek.fleet import upkeep
from sharek.fleet.standing import alerts as module
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, at, book, plan
from tests.support.standing import FORTNIGHT, alerts, days, post


def offered(service):
    """By one upkeep. A second has nothing to add."""
    before = len(alerts(service, "offered"))
    counts = [service.maintain().offered_requests for _ in range(2)]
    new = alerts(service, "offered", "request_id", "trip_id", "run_date")[before:]
    assert counts == [len(new), 0]
    return [(request_id, trip_id, (day - MONDAY.date()).days) for request_id, trip_id, day in new]


@pytest.fixture
def looks(monkeypatch):
    """The requests that upkeep has searched for."""
    ids, search = [], module.any_trips
    monkeypatch.setattr(module, "any_trips", lambda *given: ids.append(given[1].id) or search(*given))
    return ids


def test_a_rider_who_found_nothing_is_told_once_of_each_trip_that_serves_a_new_date(service, db):
    post(service)
    post(service, request_id="evening", ready_at=MONDAY + 10 * HOUR)
    assert offered(service) == []
    plan(service, weekdays=["tue", "wed"])
    assert offered(service) == [("q", "t", 1)]
    assert alerts(service, "offered", "rider_id", "driver_id", "booking_id") == [("nurse", "d", None)]
    plan(service, trip_id="same dates", driver_id="e", weekdays=["tue"])
    assert offered(service) == []
    service.trips.change("same dates", weekdays=["tue", "fri"])
    assert offered(service) == [("q", "same dates", 4)]
    unmatched = dict(db.execute("SELECT id, unmatched_dates FROM sharek.standing_requests"))
    assert unmatched == {"q": [*days(0, 3, 7, 10)], "evening": [*FORTNIGHT]}


def test_a_date_that_has_lost_its_last_trip_can_be_offered_again(service):
    post(service)
    plan(service)
    plan(service, trip_id="u", driver_id="e", depart_at=MONDAY + MINUTE)
    assert len(offered(service)) == 1
    for trip_id in "t", "u":
        service.trips.cancel(trip_id)
        assert offered(service) == []
    plan(service, trip_id="v")
    assert offered(service) == [("q", "v", 0)]


def test_a_seat_that_comes_free_is_offered_and_so_is_a_driver_who_does(service):
    plan(service)
    plan(service, trip_id="elsewhere", origin=at(0, 0), destination=at(9, 0))
    seat, driver = book(service), book(service, MONDAY + DAY, ((2, 0), (5, 0)), max_price=3)
    post(service, until=days(1)[0])
    assert offered(service) == []
    service.bookings.cancel(driver.id)
    assert offered(service) == [("q", "t", 1)]
    service.bookings.cancel(seat.id)
    assert offered(service) == [("q", "t", 0)]


@pytest.mark.parametrize("change", ["price", "traffic", "request"])
def test_new_settings_and_new_terms_are_looked_at(service, change):
    plan(service)
    post(service, **{"max_wait": 2 * MINUTE} if change == "traffic" else {"max_price": 2})
    assert offered(service) == []
    if change == "price":
        service.settings.update(price_per_km=0.5)
    elif change == "traffic":
        service.traffic.set({"mon": {7: 0.5}}, time_zone="Europe/Rome")
    else:
        service.requests.change("q", max_price=3)
    assert offered(service) == [("q", "t", 0)]


def test_a_date_that_enters_the_horizon_is_news_only_if_a_new_trip_serves_it(service, clock):
    plan(service, until=days(15)[0])
    plan(service, trip_id="u", driver_id="e", depart_at=MONDAY + 17 * DAY)
    post(service)
    told = []
    for day in range(6):
        clock.set(MONDAY + day * DAY)
        told.append(offered(service))
    assert told == [[("q", "t", 0)], [], [], [], [("q", "u", 17)], []]


def test_upkeep_looks_again_only_at_what_a_change_can_affect(service, looks):
    plan(service)
    for hour in range(4):
        post(service, request_id=f"q{hour}", ready_at=MONDAY + hour * HOUR)
    assert (offered(service), sorted(looks)) == ([("q0", "t", 0)], ["q0", "q1", "q2", "q3"])
    looks.clear()
    plan(service, trip_id="u", driver_id="e", depart_at=MONDAY + HOUR)
    service.drivers.register(at(0, 5), at(9, 5))
    service.settings.update(arrival_m=10)
    assert (offered(service), looks) == ([("q1", "u", 0)], [])
    service.trips.change("t", seats=2)
    assert (offered(service), looks) == ([], ["q0"])


def test_a_request_at_the_end_of_time_stops_no_upkeep(service, clock):
    clock.set(datetime(datetime.now(UTC).year, 1, 1, tzinfo=UTC))
    post(service, ready_at=clock.now.replace(year=clock.now.year + 100, month=12, day=31))
    assert offered(service) == []


def test_a_trip_that_commits_slowly_is_not_missed(service, sharek_url):
    with psycopg.connect(sharek_url) as caller:
        plan(service.within(caller))
        post(service)
        assert offered(service) == []
    assert offered(service) == [("q", "t", 0)]


def test_without_standing_requests_the_notes_of_change_do_not_pile_up(service, db):
    plan(service)
    book(service)
    db.execute("SELECT sharek.maintain()")
    assert db.execute("SELECT FROM sharek._change").rowcount == 0


@pytest.fixture
def crowd(service, monkeypatch):
    monkeypatch.setattr(upkeep, "_ALERTS", upkeep._ALERTS._replace(requests=2))
    plan(service)
    return sorted((post(service, request_id=f"q{number}").id,) for number in range(12))


def test_upkeeps_at_once_send_each_alert_once(service, crowd):
    with ThreadPoolExecutor(3) as threads:
        assert sum(threads.map(lambda _: service.maintain().offered_requests, range(3))) == 12
    assert sorted(alerts(service, "offered", "request_id")) == crowd


def test_an_upkeep_that_is_cut_off_keeps_its_finished_steps_and_repeats_none(service, db, crowd, monkeypatch):
    search, calls = module.any_trips, []

    def cut_off(pairs, *arguments):
        calls.append(found := search(pairs, *arguments))
        if len(calls) == 6:
            db.execute("SELECT pg_terminate_backend(%s, 5000)", [pairs.session.connection.info.backend_pid])
        return found

    monkeypatch.setattr(module, "any_trips", cut_off)
    with pytest.raises(UnavailableError):
        service.maintain()
    assert (service.maintain().offered_requests, sorted(alerts(service, "offered", "request_id"))) == (8, crowd)
