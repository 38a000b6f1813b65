"""Lower bounds on each run's wait and detour, tighter than Phase II's: by landmarks, and by the run's stops."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sharek.matching.request import Opened
from sharek.matching.rings import Limits, Marks, Records, Ring, marks_of

Floats: TypeAlias = NDArray[np.float64]


class Bounds(NamedTuple):
    """A column each, of whole numbers. `pickup_cm` and `return_cm` are of the ways that pass no stop."""

    wait_ms: Floats
    detour_cm: Floats
    pickup_cm: Floats
    return_cm: Floats

    def within(self, limits: Limits) -> NDArray[np.bool_]:
        return (self.wait_ms <= limits.wait_ms) & (self.detour_cm <= limits.detour_cm)


def bounds_if_empty(ring: Ring, opened: Opened) -> Bounds:
    """For runs that would drive straight to the rider, and straight on from the drop-off."""
    runs, ready_ms, rounding_ms = ring.runs, opened.ride.pickup.ready_ms, opened.rounding_ms
    first_ms, last_ms = opened.pickups(ring.limits.wait_ms)
    fastest, slowest = factors_until(last_ms, runs, opened)
    straight_cm = _straight_cm(runs["xy"], opened.origin.xy, opened)
    marked = _by_landmarks(marks_of(runs["marks"]), opened.origin_marks)
    if opened.is_timed:  # Then the runs' marks are times.
        pickup_cm, free_ms = straight_cm, np.maximum(straight_cm * opened.pace, marked)
    else:
        pickup_cm = np.maximum(straight_cm, marked)
        free_ms = pickup_cm * opened.pace
    soonest_ms = np.floor(free_ms * fastest) + (runs["earliest_ms"] - rounding_ms)
    # As `sharek._early_cm`: with a shorter pickup, the car would be early.
    slowest_pace = opened.slowest_pace * slowest
    pickup_cm = np.maximum(pickup_cm, np.floor((first_ms - 2 * rounding_ms - runs["latest_ms"]) / slowest_pace))
    return_cm = _least_cm(opened.goal.xy, opened.goal_marks, runs["goal_xy"], marks_of(runs["goal_marks"]), opened)
    beyond_pickup_cm = return_cm + (opened.ride.direct.cm - runs["plan_cm"])
    if opened.by_deadline:  # The wait is least where the pickup is as long as the ring's detour allows.
        latest_ms = np.ceil((ring.limits.detour_cm - beyond_pickup_cm) * slowest_pace) + runs["latest_ms"]
        wait_ms = np.where(runs["parties"] > 0, 0, ready_ms - 2 * rounding_ms - latest_ms)
        wait_ms[soonest_ms > last_ms] = np.inf
    else:
        wait_ms = soonest_ms - ready_ms
    return Bounds(np.maximum(0, wait_ms), np.maximum(0, pickup_cm + beyond_pickup_cm), pickup_cm, return_cm)


def bounds_of(ring: Ring, opened: Opened) -> Bounds:
    """They hold for offers within the ring's limits. They are infinite where a driver's own limits rule those out."""
    bounds, runs = bounds_if_empty(ring, opened), ring.runs
    if len(ring.stops):
        bounds.detour_cm[runs["parties"] > 0] = _least_added_cm(ring, opened)
    if not ring.is_live:  # With a long enough detour even yesterday's run would come, but for its deadline.
        first_ms, _ = opened.pickups(ring.limits.wait_ms)
        bounds.wait_ms[(runs["due_ms"] > 0) & (runs["due_ms"] < first_ms - 2 * opened.rounding_ms)] = np.inf
    bounds.detour_cm[bounds.detour_cm > runs["max_detour_cm"] - runs["detour_cm"]] = np.inf
    return bounds


def factors_until(last_ms: int, runs: Records, opened: Opened) -> tuple[float, float]:
    """The least and the greatest factor of the traffic in which these runs may drive to a pickup."""
    if opened.timing.factors and len(runs):
        return opened.timing.extremes(int(runs["earliest_ms"].min()), last_ms)
    return 1, 1


def _least_added_cm(ring: Ring, opened: Opened) -> Any:
    """For each run with stops, what the pickup and the drop-off add at least, in whichever of its legs they go."""
    xy, marks, legs_cm = _plans(ring, opened)
    pickup = opened.origin.xy, opened.origin_cm_marks[..., None]
    drop_off = opened.goal.xy, opened.goal_marks[..., None]
    starts, ends = (xy[:, :-1], marks[..., :-1]), (xy[:, 1:], marks[..., 1:])
    to_pickup, from_pickup = _least_cm(*starts, *pickup, opened), _least_cm(*pickup, *ends, opened)
    to_drop_off, from_drop_off = _least_cm(*starts, *drop_off, opened), _least_cm(*drop_off, *ends, opened)

    _, last_ms = opened.pickups(ring.limits.wait_ms)
    pace = opened.pace * factors_until(last_ms, ring.runs, opened)[0]
    reach_cm = (last_ms + opened.rounding_ms - ring.runs["earliest_ms"][ring.runs["parties"] > 0]) / pace
    driven_cm = legs_cm.cumsum(axis=1) - legs_cm
    to_pickup[driven_cm + to_pickup > reach_cm[:, None]] = np.inf  # From these legs the car would be late.

    in_one_leg = to_pickup + opened.ride.direct.cm + from_drop_off - legs_cm
    picking_up = np.minimum.accumulate(to_pickup + from_pickup - legs_cm, axis=1)  # in this leg or an earlier one
    in_two_legs = picking_up[:, :-1] + (to_drop_off + from_drop_off - legs_cm)[:, 1:]
    return np.maximum(0, np.minimum(in_one_leg.min(axis=1), in_two_legs.min(axis=1)))


def _plans(ring: Ring, opened: Opened) -> tuple[NDArray[np.complex128], Marks, Floats]:
    """A row for each run with stops: its points, their marks and its legs. A short plan repeats its destination."""
    (numbers,) = ring.runs["parties"].nonzero()
    runs, stops = ring.runs.take(numbers), ring.stops
    places, points = (numbers.searchsorted(stops["number"]), stops["place"]), stops["place"].max() + 2
    xy = runs["goal_xy"].astype(np.complex128)[:, None].repeat(points, axis=1)
    marks = marks_of(runs["goal_marks"])[..., None].repeat(points, axis=-1)
    legs_cm = np.zeros((len(runs), points - 1))
    xy[:, 0], xy[places] = runs["xy"], stops["xy"]
    # Marks that are times bound no length. The pickup's own stand in for them, and give 0.
    marks[..., 0] = opened.origin_cm_marks if opened.is_timed else marks_of(runs["marks"])
    marks[:, *places] = marks_of(stops["marks"])
    legs_cm[:, 0], legs_cm[places] = runs["plan_cm"] - runs["rest_cm"], stops["onward_cm"]
    return xy, marks, legs_cm


def _least_cm(a_xy: Any, a_marks: Marks, b_xy: Any, b_marks: Marks, opened: Opened) -> Any:
    """No way from a to b is shorter, even by way of stops."""
    return np.maximum(_straight_cm(a_xy, b_xy, opened), _by_landmarks(a_marks, b_marks))


def _straight_cm(a_xy: Any, b_xy: Any, opened: Opened) -> Any:
    return np.maximum(0, np.floor(np.abs(a_xy - b_xy) * opened.cm_per_m - opened.slack_cm))


def _by_landmarks(a_marks: Marks, b_marks: Marks) -> Any:
    """As `sharek._landmark_bound`."""
    return (b_marks - a_marks).max(axis=0)
