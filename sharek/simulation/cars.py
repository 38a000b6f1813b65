"""Drivers who follow their itineraries, much as in Brinkhoff's generator. One who arrives is replaced."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from uuid import UUID

from sharek import limits
from sharek.errors import ConflictError, NotFoundError
from sharek.model import Booking, Registration
from sharek.service import Sharek
from sharek.simulation.car import SimulatedCar
from sharek.simulation.trips import RandomTrips
from sharek.traffic.timing import Timing


class Cars:
    """`set_clock` is told the moment of each thing that is about to happen. Without it, things happen now."""

    def __init__(
        self,
        service: Sharek,
        trips: RandomTrips,
        size: int,
        prefix: str,
        set_clock: Callable[[datetime], None] = lambda _: None,
        slowdown: float = 1,
    ) -> None:
        self._service, self._trips, self._size = service, trips, min(size, limits.MAX_BATCH)
        self._set_clock, self._slowdown = set_clock, slowdown
        self._ids = (f"{prefix}{number}" for number in count(1))
        self._cars: dict[str, SimulatedCar | None] = {}  # A car is routed only when it is about to move.
        self.moves = 0
        self._fill()

    def without_riders(self) -> list[str]:
        return [name for name, car in self._cars.items() if not (car and car.bookings)]

    def reroute(self, driver_id: str) -> None:
        """The driver's stops have changed."""
        self._cars[driver_id] = None

    def follow(self, live: Iterable[Booking]) -> None:
        """Given all live bookings, reroute the cars that others have booked or cancelled."""
        booked: defaultdict[str | None, set[UUID]] = defaultdict(set)
        for booking in live:
            booked[booking.driver_id].add(booking.id)
        for name, car in self._cars.items():
            if car and car.bookings != booked[name]:
                self.reroute(name)

    def advance(self, until: datetime) -> None:
        """Serve the stops on the way, and then let every car report."""
        cars = self._set_off()
        self._serve(cars, until)
        self._set_clock(until)
        result = self._service.drivers.move_many(car.report(until) for car in cars)
        self.moves += result.written
        gone = {*result.arrived, *(refusal.driver_id for refusal in result.refused if refusal.code == "not_found")}
        for car in cars:
            if car.driver_id in gone:
                del self._cars[car.driver_id]
            elif car.is_there(until):
                with suppress(NotFoundError, ConflictError):
                    self._service.drivers.unregister(car.driver_id)
                    del self._cars[car.driver_id]
        self._fill()

    def finish(self) -> None:
        """Serve the stops that are left. The cars report no more."""
        self._serve([car for car in self._cars.values() if car], None)

    def _serve(self, cars: list[SimulatedCar], until: datetime | None) -> None:
        bookings = self._service.bookings
        for visit in sorted((visit for car in cars for visit in car.visits(until)), key=lambda visit: visit.at):
            self._set_clock(visit.at)
            with suppress(ConflictError):  # The rider has cancelled.
                (bookings.pick_up if visit.kind == "pickup" else bookings.complete)(visit.booking_id)

    def _fill(self) -> None:
        """A trip between two islands is refused, and its place is filled at the next step."""
        wanted = [Registration(*self._trips.of_driver(), next(self._ids)) for _ in range(self._size - len(self._cars))]
        refused = {refusal.index for refusal in self._service.drivers.register_many(wanted, skip_bad=True).refused}
        self._cars |= {str(driver.driver_id): None for index, driver in enumerate(wanted) if index not in refused}

    def _set_off(self) -> list[SimulatedCar]:
        with self._service._database.transaction(snapshot=True, long=True) as session:
            timing = Timing(**session.value("timing"))
            for name in [name for name, car in self._cars.items() if car is None]:
                if stops := session.rows("itinerary", driver_id=name, trip_id=None, day=None):
                    self._cars[name] = SimulatedCar(session, stops, timing, self._slowdown)
                else:
                    del self._cars[name]
        return [car for car in self._cars.values() if car]
