"""Drivers who follow their shortest paths, as in Brinkhoff's generator. One who arrives is replaced."""

from contextlib import suppress
from itertools import count

from sharek import limits
from sharek.errors import ConflictError, NoRouteError, NotFoundError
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
        self._ids = (f"{prefix}{number}" for number in count(1))
        self._metres_a_second = (service.network.info().speed_kmh or _STEADY_KMH) / 3.6
        self._cars: dict[str, Car] = {}
        self.moves = 0
        self._fill()

    def follow(self, booking: Booking) -> None:
        """Send the driver, if it is one of ours, to fetch the rider."""
        if (car := self._cars.get(booking.driver_id)) and car.booking != booking.id:
            route = self._service.route(booking.match_id, booking.driver_id)
            self._cars[car.driver_id] = Car(car.driver_id, (route.pickup, route.ride, route.return_), booking.id)

    def advance(self, seconds: float) -> None:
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
        newcomers = []
        with self._service._database.transaction(long=True) as session:
            for _ in range(self._size - len(self._cars)):
                origin, destination = self._trips.of_driver()
                with suppress(NoRouteError):
                    car = Car(next(self._ids), [leg_between(session, origin, destination)])
                    self._cars[car.driver_id] = car
                    newcomers.append(Registration(origin, destination, car.driver_id))
        self._service.drivers.register_many(newcomers)
