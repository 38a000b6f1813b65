"""Why a match made no offer, or an offer no longer holds.

A car is judged as it would be without its booked riders. If it would then take the ride, they are the reason.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, get_args

import numpy as np

from sharek.matching.bounds import bounds_if_empty
from sharek.matching.cars import car_of, leg_from_start, measured_legs
from sharek.matching.insertion import Car, Legs, Obstacle, affordable_insertions, last_obstacle
from sharek.matching.legs import UNLIMITED, Measure
from sharek.matching.nearest import FIRST_SIZE, Search
from sharek.matching.plan import NO_WAY
from sharek.matching.request import Opened
from sharek.matching.rings import Ring, Run
from sharek.model import NoOfferReason

_HOUR_MS = 3_600_000  # Those who are later than this for a deadline are not looked at.


def why_no_offer(search: Search) -> NoOfferReason:
    opened = search.opened
    if opened.trip_cm is None:
        return "no_route"
    if opened.limits.detour_cm < 0:
        return "max_price"
    if opened.limits.wait_ms < 0:
        return "max_arrival"
    return _among_those_going_this_way(search) or _among_all(search)


def why_refused(measure: Measure, opened: Opened, run: Run) -> Obstacle | Literal["no_route"]:
    """For a run that has no insertion: its last obstacle, or its riders if it would get past that without them."""
    ride, runs = opened.ride, [run, *_emptied(measure, [run])]
    (car, legs), (empty, direct_legs) = _cars(measure, opened, runs, UNLIMITED)
    if legs.to_pickup[0] == NO_WAY:
        return "no_route"
    obstacle, rank = last_obstacle(car, ride, legs), [*get_args(Obstacle), None].index
    assert obstacle
    if obstacle == "max_price" and not affordable_insertions(car, ride, legs):  # They only make it dearer.
        return obstacle
    return "other_riders" if rank(last_obstacle(empty, ride, direct_legs)) > rank(obstacle) else obstacle


def _among_those_going_this_way(search: Search) -> NoOfferReason | None:
    """Only booked riders, or a driver's own limits, stop a run that is in time and within the price."""
    reason: NoOfferReason | None = None
    for ring in {ring.is_live: ring for ring in search.rings}.values():  # With no offer, the last rings hold all.
        for run, obstacle in _suspects_if_empty(search, ring):
            if obstacle is None:
                if why_refused(search.measure, search.opened, run) == "other_riders":
                    return "other_riders"
                reason = "max_price"
            elif obstacle in ("max_detour", "driver_late"):
                reason = reason or obstacle
            if reason and not run.stops:  # Nor has any later run, so none can be blamed on riders.
                break
    return reason


def _suspects_if_empty(search: Search, ring: Ring) -> Iterator[tuple[Run, Obstacle | None]]:
    """Those that may be such, first the ones with riders, each with what would stop it if it were empty."""
    measure, opened, is_empty = search.measure, search.opened, ring.runs["parties"] == 0
    is_suspect = ~is_empty | (ring.runs["max_detour_cm"] < UNLIMITED) | (ring.runs["due_ms"] > 0)
    if not is_suspect.any():
        return
    bounds = bounds_if_empty(ring, opened)
    left = np.lexsort((bounds.detour_cm, is_empty))
    left, size = left[(is_suspect & bounds.within(opened.limits))[left]], FIRST_SIZE
    while len(left):
        runs, left, size = [*map(ring.run, left[:size])], left[size:], 2 * size
        cars = _cars(measure, opened, [*_emptied(measure, runs)], opened.limits.detour_cm)
        yield from zip(runs, (last_obstacle(car, opened.ride, legs) for car, legs in cars), strict=True)


def _among_all(search: Search) -> NoOfferReason:
    """The rider's limits are lifted one by one, from the last that a run meets, until some run would come."""
    opened, ride = search.opened, search.opened.ride
    lifts: dict[NoOfferReason, dict[str, object]] = {
        "max_price": {"first_ms": ride.first_pickup_ms, "last_ms": ride.last_pickup_ms},
        "max_arrival": {"last_ms": ride.last_pickup_ms + _HOUR_MS if opened.by_deadline else ride.pickup.due_ms},
        "party_size": {"party_size": 0},
        "excluded": {"excluded": []},
        "max_wait": {"last_ms": None},
        "tags": {"by_tags": False},
    }
    terms = {"request": opened.handle, "party_size": ride.pickup.seats, "excluded": opened.excluded, "by_tags": True}
    for reason, lift in lifts.items():
        before, terms = terms, terms | lift
        if terms != before and search.session.value("any_comes", **terms):
            return reason
    return "no_drivers"


def _cars(measure: Measure, opened: Opened, runs: Sequence[Run], detour_cm: int) -> Iterator[tuple[Car, Legs]]:
    for run, legs in zip(runs, measured_legs(measure, opened, runs, detour_cm), strict=True):
        yield car_of(run, legs.first, opened.ride), legs


def _emptied(measure: Measure, runs: Sequence[Run]) -> Iterator[Run]:
    """The runs as they would be if all their bookings were cancelled, which gives back the detour that it saves."""
    fans = [leg_from_start(run, run.goal_edge_id, run.goal_offset_cm, is_timed=False) for run in runs if run.stops]
    lengths = iter(measure(fans))
    for run in runs:
        direct_cm = int(next(lengths)[0]) if run.stops else run.plan_cm
        detour_cm = max(0, run.detour_cm - max(0, run.plan_cm - direct_cm))
        yield run._replace(stops=(), parties=0, plan_cm=direct_cm, rest_cm=0, detour_cm=detour_cm)
