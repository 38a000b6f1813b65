"""Posting, changing, cancelling and forgetting standing requests; their offers, and a trip's riders."""

import asyncio
from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import (
    AsyncSharek,
    BadRowsError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    OffRoadError,
    RequestPlan,
)
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SATURDAY, SECOND, at, book, plan, ride
from tests.support.networks import grid, load
from tests.support.standing import FORTNIGHT, NURSE, alerts, days, post, weeks

EIGHT = MONDAY + 30 * MINUTE


def test_a_request_is_kept_as_it_was_posted(service):
    terms = {"max_delay": 0 * MINUTE, "party_size": 2, "exclude": ("a b",), "tags": ("NULL", "{x}"), "requires": ("é",)}
    posted = post(service, arrive_by=EIGHT, until=days(9)[0], skip=days(1), **terms)
    assert (posted.id, posted.ready_at, posted.arrive_by, posted.time_zone) == ("q", MONDAY, EIGHT, "Europe/Rome")
    assert {name: getattr(posted, name) for name in terms} == terms
    assert (posted.trip_m, posted.open_dates) == (3000, days(0, 2, 3, 4, 7, 8, 9))
    other = post(service, request_id=None, rider_id=None, weekdays=None, ready_at=MONDAY.astimezone(timezone(HOUR)))
    assert (other.open_dates, other.time_zone) == (days(0), "Etc/GMT-1")
    assert service.requests.list(rider_id="nurse") == service.requests.list(after=other.id, limit=1) == [posted]
    assert service.requests.change(other.id, party_size=3).ready_at == MONDAY


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"ready_at": None}, InvalidInputError, "ready_at or arrive_by"),
        ({"ready_at": MONDAY.replace(tzinfo=None)}, InvalidInputError, "ready_at must be a datetime with a time zone"),
        ({"ready_at": MONDAY.astimezone(timezone(HOUR))}, InvalidInputError, "ready_at, .* no named time zone"),
        ({"ready_at": None, "arrive_by": SATURDAY - DAY, "weekdays": None}, InvalidInputError, "arrive_by, .* past"),
        ({"ready_at": MONDAY - 9 * DAY, "until": days(-4)[0]}, InvalidInputError, "until, .* past"),
        ({"arrive_by": MONDAY - MINUTE}, InvalidInputError, "must be after ready_at"),
        ({"arrive_by": EIGHT, "max_arrival": HOUR}, InvalidInputError, "only one"),
        ({"weekdays": None, "until": days(3)[0]}, InvalidInputError, "weekly request"),
        ({"max_price": -1}, InvalidInputError, "max_price"),
        ({"tags": "staff"}, InvalidInputError, "tags must be a list"),
        ({"destination": at(50, 5)}, OffRoadError, "destination .* from the nearest road"),
    ],
)
def test_a_bad_request_is_refused_and_nothing_is_stored(service, changes, error, words):
    with pytest.raises(error, match=words):
        post(service, **changes)
    with pytest.raises(BadRowsError, match=f"row 1: .*{words}"):
        service.requests.post_many([RequestPlan(**NURSE | {"request_id": "good"}), RequestPlan(**NURSE | changes)])
    assert service.requests.list() == []


def test_the_horizon_counts_from_today_or_from_the_first_date(service, clock):
    assert post(service).open_dates == FORTNIGHT
    clock.set(MONDAY + 2 * DAY + SECOND)
    assert service.requests.get("q").open_dates == days(3, 4, 7, 8, 9, 10, 11, 14, 15)
    assert service.settings.update(horizon=3 * DAY).horizon == service.settings.update(horizon=3).horizon == 3
    assert service.requests.get("q").open_dates == days(3, 4)
    for bad in 0, 93, 36 * HOUR, 2.5, True:
        with pytest.raises(InvalidInputError, match="horizon"):
            service.settings.update(horizon=bad)


def test_a_trip_is_left_out_only_if_another_has_all_its_dates_and_is_no_worse(rides, db):
    post(rides)
    plan(rides)
    plan(rides, trip_id="twin", driver_id="e")
    plan(rides, trip_id="later", driver_id="f", depart_at=MONDAY + MINUTE)
    plan(rides, trip_id="fewer", driver_id="g", weekdays=["mon"])
    plan(rides, trip_id="sooner", driver_id="h", weekdays=["fri"], origin=at(1, 5))
    plan(rides, trip_id="own", driver_id="nurse", origin=at(2, 5))
    rides.drivers.register(at(2, 5), at(9, 5))
    assert weeks(rides) == [("t", FORTNIGHT, 200, 3), ("twin", FORTNIGHT, 200, 3), ("sooner", days(4, 11), 100, 3)]
    assert db.execute("SELECT FROM sharek.match_log").rowcount == 0


def test_an_offer_has_the_worst_wait_and_price_of_its_dates(service):
    plan(service)
    book(service, MONDAY + DAY, ((0, 5), (1, 6)), max_delay=HOUR)
    post(service, max_delay=HOUR, origin=at(2, 6), destination=at(5, 6), max_wait=300 * SECOND, until=days(2)[0])
    assert weeks(service) == [("t", days(0, 1, 2), 300, 5)]
    (rider,) = service.trips.riders("t")
    assert (rider.request_id, rider.rider_id, rider.driver_id, rider.detour_m) == ("q", "nurse", "d", 2000)
    service.requests.change("q", max_price=4)
    assert weeks(service) == [("t", days(1), 300, 3)]


def test_riders_come_by_the_least_detour_and_only_if_the_trip_may_carry_them(service):
    plan(service, tags=["ramp"], requires=["staff"])
    staff = {"tags": ["staff"]}
    post(service, request_id="aside", destination=at(5, 6), requires=["ramp"], **staff)
    post(service, request_id="on the way", **staff)
    post(service, request_id="stranger")
    for name, changes in {"rider_id": "d", "exclude": ["d"], "party_size": 4, "requires": ["woman"]}.items():
        post(service, request_id=name, **staff | {name: changes})
    assert [(o.request_id, o.detour_m) for o in service.trips.riders("t")] == [("on the way", 0), ("aside", 2000)]
    assert [each.id for each in service.requests.list() if weeks(service, each.id)] == ["aside", "on the way"]
    with pytest.raises(NotFoundError):
        service.trips.riders("none")


def test_a_trip_finds_a_rider_whose_time_of_day_is_far_from_its_own(service):
    plan(service)
    post(service, ready_at=None, arrive_by=EIGHT, max_wait=25 * MINUTE, max_price=3)
    assert [offer.wait for offer in service.trips.riders("t")] == [1300 * SECOND]
    before_the_leap = datetime(2036, 3, 30, 1, 55, tzinfo=MONDAY.tzinfo)
    plan(service, depart_at=before_the_leap, weekdays=None)
    post(service, ready_at=before_the_leap.replace(hour=3, minute=0), weekdays=None, origin=at(4, 5), max_price=1)
    assert [offer.wait for offer in service.trips.riders("t")] == [100 * SECOND]


def test_a_night_shift_has_the_requests_dates_and_the_day_befores_runs(service):
    plan(service, depart_at=MONDAY.replace(hour=23, minute=58))
    post(service, ready_at=None, arrive_by=MONDAY.replace(hour=0, minute=10), until=days(4)[0])
    assert weeks(service) == [("t", days(1, 2, 3, 4), 220, 3)]
    series = service.requests.book("q", "t")
    assert [(b.request_date, b.run_date) for b in series.bookings] == [days(n + 1, n) for n in range(4)]
    assert series.unserved == {days(0)[0]: "no_run"}


def test_a_change_keeps_what_is_not_given_and_leaves_no_booked_date_behind(service):
    plan(service)
    post(service, arrive_by=EIGHT, max_delay=MINUTE)
    london = datetime(2036, 3, 11, 7, 0, tzinfo=ZoneInfo("Europe/London"))
    moved = service.requests.change("q", ready_at=london, max_delay=None)
    assert (moved.arrive_by, moved.max_delay, moved.max_price) == (london + HOUR, None, 20)
    post(service)
    service.requests.book("q", "t")
    for changes in (
        {"origin": at(1, 5)},
        {"ready_at": EIGHT},
        {"party_size": 2},
        {"skip": days(0)},
        {"weekdays": ["tue"]},
    ):
        with pytest.raises(ConflictError, match="live booking on 2036-03-10"):
            service.requests.change("q", **changes)
    changed = service.requests.change("q", max_price=1, until=days(30)[0])
    assert (changed.booked_dates, changed.trip_ids) == (FORTNIGHT, ("t",))
    for bad in {"max_wait": None}, {"seats": 2}:
        with pytest.raises(InvalidInputError, match=next(iter(bad))):
            service.requests.change("q", **bad)


def test_cancelling_returns_the_bookings_and_lets_a_ride_that_has_begun_go_on(service, clock):
    plan(service)
    post(service)
    first, second, *others = service.requests.book("q", "t").bookings
    assert [booking.id for booking in service.requests.cancel("q", on=days(1)[0])] == [second.id]
    assert service.requests.get("q").skip == days(1)
    with pytest.raises(NotFoundError, match="does not ask for 2036-03-15"):
        service.requests.cancel("q", on=days(5)[0])
    clock.set(MONDAY)
    service.bookings.pick_up(first.id)
    cancelled = service.requests.cancel("q")
    assert {(b.id, b.cancel_reason) for b in cancelled} == {(b.id, "request_cancelled") for b in others}
    assert [booking.id for booking in service.bookings.live()] == [first.id]
    assert (service.requests.list(), alerts(service, "unserved")) == ([], [])
    for call in service.requests.get, service.requests.cancel, service.requests.offers:
        with pytest.raises(NotFoundError, match="no standing request 'q'"):
            call("q")


def test_a_new_network_keeps_requests_and_says_which_do_not_fit(blank, blank_url):
    load(blank, grid(10, at), 36)
    plan(blank, destination=at(4, 5))
    post(blank, destination=at(3, 5))
    post(blank, request_id="far", destination=at(9, 5))
    assert blank.maintain().offered_requests == 2
    change = load(blank, grid(6, at), 18)
    assert [*change.unfit_requests] == ["far"]
    assert (weeks(blank), blank.maintain().offered_requests) == ([("t", FORTNIGHT, 400, 1)], 0)
    with pytest.raises(ConflictError, match="gets no offers: destination"):
        blank.requests.offers("far")
    with psycopg.connect(blank_url) as db:
        assert db.execute("SELECT id FROM sharek.standing_requests WHERE unmatched_dates <> '{}'").fetchall() == [
            ("far",)
        ]
    assert load(blank, grid(10, at), 36).unfit_requests == {}
    assert blank.requests.get("far").trip_m == 7000


def test_upkeep_and_a_purge_forget_past_requests_and_a_purge_old_alerts(service, clock):
    plan(service)
    for name, last in ("first", 0), ("second", 2), ("endless", None):
        post(service, request_id=name, until=None if last is None else days(last)[0])
    service.maintain()
    booking = service.requests.book("first", "t").bookings[0]
    clock.set(MONDAY + 3 * DAY)
    service.log.purge(2 * DAY)
    assert (len(service.requests.list()), alerts(service, "offered")) == (3, [])
    service.log.purge(HOUR)
    assert [each.id for each in service.requests.list()] == ["endless", "first"]
    ride(service, booking)
    assert service.maintain().past_requests == 1


def test_an_erasure_leaves_no_trace_of_a_rider_or_a_driver(service, db):
    def dump():
        tables = db.execute(
            "SELECT oid::regclass FROM pg_class WHERE relnamespace = 'sharek'::regnamespace AND relkind = 'r'"
        )
        return str(
            [
                db.execute(f"SELECT t::text FROM {name} AS t").fetchall()
                for (name,) in tables.fetchall()
                if name[-5:] != "label"
            ]
        )

    plan(service, driver_id="dora", approval=True)
    post(service, request_id="nurse's week")
    post(service, request_id="other", rider_id="porter", exclude=["dora", "x"])
    service.maintain()
    booking = service.requests.book("nurse's week", "t").bookings[0]
    with pytest.raises(ConflictError, match="live booking"):
        service.log.erase_rider("nurse")
    service.bookings.decline(booking.id)
    assert "dora" in service.requests.get("nurse's week").declined_by
    service.log.erase_driver("dora")
    assert ("dora" in dump(), "nurse" in dump(), service.requests.get("other").exclude) == (False, True, ("x",))
    service.log.erase_rider("nurse")
    assert ("nurse" in dump(), "porter" in dump()) == (False, True)


def test_a_week_there_and_back_is_one_transaction_of_the_callers(service, sharek_url):
    plan(service)
    plan(service, trip_id="back", origin=at(9, 5), destination=at(0, 5), depart_at=MONDAY + 9 * HOUR)
    with psycopg.connect(sharek_url) as caller:
        own = service.within(caller)
        for commits in False, True:
            post(own)
            post(own, request_id="home", origin=at(5, 5), destination=at(2, 5), ready_at=MONDAY + 9 * HOUR)
            for name in "q", "home":
                own.requests.book(name, own.requests.offers(name)[0].trip_id)
            assert own.maintain().offered_requests == 0
            caller.commit() if commits else caller.rollback()
            assert (len(service.requests.list()), len(service.bookings.live())) == (2 * commits, 20 * commits)


def test_asyncio_has_standing_requests(service, sharek_url):
    async def main():
        async with AsyncSharek(sharek_url) as own:
            await own.requests.post(**NURSE)
            assert await own.requests.offers("q") == await own.trips.riders("t") != []
            series = await own.requests.book("q", "t")
            return len(series.bookings), len(await own.requests.cancel("q"))

    plan(service)
    assert asyncio.run(main()) == (10, 10)
