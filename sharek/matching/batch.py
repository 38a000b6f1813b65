"""From a batch of a ring's runs to candidates for Phase III: their legs are measured, and each is quoted."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from sharek.matching.bounds import Bounds, factors_until
from sharek.matching.cars import fans_of, legs_of
from sharek.matching.insertion import Legs
from sharek.matching.legs import NONE, UNLIMITED, Fan, Ints, Measure
from sharek.matching.plan import Way
from sharek.matching.quotes import quote
from sharek.matching.request import Opened
from sharek.matching.rings import Limits, Ring, Run
from sharek.matching.table import Candidate


def quotes(
    measure: Measure, opened: Opened, ring: Ring, bounds: Bounds, batch: Ints, limits: Limits
) -> list[Candidate]:
    """One call of the source serves the whole batch. Runs that turn out to be beyond the limits may be left out."""
    is_plain = ring.is_plain[batch]
    plain, others = batch[is_plain], [*map(ring.run, batch[~is_plain])]
    fans = _direct_fans(opened, ring, bounds, plain, limits)
    costs = measure(fans + fans_of(opened, others, limits.detour_cm))
    ride = opened.ride._replace(budget_cm=opened.ride.direct.cm + limits.detour_cm)
    is_straight = ring.is_live and not opened.by_deadline
    found = [
        quote(ride, run, legs, return_bound_cm=bound_cm, is_straight=is_straight)
        for run, legs, bound_cm in _direct_legs(opened, ring, bounds, plain, costs[: len(fans)], limits)
    ]
    if others:
        found += map(partial(quote, ride), others, legs_of(opened, others, costs[len(fans) :]))
    return [*filter(None, found)]


def _direct_fans(opened: Opened, ring: Ring, bounds: Bounds, numbers: Ints, limits: Limits) -> list[Fan]:
    """The pickups and the returns. With a speed per road their times follow, of a return only if it has a deadline.

    A leg may be as long as the bound on the other leaves room for. Rounding takes at most 2 ms off its time.
    """
    runs, (_, last_ms) = ring.runs.take(numbers), opened.pickups(limits.wait_ms)
    starts, goals = (runs["edge_id"], runs["offset_cm"]), (runs["goal_edge_id"], runs["goal_offset_cm"])
    both_cm = runs["plan_cm"].astype(np.int64) + (limits.detour_cm - opened.ride.direct.cm)
    drives_ms = last_ms - runs["earliest_ms"]
    if opened.timing.factors:
        drives_ms = np.ceil(drives_ms / factors_until(last_ms, runs, opened)[0]).astype(np.int64)
    pickups_cm = np.minimum(both_cm - bounds.return_cm[numbers], (drives_ms + 2) // opened.pace)
    fans = [
        Fan(opened.origin, False, False, *starts, pickups_cm.astype(np.int64)),
        Fan(opened.goal, True, False, *goals, (both_cm - bounds.pickup_cm[numbers]).astype(np.int64)),
    ]
    if opened.is_timed:
        fans.append(Fan(opened.origin, False, True, *starts, drives_ms))
        if runs["due_ms"].any():
            fans.append(Fan(opened.goal, True, True, *goals, np.where(runs["due_ms"] > 0, UNLIMITED, NONE)))
    return fans


def _direct_legs(
    opened: Opened, ring: Ring, bounds: Bounds, numbers: Ints, costs: Sequence[Ints], limits: Limits
) -> Iterator[tuple[Run, Legs, int]]:
    """The plain runs that are within the detour, each with the bound on its return."""
    spare_cm = limits.detour_cm - opened.ride.direct.cm
    columns = numbers, ring.runs["plan_cm"][numbers], *costs
    for number, plan_cm, pickup_cm, return_cm, *timed in zip(*(each.tolist() for each in columns), strict=True):
        if NONE in (pickup_cm, return_cm, *timed[:1]) or pickup_cm + return_cm - plan_cm > spare_cm:
            continue
        drive_ms = timed[0] if timed else round(pickup_cm * opened.pace)
        return_ms = timed[1] if timed[1:] else round(return_cm * opened.pace)  # Only a deadline asks for it.
        legs = Legs.direct(plan_cm, Way(pickup_cm, drive_ms), Way(return_cm, return_ms))
        yield ring.run(number), legs, int(bounds.return_cm[number])
