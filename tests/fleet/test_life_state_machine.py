"""A seeded walk through all the calls, at right and wrong moments, with the clock, upkeep and new networks."""

import random
from collections import Counter, defaultdict
from itertools import combinations

import pytest
from hypothesis import settings

from sharek import ConflictError, InvalidInputError, NotFoundError
from sharek.model import WEEKDAYS
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SECOND, at
from tests.support.networks import grid, load
from tests.support.rides import ask, forget_activity

pytestmark = pytest.mark.slow

DRIVERS, TRIPS = ["a", "b"], ["t", "u", "v", "w"]
NEXT = {
    None: {"requested", "confirmed"},
    "requested": {"confirmed", "cancelled"},
    "confirmed": {"picked_up", "cancelled"},
    "picked_up": {"completed", "cancelled"},
}
STOPS = {"requested": ["pickup", "drop_off"], "confirmed": ["pickup", "drop_off"], "picked_up": ["drop_off"]}
RUNS = """
    SELECT run.id, driver_id, state, parties, busy_until_ms >= sharek._forgotten_before_ms(),
           (SELECT parties FROM sharek.driver WHERE run_id = run.id)
    FROM sharek._dated_run AS run"""


class Walk:
    def __init__(self, service, db, clock, seed):
        self.service, self.db, self.clock, self.chance = service, db, clock, random.Random(seed)
        self.seen, self.position, self.overlaps, self.run_states = Counter(), None, {}, {}
        self.states, self.told, self.late, self.made = {}, {}, {}, []
        self.departures, self.late_drivers = {}, set()
        clock.set(MONDAY - self.chance.choice([20 * MINUTE, 3 * HOUR]))
        service.traffic.clear()
        service.settings.update(overdue_after=self.chance.choice([5 * HOUR, 2 * DAY]), stop_time=seed % 2 * MINUTE)
        load(service, grid(11, at))
        for trip_id in TRIPS:
            self.plan(trip_id)

    def step(self):
        promising = {self.book: 30, self.plan: 3, self.change: 6, self.delay: 6, self.register: 4, self.answer: 6}
        recording = {
            self.pass_time: 12,
            self.maintain: 10,
            self.new_network: 0.7,
            self.new_traffic: 3,
            self.start: 6,
            self.move: 6,
            self.serve: 10,
            self.cancel: 3,
            self.unregister: 2,
            self.cancel_trip: 1,
            self.purge: 1,
        }
        (step,) = self.chance.choices([*promising, *recording], [*promising.values(), *recording.values()])
        before = self.service.bookings.live()
        try:
            step()
        except (ConflictError, NotFoundError, InvalidInputError):
            self.seen[f"refused {step.__name__}"] += 1
            assert step == self.answer or self.service.bookings.live() == before
        self.check_told()
        self.check_runs(may_collide=step in recording)

    # What must hold

    def check_events(self):
        for event in self.service.events.read(after=self.position, limit=10_000):
            self.position, state = event.position, self.states.get(event.booking_id)
            self.seen[" ".join(filter(None, (event.kind, event.reason)))] += 1
            run = event.trip_id, event.run_date
            if event.kind == "driver_late":
                self.late_drivers.add(run)
                continue
            if event.kind == "retimed":
                old, new = self.told[event.booking_id], event
                assert state in STOPS
                assert (old.depart_at, old.pickup_at, old.arrive_at) != (new.depart_at, new.pickup_at, new.arrive_at)
            elif event.kind == "late":
                assert state in STOPS
                self.seen["late again"] += event.booking_id in self.late
                self.late[event.booking_id] = event.reason
            else:
                assert event.kind in NEXT[state]
                assert bool(event.cancelled_by) == (event.kind == "cancelled")
                self.states[event.booking_id] = event.kind
            self.told[event.booking_id] = event
            self.departures[run] = event.depart_at or self.departures.get(run)
        assert {booking.id: booking.state for booking in self.service.bookings.list()} == self.states

    def check_runs(self, may_collide):
        """The clock and the facts may bring a driver's runs together. A booking or an edit never does."""
        kinds, times, live = defaultdict(list), defaultdict(list), self.service.bookings.live()
        query = "SELECT run_id, booking_id, kind, at FROM sharek.stops ORDER BY place"
        for run_id, booking_id, kind, moment in self.db.execute(query):
            times[run_id].append(moment)
            if booking_id:
                kinds[run_id, booking_id].append(kind)
        assert kinds == {(booking.run_id, booking.id): STOPS[booking.state] for booking in live}

        runs, parties, held = self.db.execute(RUNS).fetchall(), Counter(b.run_id for b in live), []
        for run_id, driver_id, state, counted, is_current, counted_live in runs:
            assert (counted, counted_live) == (parties[run_id], counted if state == "started" else None)
            assert state != "ended" or not counted
            self.seen[f"run {self.run_states.get(run_id)} to {state}"] += self.run_states.get(run_id) != state
            self.seen["forgotten runs"] += bool(counted) and not is_current
            if counted and is_current:
                held.append((run_id, driver_id, min(times[run_id]), max(times[run_id])))
        self.run_states = {run[0]: run[2] for run in runs}

        pairs = (pair for pair in combinations(sorted(held), 2) if pair[0][1] == pair[1][1])
        overlaps = Counter()
        for (_, driver_id, *one), (*_, start, end) in pairs:
            overlaps[driver_id] += max(0, (min(one[1], end) - max(one[0], start)) / SECOND)
            self.seen["drivers with two booked runs"] += 1
        assert may_collide or all(seconds <= self.overlaps.get(name, 0) for name, seconds in overlaps.items())
        self.overlaps = overlaps

    def check_told(self, changed=()):
        """What each rider and driver was last told is true, wherever it is still to come.

        Only two kinds of run drift untold, within their promises: one that follows its reports, and one that waits for
        its driver's first yes. They are judged when they have `changed`.
        """
        self.check_events()
        states, live = {run[0]: run[2] for run in self.db.execute(RUNS) if run[4]}, self.service.bookings.live()
        steady = {b.run_id for b in live if b.state != "requested" and states.get(b.run_id) != "started"}
        starts = dict(self.db.execute("SELECT run_id, at FROM sharek.stops WHERE kind = 'start'").fetchall())

        def is_true(told, truth, threshold):
            return abs(told - truth) < threshold or max(told, truth) < self.clock.now

        for booking in (b for b in live if b.run_id in states and b.run_id in {*steady, *changed}):
            told = self.told[booking.id]
            self.seen["told times that were judged"] += 1
            assert is_true(told.pickup_at, booking.pickup_at, MINUTE)
            assert is_true(told.arrive_at, booking.arrive_at, 5 * MINUTE)
            if states[booking.run_id] == "waiting":
                self.seen["runs that are taken to have left"] += starts[booking.run_id] < self.clock.now
                assert is_true(self.departures[booking.trip_id, booking.run_date], starts[booking.run_id], MINUTE)

    # Steps

    def place(self):
        return at(self.chance.randint(0, 9), self.chance.choice([4, 5, 5, 6]))

    def day(self):
        return self.clock.now.date() + self.chance.choice([-1, 0, 0, 0, 0, 1, 1]) * DAY

    def morning(self):
        return MONDAY + (self.day() - MONDAY.date()) + self.chance.choice([0, 5, 20, 40]) * MINUTE

    def as_made(self, bookings):
        """While the clock stands, the service's own order goes by ids, which no seed repeats."""
        return sorted(bookings, key=lambda booking: self.made.index(booking.id))

    def some_booking(self):
        return self.chance.choice(self.as_made(self.service.bookings.live()) or [None])

    def plan(self, trip_id=None):
        is_weekly = trip_id is not None or self.chance.random() < 0.5
        self.service.trips.plan(
            at(0, 5),
            self.chance.choice([at(9, 5), at(7, 6)]),
            depart_at=(depart_at := self.morning()),
            arrive_by=self.chance.choice([None, depart_at + 35 * MINUTE]),
            trip_id=trip_id or self.chance.choice(TRIPS),
            driver_id=self.chance.choice(DRIVERS),
            flex=self.chance.choice([0, 10]) * MINUTE,
            weekdays=["mon", "tue", "wed", "thu", "fri", "sat", "sun"] if is_weekly else None,
            approval=self.chance.random() < 0.4,
        )

    def change(self):
        changes = {
            "seats": self.chance.randint(1, 4),
            "depart_at": self.morning(),
            "flex": self.chance.choice([0, 30]) * MINUTE,
            "destination": self.place(),
            "origin": self.place(),
            "driver_id": self.chance.choice(DRIVERS),
            "max_detour_m": self.chance.choice([None, 4000]),
        }
        self.service.trips.change(self.chance.choice(TRIPS), **dict(self.chance.sample(sorted(changes.items()), 1)))

    def delay(self):
        if (booking := self.some_booking()) and booking.trip_id:
            later = self.service.trips.get(booking.trip_id).depart_at + self.chance.choice([5, 15]) * MINUTE
            self.service.trips.change(booking.trip_id, depart_at=later)

    def book(self):
        found = ask(
            self.service,
            self.place(),
            self.place(),
            ready_at=self.chance.choice([None, max(self.clock.now, self.morning())]),
            max_wait=self.chance.choice([10, 90]) * MINUTE,
            max_delay=self.chance.choice([None, 2 * MINUTE, HOUR, HOUR]),
            max_price=50,
        )
        if found.offers:
            booking = self.service.bookings.create(found.id, self.chance.choice(found.offers).driver_id)
            self.made.append(booking.id)
            assert booking.pickup_at <= booking.pickup_by <= (booking.arrive_by or booking.pickup_by)
            self.check_told([booking.run_id])

    def answer(self):
        asked = self.as_made(self.service.bookings.list(states=["requested"]))
        if booking := self.chance.choice([*asked, self.some_booking()]):
            self.chance.choice([self.service.bookings.accept] * 3 + [self.service.bookings.decline])(booking.id)

    def serve(self):
        if booking := self.some_booking():
            is_first = (booking.state != "picked_up") == (self.chance.random() < 0.9)
            (self.service.bookings.pick_up if is_first else self.service.bookings.complete)(booking.id)

    def cancel(self):
        if booking := self.some_booking():
            self.check_told([self.service.bookings.cancel(booking.id).run_id])

    def cancel_trip(self):
        before = {booking.id for booking in self.service.bookings.live()}
        cancelled = self.service.trips.cancel(self.chance.choice(TRIPS), on=self.chance.choice([None, self.day()]))
        assert {each.id for each in cancelled} == before - {each.id for each in self.service.bookings.live()}

    def start(self):
        before = self.started()
        self.service.trips.start(self.chance.choice(TRIPS), on=self.chance.choice([None, self.day()]))
        self.check_told(self.started() - before)

    def started(self):
        return {run[0] for run in self.db.execute(RUNS) if run[2] == "started"}

    def new_traffic(self):
        factor = self.chance.choice([1, 1.2, 3])
        self.service.traffic.set({day: [factor] * 24 for day in WEEKDAYS}, time_zone="UTC")
        self.check_told(self.started())

    def register(self):
        """A car is where it says that it is, so only a new destination is a promise."""
        name = self.chance.choice(DRIVERS)
        here = next((driver.location for driver in self.service.drivers.list() if driver.id == name), self.place())
        self.service.drivers.register(here, self.place(), driver_id=name, approval=self.chance.random() < 0.3)

    def move(self):
        name = self.chance.choice(DRIVERS)
        ends = [driver.destination for driver in self.service.drivers.list() if driver.id == name]
        self.service.drivers.move(name, self.chance.choice([self.place(), *ends]))

    def unregister(self):
        self.service.drivers.unregister(self.chance.choice(DRIVERS))

    def pass_time(self):
        spans = [MINUTE, MINUTE, 4 * MINUTE, 11 * MINUTE, 75 * MINUTE, self.morning() - self.clock.now]
        self.clock.advance(max(MINUTE, self.chance.choice(spans)))

    def maintain(self):
        self.service.maintain()
        self.check_events()
        ends = "SELECT trip_id, run_date FROM sharek.stops WHERE kind = 'destination' AND at > due_at + '1 hour'"
        for booking in self.service.bookings.live():
            if booking.state != "picked_up" and max(booking.pickup_at, self.clock.now) > booking.pickup_by:
                assert self.late[booking.id] == "pickup_by"
            elif booking.arrive_by and max(booking.arrive_at, self.clock.now) > booking.arrive_by:
                assert self.late[booking.id] == "arrive_by"
            if booking.state != "requested" and (run := (booking.trip_id, booking.run_date)) in self.db.execute(ends):
                assert run in self.late_drivers
            assert booking.state != "requested" or booking.answer_by > self.clock.now

    def purge(self):
        self.service.log.purge(HOUR)
        kept = {booking.id for booking in self.service.bookings.list()}
        self.states = {id_: state for id_, state in self.states.items() if id_ in kept or state in STOPS}

    def new_network(self):
        """The smaller one has no road to some destinations."""
        load(self.service, grid(self.chance.choice([11, 11, 8]), at, self.chance.choice([36, 20])))
        self.check_told(self.started())


def test_whatever_happens_bookings_have_their_runs_and_everybody_was_told_what_is_true(service, db, sharek_clock):
    """It walks on, for at most four times the usual number of seeds, until it has met every case."""
    reasons = "declined", "unanswered", "overdue", "driver_silent", "trip_cancelled", "network_replaced"
    steps = "waiting to started", "waiting to left", "started to waiting", "started to left", "started to ended"
    cases = {
        *("completed", "retimed", "late pickup_by", "late arrive_by", "forgotten runs", "drivers with two booked runs"),
        *("late again", "driver_late", "runs that are taken to have left", "told times that were judged"),
        *(f"cancelled {reason}" for reason in reasons),
        *(f"run {step}" for step in steps),
        *(f"refused {step}" for step in ("change", "register", "answer", "serve", "start", "unregister")),
    }
    seeds = max(5, settings().max_examples // 8)
    service._janitor._is_watchful = False  # It goes by the real time, which no seed repeats.
    for seed in range(4 * seeds):
        forget_activity(service)
        print("seed", seed)  # Shown if it fails.
        walk = Walk(service, db, sharek_clock, seed)
        for _ in range(200):
            walk.step()
        cases -= {*+walk.seen}
        if seed + 1 >= seeds and not cases:
            break
    assert cases == set()
