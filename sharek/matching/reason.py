"""Why a match made no offer, or an offer no longer holds.

A car is judged as it would be without its booked riders. If it would then take the ride, they are the reason.
"""

from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np

from sharek.matching.bounds import bounds_if_empty
from sharek.matching.cars import leg_from_start, measured_cars
from sharek.matching.insertion import Car, Legs, Obstacle, Ride, affordable_insertions, last_obstacle
from sharek.matching.legs import UNLIMITED, Measure
from sharek.matching.nearest import Search
from sharek.matching.request import Opened
from sharek.matching.rings import Ring, Run
from sharek.model import NoOfferReason

_FIRST_SIZE, _SIZE_GROWTH = 2, 8


def why_no_offer(search: Search) -> NoOfferReason:
    opened = search.opened
    if opened.trip_cm is None:
        return "no_route"
    if opened.limits.detour_cm < 0:
        return "max_price"
    if opened.limits.wait_ms < 0:
        return "max_arrival"
    return _among_those_going_this_way(search) or _among_all(search)


def why_refused(measure: Measure, opened: Opened, run: Run, car: Car, legs: Legs) -> Obstacle:
    """For a run that has no insertion."""
    (if_empty,) = _obstacles_if_empty(measure, opened, [run])
    return _blamed(car, opened.ride, legs, if_empty)


def _among_those_going_this_way(search: Search) -> NoOfferReason | None:
    """Only a driver's own limit on detours, or booked riders, stop a run that is in time and within the price."""
    measure, opened = search.measure, search.opened
    reason: NoOfferReason | None = None
    for ring in {ring.is_live: ring for ring in search.rings}.values():  # With no offer, the last rings hold all.
        is_limited = (ring.runs["parties"] > 0) | (ring.runs["max_detour_cm"] < UNLIMITED)
        if not is_limited.any():
            continue
        bounds = bounds_if_empty(ring, opened)
        left = bounds.detour_cm.argsort()
        left, size = left[(is_limited & bounds.within(opened.limits))[left]], _FIRST_SIZE
        while len(left):
            runs, left, size = [*map(ring.run, left[:size])], left[size:], size * _SIZE_GROWTH
            for run, if_empty in zip(runs, _obstacles_if_empty(measure, opened, runs), strict=True):
                if if_empty is None:
                    ((car, legs),) = measured_cars(measure, opened, [run])
                    if _blamed(car, opened.ride, legs, None) == "other_riders":
                        return "other_riders"
                    reason = "max_price"  # Its riders only make it dearer.
                elif if_empty == "max_detour":
                    reason = reason or "max_detour"
            if reason:  # Now only booked riders can make a difference.
                left = left[ring.runs["parties"][left] > 0]
    return reason


def _among_all(search: Search) -> NoOfferReason:
    """The last limit that any run gets as far as. The nearest one mostly gets to the price, which ends the search."""
    measure, opened, ride = search.measure, search.opened, search.opened.ride
    max_wait_ms, rank = ride.pickup.due_ms - ride.pickup.ready_ms, get_args(NoOfferReason).index

    def around(size: int, *, in_time: bool) -> Ring:
        params = {"request": opened.handle, "wait_ms": max_wait_ms, "in_time": in_time, "size": size}
        return Ring(search.session.row("runs_around", **params))

    def at_best(run: Run) -> NoOfferReason:
        if run.driver_id in opened.excluded:
            return "excluded"
        return "party_size" if run.seats < ride.pickup.seats else "max_price"

    reason: NoOfferReason = "no_drivers"
    done, size = 0, _FIRST_SIZE
    while reason != "max_price":
        ring = around(size, in_time=True)
        (may_be_in_time,) = np.nonzero(bounds_if_empty(ring, opened).wait_ms[done:] <= max_wait_ms)
        runs = [run for run in map(ring.run, (may_be_in_time + done).tolist()) if rank(at_best(run)) > rank(reason)]
        for run, obstacle in zip(runs, _obstacles_if_empty(measure, opened, runs), strict=True):
            if obstacle != "driver_taken":
                reason = max(reason, min(obstacle or "max_price", at_best(run), key=rank), key=rank)
        if len(ring.runs) < size:
            break
        done, size = size, size * _SIZE_GROWTH
    if reason == "no_drivers" and len(around(1, in_time=False).runs):
        return "max_wait"
    return reason


def _obstacles_if_empty(measure: Measure, opened: Opened, runs: Sequence[Run]) -> list[Obstacle | None]:
    emptied = [*_emptied(measure, runs)]
    return [last_obstacle(car, opened.ride, legs) for car, legs in measured_cars(measure, opened, emptied)]


def _emptied(measure: Measure, runs: Sequence[Run]) -> Iterator[Run]:
    """The runs as they would be if all their bookings were cancelled, which gives back the detour that it saves."""
    fans = [leg_from_start(run, run.goal_edge_id, run.goal_offset_cm, is_timed=False) for run in runs if run.stops]
    lengths = iter(measure(fans))
    for run in runs:
        direct_cm = int(next(lengths)[0]) if run.stops else run.plan_cm
        detour_cm = max(0, run.detour_cm - max(0, run.plan_cm - direct_cm))
        yield run._replace(stops=(), parties=0, plan_cm=direct_cm, rest_cm=0, detour_cm=detour_cm)


def _blamed(car: Car, ride: Ride, legs: Legs, if_empty: Obstacle | None) -> Obstacle:
    """The car's last obstacle; or its riders, if it would get past that without them and it is not just the price."""
    obstacle, rank = last_obstacle(car, ride, legs), [*get_args(Obstacle), None].index
    assert obstacle
    if rank(if_empty) <= rank(obstacle) or (obstacle == "max_price" and not affordable_insertions(car, ride, legs)):
        return obstacle
    return "other_riders"
