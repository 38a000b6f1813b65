"""Seeded days of a small staff, with sick calls, overtime and newcomers at random times."""

import os
import random
from collections import Counter
from datetime import timedelta

import pytest

from tests.support.commute import HOUR, MINUTE, SECOND
from tests.support.staff import EIGHT, FOUR, drivers_of, post, seat_and_book

pytestmark = pytest.mark.slow
DAYS = int(os.environ.get("EXAMPLES", 16))
NOTICE, ROUNDING, TODAY = 30 * MINUTE, timedelta(seconds=0.25), {"since": EIGHT.date(), "until": EIGHT.date()}


class Phones:
    """What each person knows from their events alone."""

    def __init__(self, service):
        self.service, self.position, self.rides, self.drives, self.unserved = service, None, {}, {}, {}

    def read(self):
        for event in self.service.events.read(after=self.position, limit=10_000):
            self.position = event.position
            if event.kind in ("confirmed", "retimed"):
                self.rides[event.booking_id] = event.rider_id, event.driver_id, event.pickup_at, event.arrive_at
            elif event.kind == "cancelled":
                del self.rides[event.booking_id]
            elif event.kind == "driving":
                self.drives[event.trip_id] = event.driver_id, event.depart_at
            elif event.kind == "not_driving":
                del self.drives[event.trip_id]
            elif event.kind == "unserved":
                self.unserved[event.shift_id] = event.reason == "stranded"
            if event.kind in ("confirmed", "driving"):
                self.unserved.pop(event.shift_id, None)

    def assert_true_to(self, seating, shifts):
        self.read()
        seats = {seat.booking_id: (seat, car) for car in seating.cars for seat in car.seats}
        assert (self.rides.keys(), self.drives.keys()) == (seats.keys(), {car.trip_id for car in seating.cars})
        for id_, (rider_id, driver_id, pickup_at, arrive_at) in self.rides.items():
            seat, car = seats[id_]
            assert (rider_id, driver_id) == (seat.rider_id, car.driver_id)
            assert max(abs(pickup_at - seat.pickup_at), abs(arrive_at - seat.arrive_at)) < 1.1 * SECOND
        for car in seating.cars:
            assert self.drives[car.trip_id] == (car.driver_id, pytest.approx(car.depart_at, abs=SECOND))
        told = {id_: is_stranded for id_, is_stranded in self.unserved.items() if id_ in shifts}
        assert told == {each.shift_id: each.reason == "stranded" for each in seating.unserved}


def someone(service, chance, name):
    return post(
        service,
        name,
        (chance.randrange(7), chance.randrange(3, 8)),
        chance.choice(["driver", "rider", "rider", "either", "either"]),
        arrive_by=EIGHT + chance.choice([0, 0, 10, 60]) * MINUTE,
        leave_at=FOUR + chance.choice([0, 0, 10, 60]) * MINUTE,
        seats=chance.choice([1, 2, 3]),
        max_wait=chance.choice([15, 15, 60]) * MINUTE,
    )


def boardings(seating):
    times = {(car.driver_id, car.way): car.depart_at for car in seating.cars}
    return times | {(seat.rider_id, car.way): seat.pickup_at for car in seating.cars for seat in car.seats}


def fares(seating):
    return {(seat.rider_id, car.way): seat.fare for car in seating.cars for seat in car.seats}


def assert_rightly_mended(before, after, now, person_id, shifts):
    was, drivers, old_times, times = drivers_of(before), drivers_of(after), boardings(before), boardings(after)
    assert {car for car in before.cars if car.depart_at < now} <= {*after.cars}
    assert all(fare <= fares(before).get(key, fare) for key, fare in fares(after).items())
    hit = {person_id} | {rider for (rider, _), driver in was.items() if driver == person_id}
    for (person, way), driver in was.items():
        if person not in hit and (
            drivers[person, way] != driver or times[person, way] < old_times[person, way] - ROUNDING
        ):
            assert min(times[person, way], old_times[person, way]) >= now + NOTICE - ROUNDING
    for shift in shifts.values():
        there, back = (drivers.get((shift.person_id, way)) for way in ("in", "out"))
        assert (there == shift.person_id) == (back == shift.person_id)  # Nobody drives a car that is at home.
        is_at_work = there and next(c for c in after.cars if (c.driver_id, c.way) == (there, "in")).depart_at < now
        assert bool(there) == bool(back) or is_at_work
    for car in {*after.cars} - {*before.cars}:
        assert sum(seat.fare for seat in car.seats) < car.cost or not car.seats
        for shift in (shifts[id_] for id_ in (car.shift_id, *(seat.shift_id for seat in car.seats))):
            wait = shift.arrive_by - car.arrive_at if car.way == "in" else car.depart_at - shift.leave_at
            assert -ROUNDING <= wait <= shift.max_wait + ROUNDING or (car.depart_at, car.seats) == (now, ())
        assert len(car.seats) <= shifts[car.shift_id].seats


def test_a_day_is_kept_whole(service, clock):
    seen = Counter()
    for seed in range(DAYS):
        chance = random.Random(seed)
        clock.set(EIGHT - 5 * HOUR)
        service.settings.update(stop_time=chance.choice([0, 45]) * SECOND)
        service.traffic.set({"mon": {7: 1.4, 8: chance.choice([1, 1.8]), 16: 1.3}}, time_zone="Europe/Rome")
        for number in range(12):
            someone(service, chance, f"p{number}")
        seating, phones = seat_and_book(service), Phones(service)
        minutes = (chance.choice([chance.uniform(-100, 70), chance.uniform(380, 560)]) for _ in range(10))
        for number, now in enumerate(sorted(EIGHT + round(60 * each) * SECOND for each in minutes)):
            clock.set(now)
            if chance.random() < 0.3:
                service.maintain()
            staff = sorted(service.shifts.list(), key=lambda each: each.person_id)  # The shifts' own ids are random.
            step, shift = chance.choice(["sick", "overtime", "new"]), chance.choice(staff)
            if step == "new" and now < EIGHT:
                shift = someone(service, chance, f"new{number}")
                seat_and_book(service, **TODAY)
            elif step == "sick":
                seen.update(kinds_in(service.shifts.cancel(shift.id)))
            else:
                leave_at = max(shift.leave_at, now) + chance.choice([10, 50]) * MINUTE
                seen.update(kinds_in(service.shifts.change(shift.id, leave_at=leave_at)))
            before, seating = seating, service.shifts.seating(**TODAY)
            shifts = {each.id: each for each in service.shifts.list()}
            assert_rightly_mended(before, seating, now, shift.person_id, shifts)
            phones.assert_true_to(seating, shifts)
            assert sum(each.balance for each in service.report(EIGHT).people) == 0
        clock.set(FOUR + 9 * HOUR)
        service.maintain()
        clock.set(FOUR + 50 * HOUR)
        service.maintain(), service.log.purge(timedelta(0))
        assert (service.shifts.list(), service.events.read(), service.report(EIGHT).people) == ([], [], ())
    assert min(seen[kind] for kind in ("moved", "now_driving", "unserved", "stranded", "left")) > 0, seen


def kinds_in(mending):
    return (kind for kind in ("moved", "now_driving", "unserved", "stranded", "left") if getattr(mending, kind))
