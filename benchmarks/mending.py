"""Mending a booked day: drivers with riders call in sick, one after another."""

import random
import time
from collections.abc import Sequence
from datetime import timedelta
from statistics import mean
from typing import Any

from benchmarks.lab import say
from benchmarks.rosters import roster_of, rostered
from benchmarks.workload import City
from sharek import Seating, ShiftPlan

_CALLS = 25


def mending(city: City) -> dict[str, Any]:
    """For a tenth of the roster and for all of it, in a worker that has the solver loaded."""
    roster = roster_of(city)
    staffs = (roster[: len(roster) // 10], 30), (roster, 60)
    return {f"{len(plans):,} people": _sick_calls(city, plans, limit_s) for plans, limit_s in staffs}


def _sick_calls(city: City, plans: Sequence[ShiftPlan], limit_s: float) -> dict[str, Any]:
    say(f"Seating {len(plans):,} people, of whom some then call in sick")
    chance, seconds, hit, lost, moved = random.Random(1), list[float](), set[str](), set[str](), 0
    with city.lab.connect(rostered(city, plans)) as service:
        now = service.shifts.book(service.shifts.seat(time_limit=timedelta(seconds=0.5 if city.lab.quick else limit_s)))
        while len(seconds) < (2 if city.lab.quick else _CALLS) and (shared := [c for c in now.cars if c.rider_ids]):
            car, before, started = chance.choice(shared), _rides(now), time.perf_counter()
            mended = service.shifts.cancel(car.shift_id)
            seconds.append(time.perf_counter() - started)
            after = _rides(now := service.shifts.seating())
            own = {rider for (rider, _), driver in before.items() if driver == car.driver_id}
            hit, lost = hit | own, lost | {each.person_id for each in mended.unserved}
            moved += sum(after.get(ride) != driver for ride, driver in before.items() if ride[0] not in own)
    return {
        "calls": len(seconds),
        "mean_s": round(mean(seconds or [0]), 2),
        "longest_s": round(max(seconds, default=0), 2),
        "riders hit": len(hit),
        "of those, unserved": len(lost & hit),
        "others unserved": len(lost - hit),
        "other rides moved": moved,
    }


def _rides(seating: Seating) -> dict[tuple[str, str], str]:
    return {(rider, car.way): car.driver_id for car in seating.cars for rider in car.rider_ids}
