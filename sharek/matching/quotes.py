"""From some of a ring's runs to candidates for Phase III: each one's one offer, by its road distances."""

from collections.abc import Iterator, Sequence

import numpy as np

from sharek.matching.bounds import Bounds, factors_until
from sharek.matching.cars import cars_of, fans_of
from sharek.matching.insertion import Insertion, Ride, best_insertion
from sharek.matching.legs import NONE, UNLIMITED, Fan, Ints, Measure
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
    """The pickups and the returns. With a speed per road their times follow, of a return only if it has a deadline.

    A leg may be as long as the bound on the other leaves room for. Rounding takes at most 2 ms off its time.
    """
    runs, (_, last_ms) = ring.runs[numbers], opened.pickups(limits.wait_ms)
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


def _direct_quotes(
    opened: Opened, ring: Ring, bounds: Bounds, numbers: Ints, costs: Sequence[Ints], limits: Limits
) -> Iterator[Candidate]:
    """What an insertion comes to for a plain run, at a twentieth of its cost."""
    ride, last_ms = opened.ride, opened.ride.last_pickup_ms
    spare_cm = limits.detour_cm - ride.direct.cm
    columns = numbers, ring.runs["plan_cm"][numbers], *costs
    for number, plan_cm, pickup_cm, return_cm, *timed in zip(*(each.tolist() for each in columns), strict=True):
        if NONE in (pickup_cm, return_cm, *timed[:1]) or pickup_cm + return_cm - plan_cm > spare_cm:
            continue
        run = ring.run(number)
        drive_ms = timed[0] if timed else round(pickup_cm * opened.pace)
        return_ms = timed[1] if timed[1:] else round(return_cm * opened.pace)  # Only a deadline asks for it.
        if met := meeting(ride, run, drive_ms, return_ms, last_ms):
            start_ms, pickup_ms, wait_ms = met
            yield Candidate(
                wait_ms=wait_ms,
                driver_id=run.driver_id,
                pickup_cm=pickup_cm,
                return_cm=return_cm,
                return_bound_cm=int(bounds.return_cm[number]),
                trip_cm=plan_cm,
                max_detour_cm=run.spare_detour_cm,
                is_straight=ring.is_live and not opened.by_deadline,
                start_ms=start_ms,
                pickup_ms=pickup_ms,
                run=run,
            )


def meeting(ride: Ride, run: Run, drive_ms: int, return_ms: int, last_ms: int) -> tuple[int, int, int] | None:
    """An empty run's start, pickup and wait; None if it is early or late.

    It starts just in time, as far as its flex and its deadline allow.
    """
    timing, aim_ms = ride.timing, ride.pickup.ready_ms
    leeway_ms = timing.leeway(ride.pickup.is_ideal or run.due_ms > 0)
    if run.due_ms:
        aim_ms = min(aim_ms, ride.latest_pickup(timing.latest_stop(run.due_ms, return_ms)))
        last_ms = min(last_ms, ride.latest_pickup(timing.latest_stop(run.due_ms + leeway_ms, return_ms)))
    start_ms = max(run.earliest_ms, min(timing.departure(aim_ms, drive_ms), run.latest_ms))
    there_ms = timing.arrival(start_ms, drive_ms)
    pickup_ms = there_ms if ride.pickup.is_ideal else max(there_ms, ride.pickup.ready_ms)
    wait_ms = ride.wait_ms(there_ms, leeway_ms)
    return (start_ms, pickup_ms, wait_ms) if 0 <= wait_ms <= ride.max_wait_ms and pickup_ms <= last_ms else None


def _inserted_quotes(opened: Opened, runs: Sequence[Run], costs: Sequence[Ints], limits: Limits) -> Iterator[Candidate]:
    ride = opened.ride._replace(budget_cm=opened.ride.direct.cm + limits.detour_cm)
    for run, (car, legs) in zip(runs, cars_of(opened, runs, costs), strict=False):
        if best := best_insertion(car, ride, legs):
            yield candidate_of(run, best)


def candidate_of(run: Run, best: Insertion) -> Candidate:
    return_cm = best.plan.length_cm(best.drop_off)
    return Candidate(
        wait_ms=best.wait_ms,
        driver_id=run.driver_id,
        pickup_cm=best.plan.length_cm(0, best.pickup),
        return_cm=return_cm,
        return_bound_cm=return_cm,
        trip_cm=run.plan_cm,
        roundabout_cm=best.plan.length_cm(best.pickup, best.drop_off) - best.ride.direct.cm,
        is_straight=False,
        start_ms=best.timetable.at_ms[0],
        pickup_ms=best.pickup_ms,
        run=run,
        insertion=best,
    )
