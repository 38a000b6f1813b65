"""A car as the rows of a trip and its bookings."""

from typing import Any
from uuid import uuid4

from sharek.db.columns import columns_of
from sharek.model import Direction, SeatedCar, Shift
from sharek.shifts.check import Driven
from sharek.shifts.commuters import Passage
from sharek.traffic.timing import MILLISECOND, Timing, milliseconds, moment


def car_row(driven: Driven, car: SeatedCar, timing: Timing) -> dict[str, Any]:
    """For `sharek._book_cars`. Its riders have equal parts of its detour."""
    (driver, own, *_), *riders = driven.people()
    ids, bookings = [str(seat.booking_id or uuid4()) for seat in car.seats], []
    for place, (rider, passage, boards_ms, alights_ms) in enumerate(riders):
        shift, seat = rider.shift, car.seats[place]
        others = [id_ if id_ != ids[place] else None for id_ in ids]
        booking = {
            "id": ids[place],
            "shift_id": shift.id,
            "rider_id": shift.person_id,
            "driver_id": car.driver_id,
            "origin": car.stops[1 + place].location,
            "destination": car.stops[1 + place + len(riders)].location,
            "max_wait": shift.max_wait,
            "max_delay": shift.max_delay,
            "tags": shift.tags,
            "requires": shift.requires,
            "party_size": 1,
            "is_shared": True,
            "price": seat.fare,
            "max_price": seat.fare,
            "currency": car.currency,
            "rider_trip_m": passage.direct.cm / 100,
            "detour_m": max(0, driven.length_cm - own.direct.cm) / 100 / len(riders),
            "told_depart_at": car.depart_at,
            "told_at": seat.pickup_at,
            "told_arrive_at": seat.arrive_at,
            "driver_location": car.stops[0].location,
            "driver_destination": car.stops[-1].location,
            "via": [{"kind": kind, "booking_id": id_} for kind in ("pickup", "drop_off") for id_ in others],
        }
        bookings.append(columns_of(booking | _promises(shift, car.way, passage, boards_ms, alights_ms, timing)))
    old_run = driver.held[car.way].car.run_id if car.trip_id else None
    row = {"shift_id": car.shift_id, "way": car.way, "depart_at": car.depart_at, "old_run": old_run}
    return columns_of(row) | {"bookings": bookings}


def _promises(
    shift: Shift, way: Direction, passage: Passage, boards_ms: int, alights_ms: int, timing: Timing
) -> dict[str, object]:
    """As a shared match makes them: by a deadline for the way in, and from a time to leave for the way out."""
    is_in = way == "in"
    ready_ms = boards_ms if is_in else min(boards_ms, max(passage.first_ms, passage.from_ms))
    arrive_by_ms = timing.after_stop(boards_ms, passage.direct.ms) + milliseconds(shift.max_delay)
    arrive_by_ms = min(arrive_by_ms, passage.last_ms) if is_in else arrive_by_ms
    pickup_by_ms = min(ready_ms + milliseconds(shift.max_wait), timing.latest_stop(arrive_by_ms, passage.direct.ms))
    return {
        "is_by_deadline": is_in,
        "deadline": shift.arrive_by if is_in else None,
        "wait": max(0, passage.last_ms - alights_ms if is_in else boards_ms - ready_ms) * MILLISECOND,
        "ready_at": moment(ready_ms),
        "pickup_by": moment(max(pickup_by_ms, boards_ms)),
        "arrive_by": moment(max(arrive_by_ms, alights_ms)),
    }
