"""The demo's network, drivers, commuters, riders and staff. All are marked as its own. It replaces nothing else."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from shapely import LineString

from sharek.errors import ConflictError, InvalidInputError, NotFoundError, SharekError
from sharek.model import WEEKDAYS, Booking, Match, Network, Point, Progress, Role, Seating, ShiftPlan, TripPlan
from sharek.network.city import generated_city
from sharek.network.readers.files import read_files
from sharek.network.store import replace_network, require_demo_data
from sharek.service import Sharek
from sharek.simulation.cars import Cars
from sharek.simulation.marked import marked, present
from sharek.simulation.trips import RandomTrips

DRIVERS = 600
_PREFIX = "demo-"
_COMMUTERS_A_DRIVER = 2
_DRIVERS_A_RIDER = 6
_FIRST_COMMUTE_IN = timedelta(minutes=20)
_COMMUTING_FOR = timedelta(weeks=4)
_FLEX = timedelta(hours=1)
_MAX_WAIT = timedelta(minutes=4)
_MAX_DELAY = timedelta(minutes=10)
_BUDGET_KM = 7
_STAFF, _STAFF_ON_THE_MAP, _STAFF_WITHIN_KM = 16, 60, 6
_SEATING_FOR = timedelta(seconds=3)
_ROLES: Sequence[Role] = "either", "rider", "either", "driver"
_TRIES = 20
_TICK_S = 2.0


class Demo:
    def __init__(self, service: Sharek, files: Sequence[Path], progress: Progress) -> None:
        with service._database.transaction() as session:
            require_demo_data(session)
        roads = read_files(files) if files else generated_city()
        self._service = marked(service, {"sharek.demo": "on"})
        self._send_riders_home()
        self.network: Network = replace_network(service._database, roads, None, progress, is_demo=True).network
        self._price_per_km = service.settings.get().price_per_km
        commuters = DRIVERS * _COMMUTERS_A_DRIVER
        progress(f"Registering {DRIVERS:,} drivers and {commuters:,} commuters")
        self._trips = RandomTrips(service, seed=1)
        self._cars = Cars(self._service, self._trips, DRIVERS, _PREFIX)
        self._service.trips.plan_many(self._commutes(commuters), skip_bad=True)
        with service._database.transaction() as session:
            session.rows("keep_demo_drivers")

    def rides(self) -> dict[str, Match]:
        """A match of each kind, by its title. The shared one is found first, since it books a car."""
        shared = self._shared_ride()
        morning = datetime.combine(present(self._service).astimezone().date() + timedelta(days=1), time(8))
        return {
            "A ride now": self._with_most_offers(explain=True),
            "A ride tomorrow morning, with a commuter": self._with_most_offers(ready_at=morning.astimezone()),
            "A shared ride, where a car already has a rider": shared,
        }

    def seating(self, size: int = _STAFF) -> Seating:
        """Of a small staff that works at one place tomorrow. It is not booked."""
        day = present(self._service).astimezone().date() + timedelta(days=1)
        start, (_, work) = datetime.combine(day, time(8)).astimezone(), self._trips.of_rider()
        if start.minute != start.astimezone(UTC).minute:  # Such an offset needs a zone's name, which is not known.
            start = start.astimezone(UTC)
        plans = (
            ShiftPlan(
                self._trips.near(work, _STAFF_WITHIN_KM),
                work,
                person_id=f"{_PREFIX}staff-{number + 1}",
                role=_ROLES[number % len(_ROLES)],
                arrive_by=start,
                leave_at=start + timedelta(hours=8),
            )
            for number in range(size)
        )
        self._service.shifts.post_many(plans, skip_bad=True)
        return self._service.shifts.seat(time_limit=_SEATING_FOR)

    def book_staff(self) -> None:
        """A larger one, for the map."""
        self._service.shifts.book(self.seating(_STAFF_ON_THE_MAP))

    @contextmanager
    def moving(self) -> Iterator[None]:
        """Keep the drivers moving in real time, some with riders, and let them serve their bookings."""
        for driver_id in self._cars.without_riders()[::_DRIVERS_A_RIDER]:
            self._give_rider(driver_id)
        self._cars.advance(present(self._service))
        stop = threading.Event()
        thread = threading.Thread(target=self._drive, args=(stop,), name="sharek-demo", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            self._send_riders_home()

    def _commutes(self, count: int) -> Iterator[TripPlan]:
        """Every day of the week, evenly round the clock."""
        first = present(self._service).astimezone(ZoneInfo("UTC")) + _FIRST_COMMUTE_IN
        for number in range(count):
            origin, destination = self._trips.of_driver()
            yield TripPlan(
                origin=origin,
                destination=destination,
                depart_at=(first + timedelta(days=number / count)).replace(second=0, microsecond=0),
                driver_id=f"{_PREFIX}commuter-{number + 1}",
                trip_id=f"commute-{number + 1}",
                flex=_FLEX,
                weekdays=WEEKDAYS,
                until=(first + _COMMUTING_FOR).date(),
            )

    def _match(self, origin: Point, destination: Point, *, is_logged: bool = True, **terms: Any) -> Match:
        service = self._service._variant(replace(self._service._matcher, is_logged=is_logged))
        usual: dict[str, Any] = {"max_wait": _MAX_WAIT, "max_price": self._price_per_km * _BUDGET_KM}
        return service.match(origin, destination, **usual | terms)

    def _with_most_offers(self, *, explain: bool = False, **terms: Any) -> Match:
        """Of a few riders, the one with the most to choose from."""
        tried = [self._match(*self._trips.of_rider(), is_logged=False, **terms) for _ in range(_TRIES)]
        best = max(tried, key=lambda match: len(match.offers)).request
        return self._match(best.origin, best.destination, explain=explain, **terms)

    def _shared_ride(self) -> Match:
        for driver_id in self._cars.without_riders()[:_TRIES]:
            if way := self._give_rider(driver_id):
                with suppress(InvalidInputError):  # No car may stop near there.
                    match = self._match(_along(way, 0.1), _along(way, 0.6), max_delay=_MAX_DELAY)
                    if any(offer.shared_with for offer in match.offers):
                        return match
        return self._with_most_offers(max_delay=_MAX_DELAY)

    def _give_rider(self, driver_id: str) -> LineString | None:
        """Book one who shares, from where the car is for most of its way. Returns that way, or None if it failed."""
        with suppress(InvalidInputError, NotFoundError, ConflictError):
            itinerary = self._service.drivers.itinerary(driver_id)
            here, way = itinerary.stops[0].location, itinerary.route
            max_price = round(self._price_per_km * (_BUDGET_KM + round(way.length_m / 1000)))
            match = self._match(here, _along(way.line, 0.8), max_price=max_price, max_delay=_MAX_DELAY)
            self._service.bookings.create(match.id, driver_id)
            self._cars.reroute(driver_id)
            return way.line
        return None

    def _matched_rides(self) -> list[Booking]:
        return [booking for booking in self._service.bookings.live() if not booking.shift_id]

    def _send_riders_home(self) -> None:
        """A booking would outlive its car, and burden the next one of that name."""
        for booking in self._matched_rides():
            if booking.driver_id and booking.driver_id.startswith(_PREFIX):
                with suppress(ConflictError):
                    self._service.bookings.cancel(booking.id, reason="demo_ended")

    def _drive(self, stop: threading.Event) -> None:
        while not stop.wait(_TICK_S):
            try:
                if self._service.network.info() != self.network:
                    logging.getLogger("sharek").warning("The network has been replaced, so the demo's drivers stop.")
                    return
                live = self._matched_rides()
                self._cars.follow(live)
                self._cars.advance(present(self._service))
                if len(live) < DRIVERS // _DRIVERS_A_RIDER and (empty := self._cars.without_riders()):
                    self._give_rider(empty[-1])
            except SharekError as error:
                logging.getLogger("sharek").warning("The demo's drivers stand still: %s", error)


def _along(way: LineString, share: float) -> Point:
    spot = way.interpolate(share, normalized=True)
    return Point(round(spot.x, 6), round(spot.y, 6))
