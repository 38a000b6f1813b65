import math
from dataclasses import replace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from sharek import ConflictError, NotFoundError, Registration
from sharek.testing.scratch import reset
from tests.support.brute_force import BruteForce, quotes_of
from tests.support.rides import MINUTE, ask


def test_after_any_sequence_of_events_a_match_equals_brute_force(service, at, db):
    truth = BruteForce(db)
    places = st.builds(at, st.sampled_from([0, 1, 1.5, 2.1, 3]), st.integers(3, 5))
    names = st.sampled_from("abcde")

    class Fleet(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            reset(service)
            self.drivers, self.bookings, self.parties, self.has_moved = {}, {}, {}, set()

        @initialize(trips=st.lists(st.tuples(places, places), min_size=3, max_size=3))
        def start(self, trips):
            for name, trip in zip("abc", trips, strict=True):
                self.register(name, *trip, 3)

        @rule(name=names, origin=places, destination=places, seats=st.integers(1, 3))
        def register(self, name, origin, destination, seats):
            if name in self.bookings and seats < self.parties[name]:
                with pytest.raises(ConflictError, match="seat"):
                    service.drivers.register(origin, destination, driver_id=name, seats=seats)
                return
            service.drivers.register(origin, destination, driver_id=name, seats=seats)
            self.drivers[name] = Registration(origin, destination, name, seats)
            self.has_moved.discard(name)

        @rule(name=names, location=places)
        def move(self, name, location):
            if name not in self.drivers:
                with pytest.raises(NotFoundError):
                    service.drivers.move(name, location)
                return
            service.drivers.move(name, location)
            self.drivers[name] = replace(self.drivers[name], origin=location)
            self.has_moved.add(name)
            self.leave_if_arrived(name)

        @rule(name=names)
        def unregister(self, name):
            if name in self.bookings or name not in self.drivers:
                with pytest.raises(ConflictError if name in self.bookings else NotFoundError):
                    service.drivers.unregister(name)
            else:
                service.drivers.unregister(name)
                del self.drivers[name]

        @rule(origin=places, destination=places, party=st.integers(1, 2), choice=st.none() | st.integers(0, 9))
        def match_and_maybe_book(self, origin, destination, party, choice):
            match = ask(service, origin, destination, max_wait=6 * MINUTE, max_price=8, party_size=party)
            free = [driver for name, driver in self.drivers.items() if name not in self.bookings]
            assert quotes_of(match) == truth.offers(free, match.request)
            if match.offers and choice is not None:
                name = match.offers[choice % len(match.offers)].driver_id
                self.bookings[name], self.parties[name] = service.bookings.create(match.id, name), party

        @precondition(lambda self: self.bookings)
        @rule(data=st.data(), is_cancelled=st.booleans())
        def advance(self, data, is_cancelled):
            booking = self.bookings.pop(data.draw(st.sampled_from(sorted(self.bookings))))
            if is_cancelled:
                service.bookings.cancel(booking.id)
            elif booking.state == "confirmed":
                self.bookings[booking.driver_id] = service.bookings.pick_up(booking.id)
            else:
                service.bookings.complete(booking.id)
            self.leave_if_arrived(booking.driver_id)

        def leave_if_arrived(self, name):
            driver = self.drivers[name]
            if (
                name in self.has_moved
                and name not in self.bookings
                and math.dist(driver.origin, driver.destination) < 1e-9
            ):
                del self.drivers[name]

        def teardown(self):
            assert [driver.id for driver in service.drivers.list()] == sorted(self.drivers)
            assert set(service.bookings.live()) == set(self.bookings.values())
            self.match_and_maybe_book(at(1, 4), at(3, 4), 1, None)

    run_state_machine_as_test(Fleet, settings=settings(max_examples=30, stateful_step_count=30))
