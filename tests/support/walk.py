"""A seeded walk through everything that happens to runs and riders. After each step the brute force must agree."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from math import inf
from zoneinfo import ZoneInfo

import pytest

from sharek import ConflictError
from tests.support.brute_force import MS, BruteForce
from tests.support.networks import load
from tests.support.ride_model import moment_of, on_board
from tests.support.rides import MINUTE
from tests.support.seeded import PLACES, a_driver, a_request, a_trip, tangled_town
from tests.support.twins import Twins

ROME = ZoneInfo("Europe/Rome")
SUNDAY_NIGHT = datetime(2036, 3, 9, 22, 45, tzinfo=UTC)
DRIVERS = [f"d{number}" for number in range(5)]


class Walk:
    """Each step does nothing if nothing fits it."""

    def __init__(self, service, db, clock, seed):
        self.chance, self.trip_numbers, self.unbooked = random.Random(seed), count(), []
        load(service, tangled_town(self.chance))
        self.twins = Twins(service, db, clock, SUNDAY_NIGHT, per_km=self.chance.choice(["1", "1", "0.01"]))
        self.model = self.twins.model
        for step in (self.register, self.register, self.plan, self.plan, self.plan):
            step()

    def weights(self):
        return {
            self.match_and_book: 30,
            self.book_an_old_match: 8,
            self.pass_time: 8,
            self.move: 6,
            self.drive_to_the_next_stop: 10,
            self.advance_any_rider: 4,
            self.cancel: 7,
            self.start: 4,
            self.plan: 4,
            self.cancel_a_date: 1,
            self.register: 2,
            self.unregister: 1,
            self.replace_the_network: 1,
        }

    def step(self):
        weights = self.weights()
        (step,) = self.chance.choices(list(weights), list(weights.values()))
        step()
        self.twins.check_bookings()
        for run in self.some(self.model.booked_runs()):
            self.twins.check_itinerary(run)
        request = self.twins.tightened(self.request(), self.chance)
        self.unbooked.append((*self.twins.match(request), request))
        if request.max_delay is None:
            self.twins.match_in_sql(request)

    def some(self, things):
        """One of them, if there is any."""
        things = list(things)
        return self.chance.sample(things, min(1, len(things)))

    def request(self):
        """Mostly one that suits some run, in its places and its times."""
        places, ready_at = PLACES, self.chance.choice([None, self.twins.now - MINUTE, self.twins.now + 4 * MINUTE])
        runs = [*self.planned_runs(), *self.model.live.values(), *self.model.booked_runs() * 3]
        for run in self.some([run for run in runs if self.model.window(run)[1] >= self.model.now]):
            places = [
                run.location,
                run.destination,
                *(stop.point for stop in run.stops),
                *self.chance.sample(PLACES, 2),
            ]
            places = list(dict.fromkeys(places))
            if not run.is_live:
                ready_at = moment_of(self.chance.randint(*sorted(self.model.window(run))))
        return a_request(self.chance, places, ready_at, self.chance.random() < 0.85)

    def planned_runs(self):
        runs = [run for run in self.model.runs_near(self.model.now) if not run.is_live]
        return [run for run in runs if run.stops or abs(self.model.window(run)[1] - self.model.now) * MS < 60 * MINUTE]

    # Riders

    def match_and_book(self):
        request = self.request()
        self.book(*self.twins.match(request), request)

    def book_an_old_match(self):
        for old in self.some([old for old in self.unbooked[-12:] if old[0].offers]):
            self.unbooked.remove(old)
            self.book(*old)

    def book(self, match, runs, request):
        for run in self.some([run for run in runs.values() if run.stops] or runs.values()):
            self.book_without_harm(match, run, request)

    def book_without_harm(self, match, run, request):
        """Judged by the service's own itineraries, so that this does not rest on the brute force."""

        def stops():
            service = self.twins.service
            if run.is_live:
                return service.drivers.itinerary(run.driver_id).stops
            return service.trips.itinerary(run.trip_id, on=run.day).stops

        before = {(stop.booking_id, stop.kind): stop for stop in stops()} if run.stops else {}
        if self.twins.book(match, run, request):
            for stop in stops():
                old = before.get((stop.booking_id, stop.kind))
                assert stop.on_board <= run.seats
                assert stop.due_at is None or stop.at <= self.limit(stop, old)

    def limit(self, stop, old):
        return max(old.due_at, old.at) if old and old.booking_id else stop.due_at

    def advance(self, booking_id):
        (self.twins.pick_up if self.twins.is_waiting(booking_id) else self.twins.complete)(booking_id)

    def advance_any_rider(self):
        for booking_id in self.some(self.twins.riders):
            self.advance(booking_id)

    def cancel(self):
        for booking_id in self.some(self.twins.riders):
            self.twins.cancel(booking_id)

    # Cars

    def pass_time(self):
        self.twins.set_clock(self.twins.now + self.chance.choice([MS, timedelta(seconds=50), 2 * MINUTE, 5 * MINUTE]))

    def move(self):
        for run in self.some(self.model.live.values()):
            self.move_to(run, self.chance.choice(PLACES))

    def move_to(self, run, place):
        """Unless that would end the run."""
        if place != run.destination and self.model.length_cm(place, run.destination) < inf:
            self.twins.move(run, place)

    def drive_to_the_next_stop(self):
        """On time, or at once, which leaves the car early."""
        for run in self.some(run for run in self.model.live.values() if run.stops):
            stop = run.stops[0]
            due = moment_of(self.model.times(run, run.stops).at[stop])
            self.move_to(run, stop.point)
            if self.chance.random() < 0.3:
                self.twins.set_clock(min(due, self.twins.now + 3 * MINUTE))
            if self.chance.random() < 0.7:
                self.advance(next(id_ for id_, (_, rider) in self.twins.riders.items() if rider is stop.rider))

    def register(self):
        for driver_id in self.some(name for name in DRIVERS[:3] if name not in self.model.live):
            self.twins.register([a_driver(self.chance, PLACES, driver_id)])

    def unregister(self):
        for run in self.some(self.model.live.values()):
            if run.stops:
                with pytest.raises(ConflictError):
                    self.twins.service.drivers.unregister(run.driver_id)
            else:
                self.twins.unregister(run)

    # Trips

    def plan(self):
        depart_at = (self.twins.now + self.chance.randint(1, 15) * MINUTE).replace(second=0, microsecond=0)
        trip = a_trip(self.chance, PLACES, None, None, depart_at.astimezone(ROME))
        drivers = self.chance.choices(DRIVERS, k=self.chance.randint(1, 2))  # Two alike make offers that tie.
        self.plan_all([replace(trip, trip_id=f"t{next(self.trip_numbers)}", driver_id=name) for name in drivers])

    def plan_all(self, plans):
        self.twins.plan(plans)

    def start(self):
        runs = self.planned_runs()
        for run in self.some([run for run in runs if run.stops] or runs):
            busy = self.model.live.get(run.driver_id)
            if busy and busy.stops:
                with pytest.raises(ConflictError):
                    self.twins.service.trips.start(run.trip_id, on=run.day)
                return
            self.twins.start(run)
            if busy:
                busy.is_over = True

    def cancel_a_date(self):
        for run in self.some(self.planned_runs()):
            if on_board(run.stops)[0]:
                with pytest.raises(ConflictError):
                    self.twins.service.trips.cancel(run.trip_id, on=run.day)
            else:
                self.twins.cancel_date(run)

    def replace_the_network(self):
        change = load(self.twins.service, tangled_town(self.chance), self.chance.choice([None, None, 47]))
        assert not any((change.removed_drivers, change.cancelled_bookings, change.unfit_trips))
        self.model.drive_on(BruteForce(self.twins.db))
        self.model.retime()
        self.twins.take_over()
        self.unbooked.clear()
        self.twins.seen["new networks under riders"] += bool(self.twins.riders)
