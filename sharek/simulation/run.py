"""A bounded simulation on the database's network, on a clock of its own.

Its drivers, matches and bookings are marked with its id. Real requests never see them, it never sees real
drivers, and it deletes them all when it ends. Its clock starts at the present, so that upkeep leaves it alone while
it runs, and clears its drivers and bookings away in time if it is killed.
"""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from uuid import UUID, uuid4

from sharek import checks, limits
from sharek.model import Offer, Progress
from sharek.service import Sharek
from sharek.simulation.cars import Cars
from sharek.simulation.marked import marked, present
from sharek.simulation.summary import Summary, summarise
from sharek.simulation.trips import RandomTrips

_STEP = timedelta(seconds=15)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """With a `max_delay`, riders share. With `arrive_within`, each gives a deadline that is so far ahead.

    Every drive takes `slowdown` times as long as was planned.
    """

    drivers: int
    riders: int
    duration: timedelta
    max_wait: timedelta
    max_price: Decimal
    seed: int
    max_delay: timedelta | None = None
    arrive_within: timedelta | None = None
    slowdown: Decimal = Decimal(1)


def simulate(service: Sharek, scenario: Scenario, progress: Progress) -> Summary:
    checks.number(scenario.drivers, "drivers", 1, limits.MAX_BATCH)
    checks.number(scenario.riders, "riders", 1, limits.MAX_SIMULATED_RIDERS)
    checks.number(scenario.slowdown, "slowdown", 1, 10)
    checks.duration(scenario.duration, "duration")
    checks.duration(scenario.arrive_within or timedelta(0), "arrive_within")
    run = uuid4()
    try:
        return _run(service, scenario, run, progress)
    finally:
        with service._database.transaction(long=True) as session:
            session.rows("end_simulation", simulation=run)


def _run(real: Sharek, scenario: Scenario, run: UUID, progress: Progress) -> Summary:
    start, marks = present(real).replace(microsecond=0), {"sharek.simulation": str(run)}
    service = marked(real, marks)

    def set_clock(moment: datetime) -> None:
        marks["sharek.now"] = moment.isoformat()

    set_clock(start)
    progress(f"Routing {scenario.drivers:,} simulated drivers")
    trips = RandomTrips(service, scenario.seed)
    cars = Cars(service, trips, scenario.drivers, f"sim-{run.hex[:12]}-", set_clock, float(scenario.slowdown))
    steps = max(1, math.ceil(scenario.duration / _STEP))
    # Riders have a generator of their own, so that one seed brings the same requests whatever the cars do.
    riders = trips.apart()
    riders_at = Counter(riders.chance.choices(range(steps), k=scenario.riders))
    taken: dict[UUID, Offer] = {}
    unserved: Counter[str] = Counter()
    for step in range(steps):
        if step % 20 == 0:
            progress(f"Minute {(step * _STEP).total_seconds() / 60:g}: {len(taken):,} rides booked")
        for _ in range(riders_at[step]):
            match = service.match(
                *riders.of_rider(),
                max_wait=scenario.max_wait,
                max_price=scenario.max_price,
                max_delay=scenario.max_delay,
                arrive_by=None if scenario.arrive_within is None else start + step * _STEP + scenario.arrive_within,
            )
            if match.reason:
                unserved[match.reason] += 1
            else:  # Riders weigh time against money differently, so any undominated offer may be taken.
                offer = trips.chance.choice(match.offers)
                taken[service.bookings.create(match.id, offer.driver_id).id] = offer
                cars.reroute(offer.driver_id)
        cars.advance(start + (step + 1) * _STEP)
    cars.finish()
    ended = [*map(service.bookings.get, taken)]
    currency = service.settings.get().currency
    return summarise([*taken.values()], ended, unserved, start + steps * _STEP, cars.moves, currency)
