"""Whether one car is lawful, and when it leaves.

Both ways are worked out from the workplace outward: the way out forward in time, and the way in backward. So for the
way in, a car's `riders` are in the reverse order of their pickups. Times are those of `Timing`, to the millisecond.
"""

import math

import numpy as np

from sharek.compiler import lean_step
from sharek.shifts.solve.problem import DRIVES, IN, RIDES, Factors, Table, Terrain
from sharek.traffic.timing import QUARTER_MS

# In place of a departure: what a car breaks.
NO_TIME, TOO_LONG, TOO_SLOW = -3, -2, -1

_MINUTE_MS = 60_000
_HOPELESS = 1 << 40


@lean_step
def leg_cm(legs: Table, way: int, inner: int, outer: int) -> int:
    """Between two spots, of which the `inner` is on the side of the workplace."""
    cm: int = (legs[outer, inner] if way == IN else legs[inner, outer])["cm"]
    return cm


@lean_step
def length_cm(terrain: Terrain, car: np.void) -> int:
    way, driver, riders = car["way"], car["driver"], car["riders"][: car["count"]]
    if len(riders) == 0:
        return int(terrain.passages[way, DRIVES, driver]["direct_cm"])
    total, here = leg_cm(terrain.legs, way, terrain.gate, terrain.stop), terrain.stop
    for rider in riders:
        home = terrain.passages[way, RIDES, rider]["home"]
        total, here = total + leg_cm(terrain.legs, way, here, home), home
    return total + leg_cm(terrain.legs, way, here, terrain.passages[way, DRIVES, driver]["home"])


@lean_step
def departure_ms(terrain: Terrain, car: np.void) -> int:
    """Of a car with riders; or what it breaks. Its seats and its people's tags are for the caller to see to.

    Nobody waits longer than they must. But where the traffic of that moment would delay somebody too long, the car
    takes the first whole minute of further waiting that does not, or else the last moment that all allow.
    """
    way, driver, riders = car["way"], car["driver"], car["riders"][: car["count"]]
    own = terrain.passages[way, DRIVES, driver]
    first_ms, last_ms = own["first_ms"], own["last_ms"]
    for rider in riders:
        ride = terrain.passages[way, RIDES, rider]
        first_ms, last_ms = max(first_ms, ride["first_ms"]), min(last_ms, ride["last_ms"])
    if first_ms > last_ms:
        return NO_TIME
    if length_cm(terrain, car) > own["most_cm"]:
        return TOO_LONG
    wait_ms, gain = 0, 0.0
    while True:
        at_work_ms = last_ms - wait_ms if way == IN else first_ms + wait_ms
        depart_ms, at_home_ms, over_ms = _drive(terrain, car, at_work_ms)
        if over_ms <= 0:
            return depart_ms
        if wait_ms == 0:
            ride_ms = at_home_ms - at_work_ms
            gain = _most_gain(terrain.factors, first_ms + min(ride_ms, 0), last_ms + max(ride_ms, 0))
        if over_ms > gain * (last_ms - first_ms - wait_ms):
            return TOO_SLOW
        wait_ms = min(wait_ms + math.ceil(over_ms / gain / _MINUTE_MS) * _MINUTE_MS, last_ms - first_ms)


@lean_step
def _drive(terrain: Terrain, car: np.void, at_work_ms: int) -> tuple[int, int, int]:
    """A car is at the riders' stop at work then. Its departure, its time at the driver's home, and how far the one
    who is worst off is over their delay.
    """
    way, driver, riders = car["way"], car["driver"], car["riders"][: car["count"]]
    legs, factors, stop_ms = terrain.legs, terrain.factors, terrain.stop_ms
    here, at_ms, over_ms, depart_ms = terrain.stop, at_work_ms, 0, 0
    for place in range(len(riders) + 1):
        is_rider = place < len(riders)
        own = terrain.passages[way, RIDES, riders[place]] if is_rider else terrain.passages[way, DRIVES, driver]
        if way == IN:
            leg_ms, gate_ms = legs[own["home"], here]["ms"], 0 if is_rider else legs[terrain.stop, terrain.gate]["ms"]
            depart_ms = at_ms = _travel(factors, at_ms, leg_ms, -1) - _hold_ms(stop_ms, leg_ms) * is_rider
            arrive_ms = _travel(factors, at_work_ms + _hold_ms(stop_ms, gate_ms), gate_ms, 1)
        else:
            leg_ms, gate_ms = legs[here, own["home"]]["ms"], 0 if is_rider else legs[terrain.gate, terrain.stop]["ms"]
            arrive_ms = at_ms = _travel(factors, at_ms + _hold_ms(stop_ms, leg_ms), leg_ms, 1)
            depart_ms = _travel(factors, at_work_ms, gate_ms, -1)
        if at_ms < own["home_ms"] if way == IN else at_ms > own["home_ms"]:
            return depart_ms, at_ms, _HOPELESS
        direct_ms = _travel(factors, depart_ms + _hold_ms(stop_ms, own["direct_ms"]) * is_rider, own["direct_ms"], 1)
        here, over_ms = own["home"], max(over_ms, arrive_ms - direct_ms - own["delay_ms"] - terrain.leeway_ms)
    return depart_ms, at_ms, over_ms


@lean_step
def _hold_ms(stop_ms: int, leg_ms: int) -> int:
    return stop_ms if leg_ms > 0 else 0


@lean_step
def _factor(factors: Factors, at_ms: int) -> float:
    factor: float = factors[min(max(at_ms // QUARTER_MS, 0), len(factors) - 1)]
    return factor


@lean_step
def _travel(factors: Factors, at_ms: int, free_ms: int, direction: int) -> int:
    """The other end of a drive that starts at a moment if `direction` is 1, or ends at it if that is -1."""
    left_ms = float(free_ms)
    while left_ms > 0:
        inside_ms = at_ms if direction > 0 else at_ms - 1
        span_ms = QUARTER_MS - inside_ms % QUARTER_MS if direction > 0 else inside_ms % QUARTER_MS + 1
        factor = _factor(factors, inside_ms)
        if left_ms * factor <= span_ms:
            return at_ms + direction * math.ceil(left_ms * factor - 1e-6)
        at_ms, left_ms = at_ms + direction * span_ms, left_ms - span_ms / factor
    return at_ms


@lean_step
def _most_gain(factors: Factors, from_ms: int, until_ms: int) -> float:
    """The most that a delay can shrink for each millisecond that a car is moved, between two moments."""
    least = most = _factor(factors, until_ms - 1)
    for at_ms in range(max(from_ms, 0), min(until_ms, len(factors) * QUARTER_MS), QUARTER_MS):
        least, most = min(least, _factor(factors, at_ms)), max(most, _factor(factors, at_ms))
    return most / least - 1
