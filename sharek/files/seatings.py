"""A seating as CSV and as GeoJSON. Both have times on the clock of each car's driver."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sharek import checks
from sharek.files.output import feature, line_through, plain
from sharek.model import SeatedCar, Seating, Unserved

SEATING_COLUMNS = (
    *("way", "driver_id", "person_id", "part", "place", "depart_at", "arrive_at", "fare", "currency", "car_m"),
    *("shift_id", "day", "reason", "message"),
)


def seating_rows(seating: Seating) -> Iterator[dict[str, Any]]:
    """A row for each person in each car, the driver first; and then one for each who is unserved."""
    for car in seating.cars:
        shared = {"way": car.way, "driver_id": car.driver_id, "currency": car.currency, "car_m": car.length_m}
        own = {"person_id": car.driver_id, "part": "drives", "place": 0, "shift_id": car.shift_id}
        yield shared | own | _times(car, car.depart_at, car.arrive_at)
        for place, seat in enumerate(car.seats, 1):
            own = {"person_id": seat.rider_id, "part": "rides", "place": place, "shift_id": seat.shift_id}
            yield shared | own | {"fare": seat.fare} | _times(car, seat.pickup_at, seat.arrive_at)
    yield from map(_unserved, seating.unserved)


def seating_features(seating: Seating) -> Iterator[dict[str, Any]]:
    """Straight lines from stop to stop for each car, and the home of each who is unserved."""
    for car in seating.cars:
        names = "way", "driver_id", "rider_ids", "length_m", "cost", "currency", "trip_id"
        properties = {name: plain(getattr(car, name)) for name in names} | _times(car, car.depart_at, car.arrive_at)
        yield feature(line_through(stop.location for stop in car.stops), properties)
    for each in seating.unserved:
        yield feature({"type": "Point", "coordinates": [*each.home]}, _unserved(each))


def _unserved(each: Unserved) -> dict[str, Any]:
    names = "way", "person_id", "shift_id", "day", "reason", "message"
    return {"part": "unserved"} | {name: plain(getattr(each, name)) for name in names}


def _times(car: SeatedCar, depart_at: datetime, arrive_at: datetime) -> dict[str, str]:
    times, zone = {"depart_at": depart_at, "arrive_at": arrive_at}, checks.stored_zone(car.time_zone)
    return {name: at.astimezone(zone).isoformat(timespec="seconds") for name, at in times.items()}
