"""A series keeps its seat, leaves no gap, and ends with a word."""

import pytest

from sharek import ConflictError, OfferUnavailableError
from tests.support.commute import DAY, MINUTE, MONDAY, plan, told
from tests.support.standing import FORTNIGHT, alerts, days, post, weeks


def booked(service, request_id="q"):
    return service.requests.get(request_id).booked_dates


@pytest.mark.parametrize("weeks_on", [0, 1])
def test_whoever_takes_a_regulars_seat_for_a_day_does_not_get_the_following_weeks(service, clock, weeks_on):
    """The newcomer's id is the first, and their horizon reaches further."""
    plan(service, seats=1)
    post(service)
    service.requests.book("q", "t")
    wednesday = MONDAY + (2 + 7 * weeks_on) * DAY
    service.requests.cancel("q", on=wednesday.date())
    post(service, request_id="a", rider_id="newcomer", ready_at=wednesday, weekdays=["wed"])
    assert len(service.requests.book("a", "t").bookings) == 1
    assert max(booked(service)) == FORTNIGHT[-1]
    for _ in range(3):
        clock.advance(7 * DAY)
        service.maintain()
    assert [b.request_date for b in service.bookings.list(request_id="a")] == [wednesday.date()]
    assert (booked(service)[-10:], alerts(service, "unserved", "request_id").count(("q",))) == (
        days(21, 22, 23, 24, 25, 28, 29, 30, 31, 32),
        0,
    )


def test_a_newcomer_gets_a_later_date_that_leaves_the_older_series_room(service):
    plan(service, seats=2)
    post(service, max_delay=MINUTE)
    service.requests.book("q", "t")
    for name in "ab":
        post(service, request_id=name, rider_id=name, ready_at=MONDAY + 70 * DAY, weekdays=None, max_delay=MINUTE)
    assert len(service.requests.book("a", "t").bookings) == 1
    with pytest.raises(OfferUnavailableError, match="other_riders"):
        service.requests.book("b", "t")
    assert (booked(service), len(told(service))) == (FORTNIGHT, 11)


def test_an_older_series_holds_no_seat_on_a_date_that_its_first_trip_serves(service):
    plan(service, trip_id="first", driver_id="e", weekdays=["mon", "tue", "wed", "thu"])
    plan(service)
    post(service)
    for trip_id in "first", "t":
        service.requests.book("q", trip_id)
    post(service, request_id="a", rider_id="newcomer", ready_at=MONDAY + 70 * DAY, until=days(74)[0])
    assert service.requests.book("a", "t").unserved == {days(74)[0]: "driver_taken"}


@pytest.mark.parametrize("side", ["request", "trip"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"until": days(4)[0]}, {"until": None}),
        ({"weekdays": ["mon"]}, {"weekdays": ["mon", "tue", "wed", "thu", "fri"]}),
        ({"skip": days(1, 8)}, {"skip": ()}),
    ],
    ids=["until", "weekdays", "skip"],
)
def test_dates_that_either_side_gains_are_booked(service, side, before, after):
    plan(service, **before if side == "trip" else {})
    post(service, **before if side == "request" else {})
    had = len(service.requests.book("q", "t").bookings)
    service.trips.change("t", **after) if side == "trip" else service.requests.change("q", **after)
    assert (service.maintain().booked_dates, booked(service)) == (10 - had, FORTNIGHT)
    assert service.maintain().booked_dates == 0


def test_a_night_trips_new_dates_are_the_requests_next_ones(service):
    plan(service, depart_at=MONDAY.replace(hour=23, minute=59), until=days(0)[0])
    post(service, ready_at=(MONDAY + DAY).replace(hour=0, minute=0), weekdays=["tue", "wed"])
    service.requests.book("q", "t")
    service.trips.change("t", until=days(1)[0])
    service.maintain()
    assert booked(service) == days(1, 2)


@pytest.mark.parametrize("reason", ["trip_cancelled", "trip_changed", "driver_erased", "no_run"])
def test_a_series_that_ends_during_its_riders_holiday_says_so(service, clock, reason):
    plan(service, until=days(4)[0] if reason == "no_run" else None)
    post(service, skip=days(*range(1, 35)))
    service.bookings.cancel(service.requests.book("q", "t").bookings[0].id)
    if reason == "no_run":
        clock.advance(8 * DAY)
    {
        "trip_cancelled": lambda: service.trips.cancel("t"),
        "trip_changed": lambda: service.trips.change("t", driver_id="e"),
        "driver_erased": lambda: service.log.erase_driver("d"),
        "no_run": service.maintain,
    }[reason]()
    driver_id = None if reason == "driver_erased" else "d"
    assert alerts(service, "unserved", "rider_id", "driver_id", "run_date", "reason") == [
        ("nurse", driver_id, *days(35), reason)
    ]
    assert service.requests.get("q").trip_ids == ()


def test_a_driver_who_cancels_a_date_is_not_offered_for_it(service):
    plan(service)
    post(service)
    first, *_ = service.requests.book("q", "t").bookings
    service.bookings.cancel(first.id, by_driver=True)
    assert (weeks(service), service.trips.riders("t"), service.maintain().offered_requests) == ([], [], 0)
    with pytest.raises(OfferUnavailableError, match="excluded"):
        service.requests.book("q", "t")
    plan(service, trip_id="u", driver_id="e")
    assert weeks(service) == [("u", days(0), 200, 3)]


@pytest.mark.parametrize("way", ["one step", "booking cancelled", "date cancelled"])
def test_a_booked_request_for_one_date_can_be_moved(service, way):
    plan(service)
    plan(service, trip_id="later", driver_id="e", depart_at=(later := MONDAY + 90 * MINUTE))
    post(service, weekdays=None)
    (booking,) = service.requests.book("q", "t").bookings
    with pytest.raises(ConflictError, match="cancel=True"):
        service.requests.change("q", ready_at=later)
    if way != "one step":
        service.bookings.cancel(booking.id) if "booking" in way else service.requests.cancel("q", on=MONDAY.date())
        assert service.requests.change("q", max_price=9).open_dates == ()
    assert service.requests.change("q", ready_at=later, cancel=way == "one step").open_dates == days(0)
    assert (service.bookings.get(booking.id).cancelled_by, weeks(service)) == ("rider", [("later", days(0), 200, 3)])
    assert alerts(service, "unserved") == []


def test_a_change_cancels_only_what_it_would_leave_behind_and_nothing_if_it_is_refused(service, clock):
    plan(service)
    post(service)
    first, *_ = service.requests.book("q", "t").bookings
    assert service.requests.change("q", until=days(4)[0], cancel=True).booked_dates == FORTNIGHT[:5]
    clock.set(first.pickup_at)
    service.bookings.pick_up(first.id)
    with pytest.raises(ConflictError, match="on board"):
        service.requests.change("q", party_size=2, cancel=True)
    assert booked(service) == FORTNIGHT[:5]
