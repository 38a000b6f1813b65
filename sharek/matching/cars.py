"""From runs to what an insertion needs: their plans, and the legs between their points and the ride's two ends."""

from collections.abc import Iterator, Sequence
from itertools import islice
from uuid import UUID

import numpy as np

from sharek.matching.insertion import Car, Legs, Ride
from sharek.matching.legs import NONE, UNLIMITED, Fan, Ints, Measure
from sharek.matching.plan import NEVER, NO_WAY, Call, Plan, Way
from sharek.matching.request import Opened
from sharek.matching.rings import PackedStop, Run, point


def measured_legs(measure: Measure, opened: Opened, runs: Sequence[Run], detour_cm: int) -> Iterator[Legs]:
    return legs_of(opened, runs, measure(fans_of(opened, runs, detour_cm)))


def fans_of(opened: Opened, runs: Sequence[Run], detour_cm: int) -> list[Fan]:
    """The four fans of `Legs`, over all the runs' points in turn, for insertions that add no more than `detour_cm`.

    Where roads have their own speeds, the same four in time follow, and one for the first leg of each run with stops.
    """
    if not runs:
        return []
    # A leg to the pickup has what the plan before it leaves, and one from the drop-off what the plan after it leaves.
    # The legs between have all, since a car that turns round at either stop may shorten the rest.
    points = []
    for run in runs:
        whole_cm, left_cm = run.plan_cm + detour_cm, run.rest_cm
        points.append((run.edge_id, run.offset_cm, whole_cm, NONE, NONE))
        for stop in run.stops:
            points.append((stop.edge_id, stop.offset_cm, left_cm + detour_cm, whole_cm, whole_cm - left_cm))
            left_cm -= stop.onward_cm
        points.append((run.goal_edge_id, run.goal_offset_cm, NONE, NONE, whole_cm))
    edges, offsets_cm, to_pickup, between, from_drop_off = np.array(points, np.int64).T
    fans = [
        Fan(opened.origin, False, False, edges, offsets_cm, to_pickup),
        Fan(opened.origin, True, False, edges, offsets_cm, between),
        Fan(opened.goal, False, False, edges, offsets_cm, between),
        Fan(opened.goal, True, False, edges, offsets_cm, from_drop_off),
    ]
    if opened.is_timed:
        fans += [fan._replace(is_timed=True, budgets=np.where(fan.budgets < 0, NONE, UNLIMITED)) for fan in fans]
        fans += [leg_from_start(run, to.edge_id, to.offset_cm, is_timed=True) for run in runs for to in run.stops[:1]]
    return fans


def leg_from_start(run: Run, edge_id: int, offset_cm: int, *, is_timed: bool) -> Fan:
    return Fan(run.start, True, is_timed, np.array([edge_id]), np.array([offset_cm]), np.array([UNLIMITED]))


def legs_of(opened: Opened, runs: Sequence[Run], costs: Sequence[Ints]) -> Iterator[Legs]:
    """`costs` are those of `fans_of`."""
    lengths = [each.tolist() for each in costs[:4]]
    times = [each.tolist() for each in costs[4:8]] or [[round(cm * opened.pace) for cm in each] for each in lengths]
    ways = [map(_way, *pair) for pair in zip(lengths, times, strict=True)]
    first_times = iter(costs[8:])
    for run in runs:
        first_cm = run.plan_cm - run.rest_cm  # Every insertion into an empty run replaces this leg, and its time.
        first_ms = int(next(first_times)[0]) if opened.is_timed and run.stops else round(first_cm * opened.pace)
        yield Legs(Way(first_cm, first_ms), *([*islice(each, len(run.stops) + 2)] for each in ways))


def car_of(run: Run, first_leg: Way, ride: Ride) -> Car:
    """As that rider sees it."""
    start = Call("start", point(run.lon_lat))
    destination = Call("destination", point(run.goal_lon_lat), due_ms=run.due_ms or NEVER)
    calls = [start, *map(_call, run.stops), destination]
    onward = [first_leg, *(Way(stop.onward_cm, stop.onward_ms) for stop in run.stops)]
    has_deadline = ride.pickup.is_ideal or run.due_ms > 0 or any(stop.is_by_deadline for stop in run.stops)
    plan = Plan(run.earliest_ms, run.latest_ms, calls, onward, ride.timing, ride.timing.leeway(has_deadline))
    busy = [(span.from_ms, span.until_ms) for span in run.busy if not any(span.booking_id)]
    riders = [(UUID(bytes=span.booking_id), span.from_ms, span.until_ms) for span in run.busy if any(span.booking_id)]
    return Car(plan, run.seats, run.spare_detour_cm, busy, riders)


def _way(cm: int, ms: int) -> Way:
    return NO_WAY if NONE in (cm, ms) else Way(cm, ms)


def _call(stop: PackedStop) -> Call:
    return Call(
        kind="pickup" if stop.seats > 0 else "drop_off",
        location=point(stop.lon_lat),
        seats=stop.seats,
        ready_ms=stop.ready_ms,
        due_ms=stop.due_ms or NEVER,
        booking_id=UUID(bytes=stop.booking_id),
    )
