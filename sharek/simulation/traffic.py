"""Drivers who follow their shortest paths, as in Brinkhoff's generator. One who arrives is replaced."""

from contextlib import suppress
from itertools import count

from sharek import checks, limits
from sharek.errors import ConflictError, NotFoundError
from sharek.model import Booking, Registration
from sharek.network.routes import leg_between
from sharek.service import Sharek
from sharek.simulation.car import Car
from sharek.simulation.trips import Trips

# Where each road has its own speed, the cars still keep to one.
_STEADY_KMH = 35.0


class Traffic:
    def __init__(self, service: Sharek, trips: Trips, size: int, prefix: str) -> None:
        self._service, self._trips, self._size = service, trips, min(size, limits.MAX_BATCH)
        self._prefix, self._ids = prefix, (f"{prefix}{number}" for number in count(1))
        self._metres_a_second = (service.network.info().speed_kmh or _STEADY_KMH) / 3.6
        self._cars: dict[str, Car] = {}
        self.moves = 0
        self._fill()

    def follow(self, booking: Booking) -> None:
        """Send the driver, if it is one of ours, to fetch the rider."""
        name = booking.driver_id
        if name.startswith(self._prefix) and (name not in self._cars or self._cars[name].booking != booking.id):
            route = self._service.route(booking.match_id, name)
            self._cars[name] = Car(name, (route.pickup, route.ride, route.return_), booking.id)

    def advance(self, seconds: float) -> None:
        self._set_off()
        bookings = self._service.bookings
        for car in self._cars.values():
            for leg in car.drive(seconds * self._metres_a_second):
                if car.booking and leg < 2:
                    with suppress(ConflictError):  # The rider has cancelled.
                        (bookings.pick_up, bookings.complete)[leg](car.booking)
        result = self._service.drivers.move_many(car.report() for car in self._cars.values())
        self.moves += result.written
        gone = {
            *result.arrived,
            *(refusal.driver_id for refusal in result.refused if refusal.code == "not_found"),
        }
        for car in [*self._cars.values()]:
            if car.driver_id in gone:
                del self._cars[car.driver_id]
            elif car.is_there:
                with suppress(NotFoundError, ConflictError):
                    self._service.drivers.unregister(car.driver_id)
                    del self._cars[car.driver_id]
        self._fill()

    def _fill(self) -> None:
        """A trip between two islands is refused, and its place is filled at the next step."""
        wanted = [Registration(*self._trips.of_driver(), next(self._ids)) for _ in range(self._size - len(self._cars))]
        refused = {refusal.index for refusal in self._service.drivers.register_many(wanted, skip_bad=True).refused}
        self._parked = [driver for index, driver in enumerate(wanted) if index not in refused]

    def _set_off(self) -> None:
        with self._service._database.transaction(long=True) as session:
            for driver in self._parked:
                if (name := str(driver.driver_id)) not in self._cars:
                    trip = checks.point(driver.origin, "origin"), checks.point(driver.destination, "destination")
                    self._cars[name] = Car(name, [leg_between(session, *trip)])
