"""Seeded staffs of up to eight, in towns with one-way streets, banned turns and roads where no car may stop."""

import os
import random
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import ShiftPlan
from tests.support.best_seating import BruteForce
from tests.support.commute import HOUR, MINUTE, SECOND
from tests.support.networks import load
from tests.support.seeded import PLACES, WEEKDAYS, tagged, tangled_town
from tests.support.staff import drivers_of

pytestmark = pytest.mark.slow
STAFFS = int(os.environ.get("EXAMPLES", 20))
MIDNIGHT = datetime(2036, 3, 29, tzinfo=ZoneInfo("Europe/Rome"))  # In the night after it, the clocks change.
# The last begins on the next date, and ends with the night before it.
HOURS = [(8, 16), (8.25, 16), (8, 16.25), (8.25, 17), (22, 30), (22, 30.25), (23.9, 30), (24, 30), (25.5, 30)]


def a_staff(chance):
    homes, sites = chance.sample(PLACES, 6), chance.sample(PLACES, chance.choice([1, 1, 1, 2]))
    hours = chance.choice([HOURS[:1], HOURS[:4], HOURS[4:], HOURS[4:6]])
    for number in range(chance.choice([4, 6, 7, 8, 8])):
        start, end = (MIDNIGHT + each * HOUR for each in chance.choice(hours))
        plan = ShiftPlan(
            chance.choice([*homes, *homes, sites[0]]),
            chance.choice(sites),
            person_id=f"p{number}",
            role=chance.choice(["driver", "rider", "rider", "either", "either", "either"]),
            arrive_by=start,
            leave_at=end,
            seats=chance.choice([0, 1, 2, 3, 4]),
            max_wait=chance.choice([0, 15, 15, 30]) * MINUTE,
            max_delay=chance.choice([0, 5, 10, 10, 20]) * MINUTE,
            max_detour_m=chance.choice([None, None, None, 2_000, 5_000]),
        )
        yield tagged(chance, plan) if chance.random() < 0.4 else replace(plan, tags=["staff"])


@pytest.mark.parametrize("seed", range(4))
def test_a_seating_has_the_best_score_and_is_booked_as_it_was_given(blank, blank_url, seed):
    chance, shared = random.Random(seed), 0
    load(blank, tangled_town(chance), speed_kmh=36 if seed % 2 else None)
    blank.settings.update(max_snap_m=1_000)  # so that those on a road where no car may stop can ride
    with psycopg.connect(blank_url, autocommit=True) as db:
        for number in range(STAFFS):
            blank.settings.update(stop_time=chance.choice([0, 45]) * SECOND, margin=chance.choice(["auto", 0, 0.2]))
            factors = {day: [chance.choice([0.9, 1, 1.3, 2.1]) for _ in range(24)] for day in WEEKDAYS}
            blank.traffic.set(factors, time_zone="Europe/Rome") if number % 4 else blank.traffic.clear()
            blank.shifts.post_many(a_staff(chance))
            seating = blank.shifts.seat()
            totals, best = seating.totals, BruteForce(db, blank.shifts.list()).score()
            assert (totals.unserved, totals.cars, round(totals.km * 100_000)) == best, number
            assert_booked_as_given(blank, seating)
            shared += sum(len(car.seats) > 1 for car in seating.cars)
            assert_a_sick_call_is_mended_best(
                blank, db, max(seating.cars, key=lambda car: len(car.seats), default=None)
            )
            for person in {each.person_id for each in blank.shifts.list()}:
                blank.log.erase_person(person, cancel=True)
    assert shared > STAFFS / 2


def assert_booked_as_given(service, seating):
    booked = service.shifts.book(seating)
    assert (booked.totals, booked.alone, booked.unserved) == (seating.totals, seating.alone, seating.unserved)
    for given, car in zip(seating.cars, booked.cars, strict=True):
        assert (car.depart_at, car.rider_ids, car.length_m) == (given.depart_at, given.rider_ids, given.length_m)
        assert [seat.fare for seat in car.seats] == [seat.fare for seat in given.seats]
        assert sum(seat.fare for seat in car.seats) < Decimal(str(car.length_m)) / 1000 or car.length_m == 0
        stops = service.trips.itinerary(car.trip_id).stops
        assert [(stop.kind, stop.rider_id) for stop in stops] == [(stop.kind, stop.rider_id) for stop in given.stops]
        assert all(abs(stop.at - own.at) < SECOND / 10 for stop, own in zip(stops, given.stops, strict=True))
        assert all(stop.at <= (stop.due_at or stop.at) for stop in stops)


def assert_a_sick_call_is_mended_best(service, db, car):
    if not car:
        return
    was = drivers_of(service.shifts.seating())
    service.shifts.cancel(car.shift_id)
    shifts, now = service.shifts.list(), service.shifts.seating()
    hit = {each.person_id for each in shifts} - {person for person, _ in was}
    hit |= {person for (person, _), driver in was.items() if driver == car.driver_id}
    moved = {person for (person, way), driver in drivers_of(now).items() if driver != was.get((person, way))}
    assert (now.totals.unserved, len(moved - hit), now.totals.cars) == BruteForce(db, shifts).mended(was, hit)
