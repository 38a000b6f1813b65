"""A bounded simulation on the database's network, on a clock of its own.

Its drivers, matches and bookings are marked with its id. Real requests never see them, it never sees real
drivers, and it deletes them all when it ends.
"""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from statistics import fmean
from uuid import UUID, uuid4

from sharek import checks, limits
from sharek.model import Offer, Progress
from sharek.service import Sharek
from sharek.simulation.marked import marked
from sharek.simulation.traffic import Traffic
from sharek.simulation.trips import Trips

_STEP = timedelta(seconds=15)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    drivers: int
    riders: int
    duration: timedelta
    max_wait: timedelta
    max_price: Decimal
    seed: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Means and kilometres are over the booked rides, as offered. Means are None if there was none."""

    requests: int
    served: int
    share_served: float
    completed: int
    mean_wait_s: float | None
    mean_price: float | None
    currency: str
    saved_km: float
    moves: int
    unserved: dict[str, int]


def simulate(service: Sharek, scenario: Scenario, progress: Progress) -> Summary:
    checks.number(scenario.drivers, "drivers", 1, limits.MAX_BATCH)
    checks.number(scenario.riders, "riders", 1, limits.MAX_SIMULATED_RIDERS)
    checks.duration(scenario.duration, "duration")
    run = uuid4()
    apart = marked(service, {"sharek.simulation": str(run)})
    try:
        return _run(apart, scenario, run, progress)
    finally:
        with service._database.transaction(long=True) as session:
            session.rows("end_simulation", simulation=run)


def _run(service: Sharek, scenario: Scenario, run: UUID, progress: Progress) -> Summary:
    progress(f"Routing {scenario.drivers:,} simulated drivers")
    trips = Trips(service, scenario.seed)
    traffic = Traffic(service, trips, scenario.drivers, f"sim-{run.hex[:12]}-")
    steps = max(1, math.ceil(scenario.duration / _STEP))
    riders_at = Counter(trips.chance.choices(range(steps), k=scenario.riders))
    taken: list[Offer] = []
    unserved: Counter[str] = Counter()
    for step in range(steps):
        if step % 20 == 0:
            progress(f"Minute {(step * _STEP).total_seconds() / 60:g}: {len(taken):,} rides booked")
        for _ in range(riders_at[step]):
            match = service.match(*trips.of_rider(), max_wait=scenario.max_wait, max_price=scenario.max_price)
            if match.reason:
                unserved[match.reason] += 1
            else:  # Riders weigh time against money differently, so any undominated offer may be taken.
                taken.append(trips.chance.choice(match.offers))
                traffic.follow(service.bookings.create(match.id, taken[-1].driver_id))
        traffic.advance(_STEP.total_seconds())
    return Summary(
        requests=scenario.riders,
        served=len(taken),
        share_served=len(taken) / scenario.riders,
        completed=len(taken) - len(service.bookings.live()),
        mean_wait_s=round(fmean(offer.wait.total_seconds() for offer in taken), 1) if taken else None,
        mean_price=round(fmean(offer.price for offer in taken), 2) if taken else None,
        currency=service.settings.get().currency,
        saved_km=round(sum(offer.rider_trip_m - offer.detour_m for offer in taken) / 1000, 1),
        moves=traffic.moves,
        unserved=dict(unserved.most_common()),
    )
