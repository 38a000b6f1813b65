"""What a commit costs with many events, and what a caller pays for upkeep while much is waiting."""

import time
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

import psycopg

from benchmarks.workload import City
from sharek import Sharek
from sharek.model import WEEKDAYS
from sharek.simulation.trips import RandomTrips

_EVENTS = "INSERT INTO sharek._event (kind, at) SELECT 'offered', now() FROM generate_series(1, %s)"
_CALLS = 15


def commits(city: City) -> dict[str, Any]:
    """The sizes take turns."""
    spent_ms: dict[int, list[float]] = {size: [] for size in ((10, 100) if city.lab.quick else (1_000, 10_000))}
    with psycopg.connect(city.lab.scratch(city.live())) as db:
        for _ in range(5):
            for size, own in spent_ms.items():
                db.execute(_EVENTS, [size])
                started = time.perf_counter()
                db.commit()
                own.append((time.perf_counter() - started) * 1000)
        if db.execute("SELECT FROM sharek.events WHERE position IS NULL").rowcount:
            raise AssertionError("A commit left events without a position.")
    few, many = map(median, spent_ms.values())
    times = {f"{size:,}_ms": round(median(own), 1) for size, own in spent_ms.items()}
    return {"commit": times | {"ratio": round(many / few, 1)}}


def in_passing(city: City) -> dict[str, Any]:
    """Each driver has one weekly rider. The fleet goes through the backlogs in turn."""
    service = city.lab.connect(city.lab.scratch(city.live()))
    ends, count = RandomTrips(service, seed=7), 2 if city.lab.quick else 432
    first = datetime.now(UTC).replace(hour=12, minute=0, second=0, microsecond=0) + timedelta(2)
    service.settings.update(horizon=10)
    names = [f"weekly-{number}" for number in range(count)]
    for name in names:
        origin, destination = ends.of_rider()
        service.trips.plan(origin, destination, trip_id=name, depart_at=first, weekdays=WEEKDAYS, approval=True)
        terms: dict[str, Any] = {"max_wait": timedelta(minutes=30), "max_price": 999}
        service.requests.post(origin, destination, request_id=name, ready_at=first, weekdays=WEEKDAYS, **terms)

    def measure() -> dict[str, float]:
        return _calls_ms(service, *ends.of_rider())

    result = {"alerts for new requests": measure()}
    for name in names:
        service.requests.book(name, name)
    service.maintain()
    result["nothing"] = measure()
    for name in names[::2]:
        service.bookings.accept(service.bookings.list(request_id=name, limit=1)[0].id)
    service.settings.update(horizon=20)
    result["later dates of series"] = measure()
    service.settings.update(answer_within=timedelta(seconds=1))
    return result | {"lapsed bookings": measure()}


def _calls_ms(service: Sharek, origin: Any, destination: Any) -> dict[str, float]:
    """Registrations with upkeep due, each beside one without."""
    spent_ms: dict[bool, list[float]] = {True: [], False: []}
    for _ in range(_CALLS):
        for is_due, own in spent_ms.items():
            service._janitor._next_round = 0 if is_due else float("inf")
            started = time.perf_counter()
            service.drivers.register(origin, destination, driver_id="caller")
            own.append((time.perf_counter() - started) * 1000)
    plain = median(spent_ms[False])
    return {"median_ms": round(median(spent_ms[True]) - plain), "most_ms": round(max(spent_ms[True]) - plain)}
