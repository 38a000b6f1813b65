"""Booking a week at once, the driver's one answer, and upkeep's later dates."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from sharek import ConflictError, NotFoundError, OfferUnavailableError, Sharek, UnavailableError
from sharek.fleet.standing import series as module
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SATURDAY, at, book, plan
from tests.support.standing import FORTNIGHT, alerts, days, post, weeks


def states(service):
    return [(b.request_date, b.state) for b in service.bookings.list(request_id="q")]


def test_book_takes_what_the_trip_can_serve_and_reports_the_other_dates(rides, db):
    plan(rides, weekdays=["mon", "tue", "wed", "thu"], seats=1)
    book(rides, MONDAY + DAY)
    book(rides, MONDAY + 2 * DAY, max_delay=MINUTE)
    post(rides, max_delay=MINUTE, until=days(4)[0])
    series = rides.requests.book("q", "t")
    assert [(b.request_id, b.rider_id, b.run_date, b.state, b.price) for b in series.bookings] == [
        ("q", "nurse", day, "confirmed", 3) for day in days(0, 3)
    ]
    assert series.unserved == dict(zip(days(1, 2, 4), ("driver_taken", "other_riders", "no_run"), strict=True))
    assert (series.bookings[0].match_id, rides.bookings.route(series.bookings[0].id).ride.length_m) == (None, 3000)
    assert alerts(rides, "confirmed", "request_id").count(("q",)) == 2
    view = "SELECT booked_dates, open_dates, trip_ids FROM sharek.standing_requests"
    assert db.execute(view).fetchall() == [([*days(0, 3)], [*days(1, 2, 4)], ["t"])]
    with pytest.raises(OfferUnavailableError, match=r"2036-03-14 \(no_run\)") as refusal:
        rides.requests.book("q", "t")
    assert (refusal.value.reason, db.execute("SELECT FROM sharek.match_log").rowcount) == ("driver_taken", 2)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"requires": ["ramp"]}, "tags"),
        ({"exclude": ["d"]}, "excluded"),
        ({"rider_id": "d"}, "excluded"),
        ({"party_size": 4}, "party_size"),
        ({"max_price": 2}, "max_price"),
        ({"max_wait": MINUTE}, "max_wait"),
        ({"weekdays": ["sun"]}, "no_run"),
    ],
)
def test_a_trip_that_can_serve_no_date_is_refused_with_the_reason(service, changes, reason):
    plan(service)
    post(service, **changes)
    with pytest.raises(OfferUnavailableError) as refusal:
        service.requests.book("q", "t")
    assert (refusal.value.reason, service.requests.get("q").trip_ids) == (reason, ())


def test_one_ride_at_a_time_holds_for_each_date(service):
    service.settings.update(one_ride_at_a_time=True)
    plan(service)
    plan(service, trip_id="other", driver_id="e")
    book(service, driver_id="e", rider_id="nurse")
    post(service)
    assert service.requests.book("q", "t").unserved == {days(0)[0]: "rider_busy"}


def test_upkeep_books_later_dates_as_they_enter_the_horizon(service, clock, sharek_url):
    plan(service)
    post(service)
    with Sharek.connect(sharek_url, log=False) as unlogged:
        unlogged.requests.book("q", "t")
    with pytest.raises(ConflictError, match="no open date"):
        service.requests.book("q", "t")
    clock.set(MONDAY.replace(hour=23, minute=59))
    assert service.maintain().booked_dates == 0
    clock.advance(MINUTE)
    assert [service.maintain().booked_dates for _ in range(2)] == [1, 0]
    service.settings.update(horizon=16)
    assert service.maintain().booked_dates == 2
    assert service.requests.get("q").booked_dates == FORTNIGHT + days(14, 15, 16)
    assert alerts(service, "offered") == alerts(service, "unserved") == []


def test_a_date_that_upkeep_cannot_book_is_open_and_is_told_once(service):
    plan(service, skip=days(15))
    post(service, max_price=4)
    service.requests.book("q", "t")
    service.settings.update(horizon=16)
    assert (service.maintain().unserved_dates, service.requests.get("q").open_dates) == (1, days(15))
    service.settings.update(price_per_km=2, horizon=17)
    for _ in range(2):
        service.maintain()
    assert alerts(service, "unserved", "request_id", "rider_id", "trip_id", "run_date", "reason") == [
        ("q", "nurse", "t", days(15)[0], "no_run"),
        ("q", "nurse", "t", days(16)[0], "max_price"),
    ]
    service.settings.update(price_per_km=1)
    assert (service.maintain().booked_dates, alerts(service, "offered", "run_date")) == (0, [days(16)])


def test_two_trips_share_a_week_and_each_gets_its_later_dates(service):
    plan(service, weekdays=["mon", "tue"])
    plan(service, trip_id="u", driver_id="e", weekdays=["tue", "wed"])
    post(service, weekdays=["mon", "tue", "wed"])
    service.requests.book("q", "t")
    service.settings.update(horizon=21)
    service.requests.book("q", "u")
    service.settings.update(horizon=28)
    service.maintain()
    assert "".join(b.trip_id for b in service.bookings.list(request_id="q")) == "ttu" * 2 + "tuu" + "ttu"


def test_a_riders_cancellation_skips_the_date_and_any_other_opens_it(service):
    plan(service)
    post(service)
    bookings = service.requests.book("q", "t").bookings
    service.bookings.cancel(bookings[0].id, reason="trip_cancelled")
    service.bookings.cancel(bookings[1].id, reason="ill", by_driver=True)
    service.trips.cancel("t", on=days(2)[0])
    service.maintain()
    standing = service.requests.get("q")
    assert (standing.skip, standing.open_dates) == (days(0), days(1, 2))
    assert alerts(service, "unserved", "run_date", "reason") == [(days(1)[0], "ill"), (days(2)[0], "trip_cancelled")]
    service.trips.cancel("t")
    assert (len(alerts(service, "unserved")), service.requests.get("q").trip_ids) == (9, ())
    service.settings.update(horizon=21)
    assert service.maintain().unserved_dates == 0


def test_one_yes_covers_the_series_and_its_later_dates(service):
    plan(service, approval=True)
    post(service)
    post(service, request_id="another", ready_at=MONDAY + 30 * DAY)
    other, bookings = service.requests.book("another", "t").bookings[0], service.requests.book("q", "t").bookings
    service.settings.update(horizon=15)
    assert (service.maintain().booked_dates, {state for _, state in states(service)}) == (0, {"requested"})
    service.bookings.accept(bookings[3].id)
    service.maintain()
    assert states(service) == [(day, "confirmed") for day in FORTNIGHT + days(14)]
    assert service.bookings.get(other.id).state == "requested"


def test_a_driver_who_declines_is_not_offered_again(service):
    plan(service, approval=True)
    post(service)
    service.bookings.decline(service.requests.book("q", "t").bookings[3].id)
    assert sorted(alerts(service, "unserved", "run_date", "reason")) == [(day, "declined") for day in FORTNIGHT]
    plan(service, trip_id="same driver")
    service.requests.change("q", max_price=30)
    service.settings.update(horizon=21)
    done = service.maintain()
    assert (done.booked_dates, done.unserved_dates, done.offered_requests) == (0, 0, 0)
    assert weeks(service) == service.trips.riders("same driver") == []
    with pytest.raises(OfferUnavailableError, match="excluded"):
        service.requests.book("q", "t")


def test_a_series_that_gets_no_answer_ends(service, clock):
    plan(service, approval=True)
    post(service)
    service.requests.book("q", "t")
    clock.set(SATURDAY + 12 * HOUR)
    service.settings.update(horizon=21)
    done = service.maintain()
    assert (done.unanswered_bookings, done.booked_dates, len(alerts(service, "unserved"))) == (10, 0, 10)
    assert len(service.requests.book("q", "t").bookings) == 15


def test_a_yes_after_the_first_pickup_covers_the_other_dates(service, clock):
    plan(service, approval=True)
    post(service, until=days(1)[0])
    clock.set(MONDAY - HOUR)
    _, tuesday = service.requests.book("q", "t").bookings
    clock.set(MONDAY + HOUR)
    service.bookings.accept(tuesday.id)
    assert [state for _, state in states(service)] == ["cancelled", "confirmed"]


@pytest.mark.parametrize("who", ["driver", "rider"])
def test_consent_does_not_pass_to_another_driver_or_another_ride(service, who):
    plan(service, approval=True)
    post(service, weekdays=["mon"])
    bookings = service.requests.book("q", "t").bookings
    service.bookings.accept(bookings[0].id)
    for booking in bookings:
        service.bookings.cancel(booking.id)
    service.trips.change("t", driver_id="e") if who == "driver" else service.requests.change("q", origin=at(1, 5))
    service.settings.update(horizon=21)
    assert service.maintain().booked_dates == 0
    assert service.requests.book("q", "t").bookings[0].state == "requested"


def test_of_eight_riders_who_race_for_a_weekly_seat_one_gets_all_of_it(service):
    def race(request_id):
        try:
            return len(service.requests.book(request_id, "t").bookings)
        except OfferUnavailableError:
            return 0

    plan(service, seats=1)
    ids = [post(service, request_id=f"q{n}", rider_id=f"r{n}", max_delay=HOUR if n % 2 else None).id for n in range(8)]
    with ThreadPoolExecutor(8) as threads:
        assert sorted(threads.map(race, ids)) == [0] * 7 + [10]


def test_a_booking_and_a_cancellation_at_once_leave_no_booking_without_its_request(service):
    def attempt(call):
        try:
            call()
        except (ConflictError, OfferUnavailableError, NotFoundError):
            return

    plan(service)
    plan(service, trip_id="u", driver_id="a")
    service.settings.update(horizon=3)
    calls = (
        lambda: service.requests.book("q", "t"),
        lambda: service.requests.book("q", "u"),
        lambda: service.requests.cancel("q"),
    )
    with ThreadPoolExecutor(3) as threads:
        for _ in range(8):
            post(service)
            [*threads.map(attempt, calls)]
            assert service.bookings.live() == service.requests.list() == []


def many_series(service):
    for number in range(6):
        plan(
            service, trip_id=f"t{number}", driver_id=f"d{number // 2}", depart_at=MONDAY + number * HOUR, skip=days(15)
        )
        post(service, request_id=f"q{number}", ready_at=MONDAY + number * HOUR)
        service.requests.book(f"q{number}", f"t{number}")
    service.settings.update(horizon=21)


def check_extended_once(service):
    assert sorted(alerts(service, "unserved", "request_id", "run_date")) == [(f"q{n}", days(15)[0]) for n in range(6)]
    assert len({(b.request_id, b.request_date) for b in service.bookings.list()}) == len(service.bookings.list()) == 84


def test_upkeeps_at_once_book_and_tell_each_date_once(service):
    many_series(service)
    with ThreadPoolExecutor(3) as threads:
        rounds = [*threads.map(lambda _: service.maintain(), range(3))]
    assert sum(done.booked_dates for done in [*rounds, service.maintain()]) == 24
    check_extended_once(service)


def test_an_upkeep_that_is_cut_off_and_run_again_does_too(service, db, monkeypatch):
    many_series(service)
    book_date, calls = module._book_date, []

    def cut_off(session, *arguments):
        calls.append(outcome := book_date(session, *arguments))
        if len(calls) == 13:
            db.execute("SELECT pg_terminate_backend(%s, 5000)", [session.connection.info.backend_pid])
        return outcome

    monkeypatch.setattr(module, "_book_date", cut_off)
    with pytest.raises(UnavailableError):
        service.maintain()
    assert service.maintain().booked_dates == 16
    check_extended_once(service)


def test_upkeep_leaves_a_busy_drivers_series_for_the_next_time(service, sharek_url):
    plan(service)
    post(service)
    service.requests.book("q", "t")
    service.settings.update(horizon=15)
    with psycopg.connect(sharek_url) as caller:
        book(service.within(caller), MONDAY + 21 * DAY)
        assert service.maintain().booked_dates == 0
    assert service.maintain().booked_dates == 1
