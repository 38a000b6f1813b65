"""Listing bookings, changing a part of a trip, and one ride at a time."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from uuid import uuid4

import psycopg
import pytest

from sharek import ConflictError, InvalidInputError, NotFoundError, OfferUnavailableError, RetryTransactionError
from tests.support.commute import DAY, FRIDAY, HOUR, MINUTE, MONDAY, SATURDAY, SECOND, TUESDAY, at, book, match, plan

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def week(service):
    """Booked in another order than that of the rides."""
    plan(service)
    plan(service, trip_id="u", driver_id="e")
    rides = {"fri": (FRIDAY, "r", "d"), "mon": (MONDAY, "r", "e"), "tue": (TUESDAY, "s", "d")}
    booked = {name: book(service, when, driver_id=d, rider_id=r) for name, (when, r, d) in rides.items()}
    return booked | {"tue": service.bookings.cancel(booked["tue"].id)}


@pytest.mark.parametrize(
    ("filters", "days"),
    [
        ({}, "mon tue fri"),
        ({"rider_id": "r"}, "mon fri"),
        ({"driver_id": "d"}, "tue fri"),
        ({"trip_id": "u"}, "mon"),
        ({"rider_id": "r", "driver_id": "d"}, "fri"),
        ({"rider_id": "nobody"}, ""),
        ({"states": ["cancelled", "completed"]}, "tue"),
        ({"states": []}, ""),
        ({"since": TUESDAY}, "tue fri"),
        ({"until": TUESDAY}, "mon"),
        ({"limit": 2}, "mon tue"),
    ],
)
def test_bookings_are_listed_by_the_time_of_the_ride(service, week, filters, days):
    assert service.bookings.list(**filters) == [week[day] for day in days.split()]


def test_pages_give_every_booking_once_even_where_times_tie(service, week):
    for _ in range(3):
        book(service, max_delay=HOUR)
    pages = [service.bookings.list(limit=2)]
    while pages[-1]:
        pages.append(service.bookings.list(limit=2, after=pages[-1][-1].id))
    assert [len(page) for page in pages] == [2, 2, 2, 0]
    assert [booking for page in pages for booking in page] == service.bookings.list()


@pytest.mark.parametrize(
    ("filters", "error", "words"),
    [
        ({"states": "cancelled"}, InvalidInputError, "states must be a list"),
        ({"states": ["canceled"]}, InvalidInputError, "'canceled', which is none of requested"),
        ({"since": MONDAY.date()}, InvalidInputError, "since must be a datetime"),
        ({"rider_id": ""}, InvalidInputError, "rider_id"),
        ({"after": "7"}, InvalidInputError, "after must be a UUID"),
        ({"after": uuid4()}, NotFoundError, "no booking"),
        ({"limit": -1}, InvalidInputError, "limit"),
    ],
)
def test_a_bad_filter_is_named(service, filters, error, words):
    with pytest.raises(error, match=words):
        service.bookings.list(**filters)


def test_a_booking_shows_its_places_and_when_to_be_ready(service):
    plan(service)
    service.drivers.register(at(0, 5), at(9, 5), driver_id="live")
    later, now = book(service, party_size=2), book(service, None, driver_id="live")
    assert (later.origin, later.destination, later.party_size) == (at(2, 5), at(5, 5), 2)
    assert (later.ready_at, service.bookings.cancel(now.id).ready_at) == (MONDAY, SATURDAY)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"seats": 2},
        {"flex": HOUR, "approval": False},
        {"depart_at": MONDAY + HOUR},
        {"driver_id": "e"},
        {"until": None, "max_detour_m": None},
        {"weekdays": ("sat",), "skip": ()},
    ],
)
def test_a_change_leaves_the_rest_of_a_trip_and_its_cancelled_dates(service, change):
    plan(service, flex=MINUTE, until=FRIDAY.date(), max_detour_m=500, approval=True)
    service.trips.cancel("t", on=TUESDAY.date())
    before = service.trips.get("t")
    assert before.skip == (TUESDAY.date(),)
    assert service.trips.change("t", **change) == service.trips.get("t") == replace(before, **change)


def test_a_weekly_trip_that_is_made_single_loses_its_end(service):
    plan(service, until=FRIDAY.date())
    assert service.trips.change("t", weekdays=None, destination=at(8, 5)).trip_m == 8000
    assert (bool(match(service).offers), bool(match(service, TUESDAY).offers)) == (True, False)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"sets": 2}, InvalidInputError, "no 'sets' to change"),
        ({"driver_id": None}, InvalidInputError, "driver_id cannot be taken away"),
        ({"seats": -1}, InvalidInputError, "seats"),
        ({"seats": 1}, ConflictError, "2 seat"),
    ],
)
def test_a_bad_change_is_named_and_changes_nothing(service, change, error, words):
    before = plan(service)
    book(service, party_size=2)
    with pytest.raises(error, match=words):
        service.trips.change("t", **change)
    with pytest.raises(NotFoundError, match="no trip 'u'"):
        service.trips.change("u", seats=1)
    assert service.trips.list() == [before]


def test_a_trip_with_a_bare_offset_is_not_made_weekly_without_a_zone(service):
    before = plan(service, depart_at=datetime.fromisoformat("2036-03-10T07:30+01:00"), weekdays=None)
    assert service.trips.change("t", seats=1) == replace(before, seats=1)
    with pytest.raises(InvalidInputError, match="no named time zone"):
        service.trips.change("t", weekdays=["mon"])


def test_changes_that_race_all_hold(service):
    plan(service)
    changes = [{"seats": 1}, {"flex": HOUR}, {"approval": True}, {"max_detour_m": 5}, {"until": FRIDAY.date()}]
    with ThreadPoolExecutor(5) as threads:
        [*threads.map(lambda change: service.trips.change("t", **change), changes)]
    assert all(getattr(service.trips.get("t"), name) == value for each in changes for name, value in each.items())


@pytest.fixture
def two_cars(service):
    plan(service)
    plan(service, trip_id="u", driver_id="e")


def test_one_rider_id_may_hold_many_seats_only_with_the_setting_off(service):
    plan(service)
    assert service.settings.get().one_ride_at_a_time
    service.settings.update(one_ride_at_a_time=False)
    assert len({book(service, rider_id="r", max_delay=HOUR) for _ in range(3)}) == 3


@pytest.mark.parametrize("driver_id", ["d", "e"])
def test_a_rider_is_refused_a_ride_that_overlaps_another(service, two_cars, driver_id):
    def second(start_km, when=MONDAY, rider_id="r"):
        only = {"exclude": {"d", "e"} - {driver_id}, "driver_id": driver_id}
        return book(service, when, ((start_km, 5), (8, 5)), rider_id=rider_id, max_delay=HOUR, **only)

    first = book(service, rider_id="r", max_delay=HOUR)
    with pytest.raises(OfferUnavailableError, match="another ride then") as refusal:
        second(4.99)
    assert refusal.value.reason == "rider_busy"
    service.bookings.cancel(second(5).id)  # It begins as the first ends.
    second(4, TUESDAY)
    second(4, rider_id=None)
    service.bookings.cancel(first.id)
    assert second(4).pickup_at == MONDAY + 400 * SECOND


def test_a_driver_is_refused_a_ride_during_a_run_of_theirs_that_is_booked(service, two_cars):
    service.bookings.cancel(book(service, driver_id="e", rider_id="d").id)
    book(service, rider_id="r")
    with pytest.raises(OfferUnavailableError, match="drives a run"):
        book(service, driver_id="e", rider_id="d")


def test_a_forgotten_ride_keeps_its_rider_from_no_other(service, two_cars, clock):
    book(service, rider_id="r")
    clock.set(MONDAY + DAY)
    assert book(service, TUESDAY, driver_id="e", rider_id="r").run_date == TUESDAY.date()


def test_of_one_riders_bookings_that_race_one_holds(service):
    for name in "abcdef":
        plan(service, trip_id=name, driver_id=name)
    offers = [(match(service, rider_id="r").id, name) for name in "abcdef"]

    def attempt(offer):
        with suppress(OfferUnavailableError):
            return service.bookings.create(*offer)

    with ThreadPoolExecutor(6) as threads:
        assert len([*filter(None, threads.map(attempt, offers))]) == 1


def test_two_who_book_each_others_cars_at_once_do_not_deadlock(service, two_cars):
    def attempt(offer):
        with suppress(OfferUnavailableError):
            return service.bookings.create(*offer)

    for week in range(10):
        offers = [(match(service, MONDAY + 7 * week * DAY, rider_id=r).id, d) for r, d in ("de", "ed")]
        with ThreadPoolExecutor(2) as threads:
            assert len([*filter(None, threads.map(attempt, offers))]) == 1


def test_an_old_snapshot_hides_no_ride_of_the_rider(service, two_cars, sharek_url):
    found = match(service, rider_id="r")
    with psycopg.connect(sharek_url) as caller:
        caller.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT FROM sharek.booking")
        book(service, rider_id="r")
        with pytest.raises(RetryTransactionError):
            service.within(caller).bookings.create(found.id, "e")
