"""Cars and seatings as callers get them."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from sharek.matching.tariff import Tariff
from sharek.model import Direction, Point, Seat, SeatedCar, Seating, Shift, Stop, Totals, Unserved
from sharek.traffic.timing import moment


class Occupant(NamedTuple):
    """Somebody in a car, with where and when they get in and out."""

    person_id: str
    shift_id: str
    origin: Point
    destination: Point
    boards_ms: int
    alights_ms: int
    fare: Decimal = Decimal(0)
    booking_id: UUID | None = None


def seated_car(
    way: Direction, people: Sequence[Occupant], length_cm: int, tariff: Tariff, time_zone: str, trip_id: str | None
) -> SeatedCar:
    """The first of its `people` is the driver."""
    driver, *riders = people
    seats = tuple(
        Seat(
            rider_id=rider.person_id,
            shift_id=rider.shift_id,
            pickup_at=moment(rider.boards_ms),
            arrive_at=moment(rider.alights_ms),
            fare=rider.fare,
            booking_id=rider.booking_id,
        )
        for rider in riders
    )
    pickups, drop_offs = [], []
    for place, (rider, seat) in enumerate(zip(riders, seats, strict=True), 1):
        ids: dict[str, Any] = {"rider_id": seat.rider_id, "booking_id": seat.booking_id}
        left = len(riders) - place
        pickups.append(Stop(kind="pickup", location=rider.origin, at=seat.pickup_at, on_board=place, **ids))
        drop_offs.append(Stop(kind="drop_off", location=rider.destination, at=seat.arrive_at, on_board=left, **ids))
    start = Stop(kind="start", location=driver.origin, at=moment(driver.boards_ms), on_board=0)
    end = Stop(kind="destination", location=driver.destination, at=moment(driver.alights_ms), on_board=0)
    return SeatedCar(
        way=way,
        driver_id=driver.person_id,
        depart_at=start.at,
        rider_ids=tuple(seat.rider_id for seat in seats),
        arrive_at=end.at,
        shift_id=driver.shift_id,
        time_zone=time_zone,
        length_m=length_cm / 100,
        cost=tariff.amount(tariff.price(length_cm)),
        currency=tariff.currency,
        seats=seats,
        stops=(start, *pickups, *drop_offs, end),
        trip_id=trip_id,
    )


def seating_of(
    cars: Sequence[SeatedCar],
    unserved: Sequence[Unserved],
    shifts: Sequence[Shift],
    alone_cm: Mapping[str, int],
    days: Sequence[date],
    stamp: str,
) -> Seating:
    """The totals are of the seated `shifts`, so a car whose driver's shift is not among them does not count."""
    ids = {shift.id for shift in shifts}
    with_cars = [each for each in shifts if each.role != "rider" and not each.problem]
    own = [car for car in cars if car.shift_id in ids]
    return Seating(
        since=min(days, default=None),
        until=max(days, default=None),
        cars=tuple(sorted(cars, key=lambda car: (car.depart_at, car.driver_id, car.way))),
        unserved=tuple(sorted(unserved, key=lambda each: (each.day, each.person_id, each.shift_id))),
        totals=Totals(
            shifts=len(shifts),
            unserved=len(unserved),
            cars=len({car.shift_id for car in own}),
            km=sum(round(100 * car.length_m) for car in own) / 100_000,
        ),
        alone=Totals(
            shifts=len(shifts),
            unserved=len(shifts) - len(with_cars),
            cars=len(with_cars),
            km=sum(alone_cm[shift.id] for shift in with_cars) / 100_000,
        ),
        unseated=len(alone_cm) - len(shifts),
        stamp=stamp,
    )
