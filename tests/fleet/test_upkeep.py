"""Upkeep goes in bounded steps, and a worker takes small ones of every kind by itself."""

import psycopg
import pytest

from sharek import Sharek
from sharek.fleet import upkeep
from tests.support.commute import DAY, HOUR, MONDAY, at, plan
from tests.support.standing import FORTNIGHT, alerts, days, post

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def write(sharek_url):
    """A new worker's first write to the fleet."""

    def register():
        with Sharek.connect(sharek_url) as worker:
            worker.drivers.register(at(0, 0), at(1, 0), driver_id="passing")

    return register


@pytest.fixture
def lapsed(service, clock):
    """Thirty requested bookings of three drivers, which nobody has answered."""
    for name in "abc":
        plan(service, trip_id=name, driver_id=name, approval=True)
        post(service, request_id=name, rider_id=None)
        service.requests.book(name, name)
    clock.advance(DAY)


@pytest.mark.usefixtures("lapsed")
def test_a_write_clears_a_little_of_a_backlog_and_a_later_one_goes_on(service, sharek_url, write, monkeypatch):
    write()
    assert len(service.bookings.live()) == 20
    monkeypatch.setattr(upkeep, "_PAUSE_S", 0)
    with Sharek.connect(sharek_url) as worker:
        for _ in range(2):
            worker.drivers.move("passing", at(0, 0))
    assert service.bookings.live() == []


@pytest.mark.usefixtures("lapsed")
def test_a_round_commits_each_step_and_passes_over_a_driver_who_is_busy(service, sharek_url, monkeypatch):
    monkeypatch.setattr(upkeep, "_BOOKINGS", 12)
    assert (next(service._janitor.steps())["unanswered_bookings"], len(service.bookings.live())) == (12, 18)
    with psycopg.connect(sharek_url) as caller:
        service.within(caller).trips.change("a", seats=2)
        for _ in range(20):
            service.maintain()
        assert {booking.driver_id for booking in service.bookings.live()} <= {"a"}
    service.maintain()
    assert service.bookings.live() == []


def test_a_worker_extends_series_a_few_dates_at_a_time(service, clock, write):
    plan(service)
    post(service)
    service.requests.book("q", "t")
    service.settings.update(horizon=28)
    write()
    assert service.requests.get("q").booked_dates == FORTNIGHT + days(14, 15, 16)
    for _ in range(3):
        write()
    assert (len(service.requests.get("q").booked_dates), service.maintain().booked_dates) == (20, 0)


def test_a_worker_writes_an_alert(service, write):
    plan(service)
    post(service)
    write()
    assert alerts(service, "offered", "request_id", "trip_id") == [("q", "t")]


def test_a_look_that_takes_several_steps_misses_no_date_and_tells_once(service, db, write):
    for number in range(11):  # Each date has a full car of its own, so that no two are alike.
        plan(service, trip_id=f"full{number}", depart_at=MONDAY + number * DAY, weekdays=None, seats=0)
    plan(service, depart_at=MONDAY + 11 * DAY, weekdays=None)
    post(service)
    for _ in range(3):
        write()
    assert alerts(service, "offered") == []
    for _ in range(3):
        write()
    assert (alerts(service, "offered", "run_date"), service.maintain().offered_requests) == ([days(11)], 0)
    assert db.execute("SELECT unmatched_dates FROM sharek.standing_requests").fetchall() == [([*FORTNIGHT[:-1]],)]


def test_a_trip_with_many_riders_near_it_leaves_them_to_later_steps(service, write, monkeypatch):
    monkeypatch.setattr(upkeep, "_FEW_ALERTS", upkeep._FEW_ALERTS._replace(riders=2))
    for name in "abc":
        post(service, request_id=name, ready_at=MONDAY + HOUR)
    service.maintain()
    plan(service, depart_at=MONDAY + HOUR)
    for count in range(1, 4):
        write()
        assert len(alerts(service, "offered")) == count
