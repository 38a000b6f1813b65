"""Nobody is in two places at once, as a rider or as a driver, whatever moves a run."""

import random
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import pytest

from sharek import ConflictError, NotFoundError, OfferUnavailableError
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SECOND, at, book, match, plan, told
from tests.support.rides import ask
from tests.support.standing import alerts, post

pytestmark = pytest.mark.usefixtures("clock")
SHARES = {"max_delay": HOUR}
NORTH = {"origin": at(0, 8), "destination": at(9, 8)}
NORTH_RIDE = (2, 8), (5, 8)


def overlaps(service):
    """By the itineraries alone."""
    spans = defaultdict(list)
    for trip_id, day in {(booking.trip_id, booking.run_date) for booking in service.bookings.live()}:
        run = service.trips.itinerary(trip_id, on=day)
        spans[run.driver_id].append((run.stops[0].at, run.stops[-1].at))
        for booking_id, rider_id in {(stop.booking_id, stop.rider_id) for stop in run.stops if stop.rider_id}:
            spans[rider_id].append(tuple(stop.at for stop in run.stops if stop.booking_id == booking_id))
    return [(who, a, b) for who, own in spans.items() for a, b in pairwise(sorted(own)) if b[0] < a[1]]


def departure(service, trip_id):
    return service.trips.itinerary(trip_id, on=MONDAY.date()).stops[0].at


def test_somebody_who_rides_then_is_not_offered_or_booked_to_drive(service, db):
    plan(service)
    plan(service, trip_id="own", driver_id="r", **NORTH)
    post(service, rider_id="n", origin=at(2, 8), destination=at(5, 8), weekdays=None, max_price=3)
    found = match(service, ride=NORTH_RIDE, max_price=3)
    riding = book(service, rider_id="r", max_price=3)
    with pytest.raises(OfferUnavailableError) as refusal:
        service.bookings.create(found.id, "r")
    assert refusal.value.reason == "driver_taken"
    assert match(service, ride=NORTH_RIDE, max_price=3).offers == ()
    in_sql = "SELECT FROM sharek.match_at(ST_Point(%s, %s), ST_Point(%s, %s), %s, '10 min', 3)"
    assert db.execute(in_sql, [*at(2, 8), *at(5, 8), MONDAY]).rowcount == 0
    assert (service.requests.offers("q"), service.maintain().offered_requests) == ([], 0)
    assert match(service, MONDAY + DAY, NORTH_RIDE, max_price=3).offers
    service.bookings.cancel(riding.id)
    service.maintain()
    assert alerts(service, "offered", "driver_id") == [("r",)]


def test_nor_is_a_live_driver_who_rides(service, db):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    service.drivers.register(at(0, 8), at(9, 8), driver_id="r")
    book(service, None, rider_id="r")
    assert ask(service, at(2, 8), at(5, 8)).offers == ()
    in_sql = "SELECT FROM sharek.match(ST_Point(%s, %s), ST_Point(%s, %s), '10 min', 9)"
    assert db.execute(in_sql, [*at(2, 8), *at(5, 8)]).rowcount == 0


@pytest.fixture
def late_rider(service):
    """Run b may leave for 45 minutes, and does so at 40 for this rider. The other was ready at once."""
    plan(service, trip_id="b", flex=45 * MINUTE)
    late = book(service, MONDAY + 40 * MINUTE + 200 * SECOND, **SHARES)
    book(service, rider_id="patient", max_wait=HOUR, **SHARES)
    assert departure(service, "b") == MONDAY + 40 * MINUTE
    return late


def test_a_cancellation_moves_a_run_only_to_the_end_of_its_drivers_other_run(service, late_rider):
    plan(service, trip_id="a", **NORTH)
    book(service, ride=NORTH_RIDE)
    service.bookings.cancel(late_rider.id)
    assert (overlaps(service), departure(service, "b")) == ([], MONDAY + 900 * SECOND)
    assert service.events.read()[-1].pickup_at == MONDAY + 1100 * SECOND
    assert match(service, max_wait=HOUR, **SHARES).offers[0].pickup_at == MONDAY + 1100 * SECOND
    service.trips.change("b", seats=2)
    service.trips.change("b", flex=44 * MINUTE)
    service.settings.update(stop_time=0 * SECOND)
    assert (overlaps(service), departure(service, "b")) == ([], MONDAY + 900 * SECOND)
    with pytest.raises(ConflictError, match="driver is booked on another run"):
        service.trips.change("b", flex=10 * MINUTE)


@pytest.mark.parametrize("move", ["cancel", "start"])
@pytest.mark.parametrize(("role", "free_s"), [("rides", 500), ("drives", 900)])
def test_a_pickup_moves_only_to_the_end_of_its_riders_other_ride(service, clock, late_rider, role, free_s, move):
    plan(service, trip_id="a", driver_id="patient" if role == "drives" else "e", **NORTH)
    who = {"driver_id": "patient"} if role == "drives" else {"driver_id": "e", "rider_id": "patient"}
    book(service, ride=NORTH_RIDE, **who)
    clock.set(MONDAY - MINUTE)
    service.bookings.cancel(late_rider.id) if move == "cancel" else service.trips.start("b")
    (waiting,) = service.bookings.list(rider_id="patient", trip_id="b")
    assert (overlaps(service), waiting.pickup_at, waiting.ready_at) == ([], MONDAY + free_s * SECOND, MONDAY)


def test_a_new_rider_or_an_edit_delays_nobody_into_their_next_ride(service):
    plan(service)
    plan(service, trip_id="next", driver_id="e", depart_at=MONDAY + 400 * SECOND, **NORTH)
    book(service, rider_id="r", **SHARES)  # until 500 s
    detour = {"ride": ((3, 6), (4, 5)), "exclude": ["e"], "max_price": 4, **SHARES}
    found = match(service, **detour)
    book(service, MONDAY + 600 * SECOND, NORTH_RIDE, "e", rider_id="r")
    with pytest.raises(OfferUnavailableError) as refusal:
        service.bookings.create(found.id, "d")
    assert refusal.value.reason == match(service, **detour).reason == "other_riders"
    with pytest.raises(ConflictError, match="rider has another ride"):
        service.trips.change("t", depart_at=MONDAY + 101 * SECOND)
    service.trips.change("t", depart_at=MONDAY + 100 * SECOND)
    assert overlaps(service) == []


def test_a_riders_second_seat_in_one_car_cannot_move_the_first_into_its_own_time(service):
    plan(service, flex=HOUR)
    book(service, rider_id="r", max_wait=HOUR, **SHARES)
    with pytest.raises(OfferUnavailableError, match="another ride"):
        book(service, MONDAY + 30 * MINUTE, ((1, 5), (6, 5)), rider_id="r", **SHARES)


@pytest.mark.parametrize("order", [1, -1])
def test_nobody_gets_between_two_rides_of_one_rider_that_touch(service, order):
    plan(service)
    for ride in [((2, 5), (5, 5)), ((5, 5), (8, 5))][::order]:
        book(service, ride=ride, rider_id="r", **SHARES)
    book(service, ride=((5, 6), (5, 7)), max_wait=HOUR, **SHARES)
    assert overlaps(service) == []


def test_new_traffic_makes_the_second_run_wait_and_tells_its_riders(service):
    plan(service)
    plan(service, trip_id="next", depart_at=MONDAY + 900 * SECOND, **NORTH)
    book(service)
    second = book(service, MONDAY + 1100 * SECOND, NORTH_RIDE)
    service.traffic.set({"mon": {7: 2, 8: 2}}, time_zone="Europe/Rome")
    assert (overlaps(service), departure(service, "next")) == ([], MONDAY + 1800 * SECOND)
    assert told(service, second) == ["confirmed", "retimed", "late pickup_by"]
    service.traffic.clear()
    assert departure(service, "next") == MONDAY + 900 * SECOND


class Crowd:
    """Five people, of whom three have two trips each. Every one of them rides too."""

    def __init__(self, service, seed):
        self.service, self.done, chance = service, Counter(), random.Random(seed)
        service.settings.update(horizon=4)
        for number in range(6):
            ends = {"origin": at(0, 5 + number % 2), "destination": at(9, 5)}
            plan(service, trip_id=f"t{number}", driver_id=f"p{number // 2}", seats=4, **ends, **self.hours(chance))

    def hours(self, chance):
        return {"depart_at": MONDAY + chance.randrange(40) * MINUTE, "flex": chance.choice([0, 20, 45, 60]) * MINUTE}

    def terms(self, chance):
        start = chance.randrange(7)
        return {
            "origin": at(start, chance.choice([5, 6])),
            "destination": at(chance.randint(start + 1, 9), 5),
            "rider_id": f"p{chance.randrange(5)}",
            "ready_at": MONDAY + chance.randrange(80) * MINUTE,
            "max_wait": chance.choice([10, 60]) * MINUTE,
            "max_price": 99,
            **SHARES,
        }

    def book(self, chance):
        found = self.service.match(**self.terms(chance), skyline=False)
        if found.offers:
            self.service.bookings.create(found.id, chance.choice(found.offers).driver_id)

    def series(self, chance):
        posted = post(self.service, request_id=f"q{chance.randrange(6)}", **self.terms(chance))
        self.service.requests.book(posted.id, f"t{chance.randrange(6)}")

    def cancel(self, chance):
        if live := self.service.bookings.live():
            self.service.bookings.cancel(chance.choice(live).id, by_driver=chance.random() < 0.5)

    def cancel_series(self, chance):
        self.service.requests.cancel(f"q{chance.randrange(6)}")

    def edit(self, chance):
        self.service.trips.change(f"t{chance.randrange(6)}", **self.hours(chance))

    def upkeep(self, chance):
        self.service.settings.update(horizon=chance.randint(4, 6))
        self.service.maintain()

    def step(self, seed):
        chance = random.Random(seed)
        weights = {self.book: 10, self.series: 3, self.cancel: 4, self.cancel_series: 1, self.edit: 3, self.upkeep: 1}
        (step,) = chance.choices([*weights], [*weights.values()])
        with suppress(ConflictError, NotFoundError):
            step(chance)
            self.done[step.__name__] += 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_race_of_everything_never_has_a_person_on_two_rides(service, seed):
    crowd = Crowd(service, seed)
    with ThreadPoolExecutor(4) as threads:
        for number in range(50):
            [*threads.map(crowd.step, [f"{seed} {number} {thread}" for thread in range(4)])]
            assert overlaps(service) == [], number
    assert len(crowd.done) == 6
    assert sum(event.kind == "confirmed" for event in service.events.read(limit=10_000)) > 20
