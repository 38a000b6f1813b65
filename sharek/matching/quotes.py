"""From some of a ring's runs to candidates for Phase III: each one's one offer, by its road distances."""

from collections.abc import Iterator, Sequence

import numpy as np

from sharek.matching.bounds import Bounds
from sharek.matching.cars import cars_of, fans_of
from sharek.matching.insertion import best_insertion
from sharek.matching.legs import NONE, Fan, Ints, Measure
from sharek.matching.request import Opened
from sharek.matching.rings import Limits, Ring, Run
from sharek.matching.table import Candidate


def quotes(
    measure: Measure, opened: Opened, ring: Ring, bounds: Bounds, batch: Ints, limits: Limits
) -> list[Candidate]:
    """One call of the source serves the whole batch. Runs that turn out to be beyond the limits may be left out."""
    is_plain = ring.is_plain()[batch]
    plain, others = batch[is_plain], [*map(ring.run, batch[~is_plain])]
    fans = _direct_fans(opened, ring, bounds, plain, limits)
    costs = measure(fans + fans_of(opened, others, limits.detour_cm))
    direct = _direct_quotes(opened, ring, bounds, plain, costs[: len(fans)], limits)
    return [*direct, *_inserted_quotes(opened, others, costs[len(fans) :], limits)]


def _direct_fans(opened: Opened, ring: Ring, bounds: Bounds, numbers: Ints, limits: Limits) -> list[Fan]:
    """The pickups, the returns and, with a speed per road, the pickups' times.

    A leg may be as long as the bound on the other leaves room for. Rounding takes at most 2 ms off its time.
    """
    runs = ring.runs[numbers]
    starts, goals = (runs["edge_id"], runs["offset_cm"]), (runs["goal_edge_id"], runs["goal_offset_cm"])
    both_cm = runs["plan_cm"].astype(np.int64) + (limits.detour_cm - opened.ride.direct.cm)
    drives_ms = opened.ride.pickup.ready_ms + limits.wait_ms - runs["earliest_ms"]
    pickups_cm = np.minimum(both_cm - bounds.return_cm[numbers], (drives_ms + 2) // opened.pace)
    return [
        Fan(opened.origin, False, False, *starts, pickups_cm.astype(np.int64)),
        Fan(opened.goal, True, False, *goals, (both_cm - bounds.pickup_cm[numbers]).astype(np.int64)),
        *([Fan(opened.origin, False, True, *starts, drives_ms)] if opened.is_timed else []),
    ]


def _direct_quotes(
    opened: Opened, ring: Ring, bounds: Bounds, numbers: Ints, costs: Sequence[Ints], limits: Limits
) -> Iterator[Candidate]:
    """What an insertion comes to for a plain run, at a twentieth of its cost. One that is early or late has none."""
    ready_ms, last_ms = opened.ride.pickup.ready_ms, opened.ride.last_pickup_ms
    spare_cm = limits.detour_cm - opened.ride.direct.cm
    columns = numbers, ring.runs["plan_cm"][numbers], *costs
    for number, plan_cm, pickup_cm, return_cm, *timed in zip(*(each.tolist() for each in columns), strict=True):
        if NONE in (pickup_cm, return_cm, *timed) or pickup_cm + return_cm - plan_cm > spare_cm:
            continue
        run, drive_ms = ring.run(number), timed[0] if timed else round(pickup_cm * opened.pace)
        start_ms = min(max(run.earliest_ms, ready_ms - drive_ms), run.latest_ms)
        if ready_ms <= start_ms + drive_ms <= last_ms:
            yield Candidate(
                wait_ms=start_ms + drive_ms - ready_ms,
                driver_id=run.driver_id,
                pickup_cm=pickup_cm,
                return_cm=return_cm,
                return_bound_cm=int(bounds.return_cm[number]),
                trip_cm=plan_cm,
                max_detour_cm=run.spare_detour_cm,
                is_straight=ring.is_live,
                start_ms=start_ms,
                run=run,
            )


def _inserted_quotes(opened: Opened, runs: Sequence[Run], costs: Sequence[Ints], limits: Limits) -> Iterator[Candidate]:
    ride = opened.ride._replace(budget_cm=opened.ride.direct.cm + limits.detour_cm)
    for run, (car, legs) in zip(runs, cars_of(opened, runs, costs), strict=False):
        if best := best_insertion(car, ride, legs):
            return_cm = best.plan.length_cm(best.drop_off)
            yield Candidate(
                wait_ms=best.wait_ms,
                driver_id=run.driver_id,
                pickup_cm=best.plan.length_cm(0, best.pickup),
                return_cm=return_cm,
                return_bound_cm=return_cm,
                trip_cm=run.plan_cm,
                roundabout_cm=best.plan.length_cm(best.pickup, best.drop_off) - ride.direct.cm,
                is_straight=False,
                start_ms=best.timetable.at_ms[0],
                run=run,
                insertion=best,
            )
