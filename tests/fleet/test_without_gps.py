"""A run without reports leaves when its itinerary says, and everybody is told what is true of it."""

import random
from collections import Counter

import pytest

from sharek import OfferUnavailableError
from sharek.model import WEEKDAYS
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SECOND, at, book, match, plan, told
from tests.support.networks import grid, load
from tests.support.rides import offered

SHARED = {"max_delay": 10 * MINUTE}
FURTHER = ((6, 5), (8, 5))

pytestmark = pytest.mark.usefixtures("clock")


def jam(service, factor):
    service.traffic.set({day: [factor] * 24 for day in WEEKDAYS}, time_zone="UTC")


def last(service, booking=None):
    return [event for event in service.events.read() if not booking or event.booking_id == booking.id][-1]


@pytest.mark.parametrize(("stop_time", "no_show"), [(0, False), (90, False), (0, True)])
def test_a_punctual_morning_is_told_nothing_and_a_no_show_is_told_once(service, clock, stop_time, no_show):
    chance = random.Random(stop_time)
    service.settings.update(stop_time=stop_time * SECOND)
    for row in range(4):
        plan(service, origin=at(0, row), destination=at(9, row), trip_id=f"t{row}", driver_id=f"d{row}", flex=HOUR)
        for east in (3, 6) if row else (5,):
            ready_at = MONDAY + row * 7 * MINUTE + east * (100 + stop_time) * SECOND
            terms = {"driver_id": f"d{row}", "exclude": {f"d{n}" for n in range(row)}, "max_wait": 4 * MINUTE}
            book(service, ready_at, ((east, row), (chance.randint(7, 9), row)), **terms, **SHARED)
    stops = [stop for row in range(no_show, 4) for stop in service.trips.itinerary(f"t{row}").stops if stop.booking_id]
    position, minutes = last(service).position, [(MONDAY + number * MINUTE, None) for number in range(70)]

    for moment, stop in sorted([*minutes, *((stop.at, stop) for stop in stops)], key=lambda step: step[0]):
        clock.set(moment)
        if stop is None:
            service.maintain()
        else:
            (service.bookings.pick_up if stop.kind == "pickup" else service.bookings.complete)(stop.booking_id)
    rides = 7 - no_show
    assert Counter(told(service, after=position)) == Counter(
        {"picked_up": rides, "completed": rides, "late pickup_by": no_show}
    )


def test_once_it_has_left_it_makes_no_offer_and_its_estimates_stand(service, db, clock):
    service.settings.update(offer_lifetime=HOUR)
    plan(service, flex=HOUR)
    booking = book(service, ride=FURTHER, **SHARED)
    clock.set(MONDAY)
    door = match(service, None, ((0, 5), (5, 5)), **SHARED)
    assert offered(door) == [("d", 0, 5)]
    clock.advance(3 * MINUTE)
    assert offered(match(service, None, ((0, 5), (5, 5)), **SHARED)) == []
    with pytest.raises(OfferUnavailableError) as refusal:
        service.bookings.create(door.id, "d")
    assert (refusal.value.reason, service.bookings.get(booking.id).pickup_at) == ("driver_gone", booking.pickup_at)
    assert db.execute("SELECT at FROM sharek.stops WHERE kind = 'start'").fetchall() == [(MONDAY,)]

    service.bookings.cancel(booking.id)
    assert offered(match(service, None)) == []
    assert offered(match(service, MONDAY + DAY)) == [("d", 200, 3)]


def test_a_run_stays_at_home_until_its_driver_has_said_yes(service, clock):
    plan(service, flex=HOUR, approval=True)
    clock.set(MONDAY)
    booking = book(service, max_wait=HOUR, **SHARED)
    clock.advance(9 * MINUTE)
    assert offered(match(service, None, **SHARED)) == [("d", 200, 3)]
    accepted = service.bookings.accept(booking.id)
    event = last(service)
    assert (event.kind, event.depart_at, event.pickup_at) == ("confirmed", clock.now, clock.now + 200 * SECOND)
    assert (event.pickup_at, event.arrive_at) == (accepted.pickup_at, accepted.arrive_at)


def test_a_yes_on_the_road_tells_no_pickup_that_is_past(service, clock):
    plan(service, approval=True)
    clock.set(MONDAY)
    service.bookings.accept(book(service, ride=FURTHER, max_wait=HOUR, max_delay=HOUR).id)
    asked = book(service, **SHARED)
    clock.advance(9 * MINUTE)
    service.bookings.accept(asked.id)
    assert last(service, asked).pickup_at == clock.now


def test_a_driver_who_puts_the_trip_off_has_not_left(service, clock):
    plan(service)
    booking = book(service)
    clock.set(MONDAY + 3 * MINUTE)
    service.trips.change("t", depart_at=MONDAY + 5 * MINUTE)
    assert (told(service)[-1], last(service).pickup_at) == ("retimed", booking.pickup_at + 5 * MINUTE)


def test_a_rider_who_does_not_turn_up_moves_nobody_elses_pickup(service, clock):
    plan(service)
    absent = book(service, ride=((2, 7), (7, 5)), max_delay=HOUR)
    waiting = book(service, ride=FURTHER, max_wait=HOUR, max_delay=HOUR)
    clock.set(absent.pickup_at + MINUTE)
    service.bookings.cancel(absent.id)
    assert (told(service, waiting), service.bookings.get(waiting.id).pickup_at) == (["confirmed"], waiting.pickup_at)


def test_a_stop_that_is_recorded_late_retimes_those_who_still_wait(service, clock):
    plan(service)
    first, second = book(service, **SHARED), book(service, ride=FURTHER, max_wait=HOUR, **SHARED)
    clock.set(first.pickup_at + 3 * MINUTE)
    service.bookings.pick_up(first.id)
    assert (last(service, second).kind, last(service, second).pickup_at) == ("retimed", second.pickup_at + 3 * MINUTE)
    assert (last(service, first).kind, last(service, first).arrive_at) == ("picked_up", first.arrive_at + 3 * MINUTE)


def test_late_is_told_again_after_a_recovery_and_for_another_promise(service, clock):
    plan(service)
    booking = book(service, **SHARED)
    jam(service, 4)
    service.traffic.clear()
    clock.set(booking.pickup_by + SECOND)
    assert (service.maintain().late_bookings, service.maintain().late_bookings) == (1, 0)
    clock.advance(10 * MINUTE)
    service.bookings.pick_up(booking.id)
    late = [words for words in told(service) if words.startswith("late")]
    assert late == ["late pickup_by", "late pickup_by", "late arrive_by"]


def test_a_new_network_names_a_ride_that_is_late_a_second_time(service):
    plan(service)
    booking = book(service)
    changes = [load(service, grid(11, at, speed)).late_bookings for speed in (10, 36, 10, 36)]
    assert changes == [(booking.id,), (), (booking.id,), ()]


def test_the_driver_is_told_of_a_departure_that_a_booking_or_its_cancellation_moves(service):
    plan(service, flex=HOUR)
    first = book(service, MONDAY + 30 * MINUTE, FURTHER, max_delay=HOUR)
    aside = book(service, MONDAY + 15 * MINUTE, ((2, 8), (3, 8)), max_wait=HOUR, max_delay=HOUR)
    service.bookings.cancel(aside.id)
    service.bookings.cancel(first.id)
    assert [(event.kind, (event.depart_at - MONDAY) / MINUTE) for event in service.events.read()] == [
        ("confirmed", 20),
        ("confirmed", 10),
        ("retimed", 10),
        ("cancelled", 20),
        ("retimed", 20),
        ("cancelled", 0),
    ]
    assert {event.pickup_at for event in service.events.read() if event.kind == "retimed"} == {first.pickup_at}


def test_the_driver_is_told_once_of_missing_their_own_deadline(service):
    plan(service, arrive_by=MONDAY + 20 * MINUTE)
    book(service)
    for factor in (1.2, 2, 2.1, 1, 2):
        jam(service, factor)
    service.maintain()
    late = [(e.driver_id, e.run_date, e.depart_at, e.arrive_at) for e in service.events.read() if not e.booking_id]
    assert late == [("d", MONDAY.date(), MONDAY, MONDAY + 30 * MINUTE)] * 2
    service.log.erase_person("d", cancel=True)
    assert "driver_late" not in told(service)


def test_a_rider_is_told_of_a_drop_off_that_moves_by_five_minutes(service):
    plan(service)
    booking = book(service, ride=((0, 5), (6, 5)))
    for factor in (1.49, 1.5):
        jam(service, factor)
    assert (told(service), last(service).arrive_at) == (["confirmed", "retimed"], booking.arrive_at + 5 * MINUTE)


def test_a_rider_is_told_of_an_early_start(service, clock):
    plan(service)
    book(service)
    clock.set(MONDAY - 10 * MINUTE)
    service.trips.start("t")
    assert (told(service)[-1], last(service).depart_at, last(service).pickup_at) == ("retimed", clock.now, MONDAY)


@pytest.mark.parametrize(
    ("way", "who"),
    [("rider", "rider"), ("driver", "driver"), ("decline", "driver"), ("trip", "driver"), ("lapse", "sharek")],
)
def test_a_cancellation_says_whose_it_is(service, clock, way, who):
    plan(service, approval=True)
    booking = book(service)
    assert booking.cancelled_by is None
    if way == "lapse":
        clock.advance(DAY)
    {
        "rider": lambda: service.bookings.cancel(booking.id, reason="overdue"),
        "driver": lambda: service.bookings.cancel(booking.id, by_driver=True),
        "decline": lambda: service.bookings.decline(booking.id),
        "trip": lambda: service.trips.cancel("t"),
        "lapse": service.maintain,
    }[way]()
    assert [event.cancelled_by for event in service.events.read()] == [None, who]
    assert service.bookings.get(booking.id).cancelled_by == who


@pytest.mark.parametrize("way", ["upkeep", "trip cancelled"])
def test_a_ride_that_nobody_completed_is_completed_at_its_estimate_and_teaches_no_traffic(service, clock, way):
    plan(service)
    booking = book(service)
    clock.set(booking.pickup_at)
    service.bookings.pick_up(booking.id)
    clock.advance(3 * DAY)
    service.maintain() if way == "upkeep" else service.trips.cancel("t")
    ended = service.bookings.get(booking.id)
    assert (ended.state, ended.completed_at, told(service)[-1]) == ("completed", booking.arrive_at, "completed")
    with service._database.transaction() as session:
        assert session.rows("direct_rides", limit=10) == []
