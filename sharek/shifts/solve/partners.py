"""For each person and way: who could drive them, and who lives near. The search looks at nobody else."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sharek.compiler import lean_kernel
from sharek.shifts.solve.cars import TOO_SLOW, departure_ms
from sharek.shifts.solve.problem import (
    CAR,
    CLOSED,
    DRIVES,
    IN,
    NOBODY,
    OUT,
    RIDES,
    Numbers,
    SeatingProblem,
    Table,
    Terrain,
)

# How near somebody's best driver comes to taking them.
NO_DRIVER, WRONG_TAGS, DETOUR, DELAY, FITS = range(5)

_DRIVERS_TRIED, _NEIGHBOURS = 200, 40
# A car may turn round at a stop, so with two riders it may manage what it cannot with one. So some near misses stay.
_FEWEST_DRIVERS = 8


class Partners(NamedTuple):
    """By way and person. The best come first, and NOBODY ends a list."""

    drivers: Numbers
    neighbours: Numbers
    nearness: Numbers


def find_partners(problem: SeatingProblem) -> Partners:
    count = len(problem.people)
    drivers, neighbours = (np.full((2, count, min(most, count)), NOBODY) for most in (_DRIVERS_TRIED, _NEIGHBOURS))
    partners = Partners(drivers, neighbours, np.zeros((2, count), np.int64))
    for way in (IN, OUT):
        _find_neighbours(problem, way, neighbours[way])
        _find_drivers(problem, way, drivers[way], partners.nearness[way])
    return partners


def _find_neighbours(problem: SeatingProblem, way: int, rows: Numbers) -> None:
    """The nearest whose times overlap theirs, beginning with themselves or a flatmate."""
    own = _columns(problem.terrain.passages[way, RIDES])
    for person, row in enumerate(rows):
        is_in_time = (own["first_ms"] <= own["last_ms"][person]) & (own["last_ms"] >= own["first_ms"][person])
        is_in_time[person] = True
        found = _least(problem.terrain.legs["cm"][own["home"][person], own["home"]], is_in_time, len(row))
        row[: len(found)] = found


def _find_drivers(problem: SeatingProblem, way: int, rows: Numbers, nearness: Numbers) -> None:
    """Of those with the least detours, the ones who could take them alone; and the one that is booked to."""
    people, suits, terrain, booked = problem
    cars, trial, outcomes = _columns(terrain.passages[way, DRIVES]), np.zeros(1, CAR), np.zeros(len(people), np.int64)
    outward_cm, is_open = terrain.legs["cm"].T if way == IN else terrain.legs["cm"], booked["driver"][:, way] != CLOSED
    has_seats = is_open & (people["seats"] > 0)
    for rider in np.flatnonzero(is_open & (people["can_ride"] > 0)).tolist():
        ride = terrain.passages[way, RIDES, rider]
        is_in_time = has_seats & (cars["first_ms"] <= ride["last_ms"]) & (cars["last_ms"] >= ride["first_ms"])
        is_in_time[rider] = False
        beyond_cm = outward_cm[ride["home"], cars["home"]] - cars["direct_cm"]
        tried = _least(beyond_cm, is_in_time & suits[rider], rows.shape[1])
        _try_drivers(terrain, trial, way, rider, tried, outcomes)
        fits = outcomes[: len(tried)] >= 0
        found = np.concatenate((tried[fits], tried[~fits]))[: max(fits.sum(), _FEWEST_DRIVERS)]
        was = people[rider]["was"][way]
        if was >= 0 and was != rider and has_seats[was] and suits[rider, was]:
            others = found[:0] if people[rider]["is_pinned"][way] else found[found != was]
            found = np.concatenate(([was], others))[: rows.shape[1]]
        rows[rider, : len(found)] = found
        if len(tried):
            nearness[rider] = FITS if fits.any() else DELAY if TOO_SLOW in outcomes[: len(tried)] else DETOUR
        else:
            nearness[rider] = WRONG_TAGS if is_in_time.any() else NO_DRIVER


def _columns(table: Table) -> dict[str, Numbers]:
    return {name: np.ascontiguousarray(table[name]) for name in table.dtype.names or ()}


def _least(ranks: Numbers, is_allowed: NDArray[np.bool_], most: int) -> Numbers:
    """The people of the least ranks among those who are allowed, in order."""
    found = np.flatnonzero(is_allowed)
    if len(found) > most:
        found = found[np.argpartition(ranks[found], most)[:most]]
    return found[np.argsort(ranks[found], kind="stable")]


@lean_kernel
def _try_drivers(terrain: Terrain, trial: Table, way: int, rider: int, drivers: Numbers, outcomes: Numbers) -> None:
    """What `departure_ms` gives for each driver, with this one rider."""
    car = trial[0]
    car["way"], car["count"], car["riders"][0] = way, 1, rider
    for number in range(len(drivers)):
        car["driver"] = drivers[number]
        outcomes[number] = departure_ms(terrain, car)
