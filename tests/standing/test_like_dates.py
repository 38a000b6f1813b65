"""Of dates that are alike only one is searched, so whatever sets a date apart must be seen."""

from datetime import UTC

import pytest

from sharek.matching.standing import search
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, TUESDAY, at, book, plan
from tests.support.standing import FORTNIGHT, days, post, weeks


def only_on_tuesdays(service, clock):
    plan(service, depart_at=TUESDAY, weekdays=["tue"])
    return days(1, 8)


def from_the_second_week(service, clock):
    plan(service, depart_at=MONDAY + 7 * DAY)
    return FORTNIGHT[5:]


def skipped(service, clock):
    plan(service, skip=days(0))


def overnight(service, clock):
    plan(service, depart_at=MONDAY + 16 * HOUR + 28 * MINUTE)
    post(service, ready_at=MONDAY - 7 * HOUR - 30 * MINUTE)
    return days(1, 2, 3, 4, 8, 9, 10, 11)


def with_a_longer_detour_than_the_first_ring(service, clock):
    plan(service, origin=at(0, 9), destination=at(9, 9), depart_at=TUESDAY - 5 * MINUTE, weekdays=["tue"])
    return days(1, 8)


def booked(service, clock):
    plan(service)
    book(service)


def driven_and_ended(service, clock):
    plan(service)
    clock.set(MONDAY - 30 * MINUTE)
    service.trips.start("t")
    service.drivers.unregister("d")


def driving_another(service, clock):
    plan(service)
    plan(service, trip_id="other", origin=at(9, 0), destination=at(0, 0), weekdays=None)
    book(service, ride=((7, 0), (5, 0)))
    post(service, max_price=4)


def riding(service, clock):
    service.settings.update(one_ride_at_a_time=True)
    plan(service)
    plan(service, trip_id="other", driver_id="e", origin=at(9, 0), destination=at(0, 0), weekdays=None)
    book(service, ride=((7, 0), (5, 0)), driver_id="e", rider_id="d")
    post(service, max_price=4)


def in_a_jam(service, clock):
    plan(service)
    service.traffic.set({"mon": {7: 4}}, time_zone="Europe/Rome")
    return FORTNIGHT[1:5] + FORTNIGHT[6:]


def in_a_jam_after_the_pickup(service, clock):
    plan(service, depart_at=MONDAY + 20 * MINUTE, flex=0 * MINUTE, arrive_by=MONDAY + 40 * MINUTE)
    post(service, ready_at=MONDAY + 20 * MINUTE, max_wait=5 * MINUTE)
    service.traffic.set({"mon": {8: 4}}, time_zone="Europe/Rome")
    return FORTNIGHT[1:5] + FORTNIGHT[6:]


def in_a_jam_at_its_deadline(service, clock):
    service.settings.update(margin=5)
    plan(service, flex=0 * MINUTE, arrive_by=MONDAY + 510 * MINUTE)
    post(service, origin=at(2, 6), max_price=6)
    service.traffic.set({"mon": {14: 10, 15: 10}}, time_zone="Europe/Rome")
    return FORTNIGHT[1:5] + FORTNIGHT[6:]


def gone_already(service, clock):
    plan(service, depart_at=MONDAY - 2 * MINUTE)
    clock.set(MONDAY - MINUTE)


def after_its_driver_cancelled(service, clock):
    plan(service)
    for booking in service.requests.book("q", "t").bookings[:1]:
        service.bookings.cancel(booking.id, by_driver=True)
    service.requests.cancel("q")
    post(service)


def by_another_zone_s_clock(service, clock):
    plan(service, depart_at=(MONDAY + 21 * DAY).astimezone(UTC) - 7 * DAY, flex=50 * MINUTE)
    post(service, ready_at=MONDAY + 14 * DAY)
    return days(21, 22, 23, 24, 25)


@pytest.mark.parametrize(
    "arrange",
    [
        only_on_tuesdays,
        from_the_second_week,
        skipped,
        overnight,
        with_a_longer_detour_than_the_first_ring,
        booked,
        driven_and_ended,
        driving_another,
        riding,
        in_a_jam,
        in_a_jam_after_the_pickup,
        in_a_jam_at_its_deadline,
        gone_already,
        after_its_driver_cancelled,
        by_another_zone_s_clock,
    ],
)
def test_a_trip_that_cannot_serve_the_first_date_is_found_for_the_others(service, db, clock, tiny_rings, arrange):
    post(service)
    served = arrange(service, clock) or FORTNIGHT[1:]
    assert [week[:2] for week in weeks(service)] == [("t", served)]
    service.maintain()
    (unmatched,) = db.execute("SELECT unmatched_dates FROM sharek.standing_requests").fetchone()
    assert unmatched == [day for day in service.requests.get("q").open_dates if day not in served]


@pytest.fixture
def searched(monkeypatch):
    dates, real = [], search._search

    def note(pairs, standing, when):
        dates.append(when.day)
        return real(pairs, standing, when)

    monkeypatch.setattr(search, "_search", note)
    return dates


def test_a_quarter_of_a_year_takes_a_search_for_each_kind_of_date(service, searched):
    service.settings.update(horizon=92)
    plan(service, depart_at=MONDAY + 28 * DAY)
    plan(service, trip_id="fridays", driver_id="e", origin=at(1, 5), depart_at=MONDAY + 28 * DAY, weekdays=["fri"])
    post(service, ready_at=MONDAY + 28 * DAY)
    assert [(trip_id, len(dates)) for trip_id, dates, *_ in weeks(service)] == [("t", 66), ("fridays", 13)]
    assert tuple(searched) == days(28, 32)


def test_upkeep_searches_once_for_a_request_that_no_trip_serves(service, searched):
    plan(service, seats=0)
    post(service)
    service.maintain()
    assert tuple(searched) == days(0)
