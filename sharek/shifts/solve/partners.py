"""For each person and way: who could drive them, and who lives near. The search looks at nobody else."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sharek.compiler import lean_kernel
from sharek.shifts.solve.cars import NO_TIME, TOO_LONG, TOO_SLOW, departure_ms, length_cm
from sharek.shifts.solve.problem import CAR, DRIVES, IN, NOBODY, OUT, RIDES, Numbers, Problem, Table, Terrain

# How near somebody's best driver comes to taking them.
NO_DRIVER, WRONG_TAGS, DETOUR, DELAY, FITS = range(5)

_MOST_DRIVERS, _NEIGHBOURS = 150, 40
# A car may turn round at a stop, so with two riders it may manage what it cannot with one. So some near misses stay.
_FEWEST_DRIVERS = 8
_FAR = 1 << 40


class Partners(NamedTuple):
    """By way and person. The best come first, and NOBODY ends a list."""

    drivers: Numbers
    neighbours: Numbers
    nearness: Numbers


def find_partners(problem: Problem) -> Partners:
    people, suits, terrain = problem
    count = len(people)
    drivers, neighbours = (np.full((2, count, min(most, count)), NOBODY) for most in (_MOST_DRIVERS, _NEIGHBOURS))
    nearness, stages, detours_cm = np.zeros((2, count), np.int64), *np.empty((2, count), np.int64)
    trial = np.zeros(1, CAR)
    roles = np.where(people["can_ride"], RIDES, DRIVES)
    for way in (IN, OUT):
        own = terrain.passages[way, roles, np.arange(count)]
        homes, firsts_ms, lasts_ms = (np.ascontiguousarray(own[name]) for name in ("home", "first_ms", "last_ms"))
        for person in range(count):
            is_apart = (firsts_ms > lasts_ms[person]) | (lasts_ms < firsts_ms[person])
            _fill(neighbours[way, person], _FAR * is_apart + terrain.legs["cm"][homes[person], homes], _FAR)
            if people[person]["can_ride"]:
                _try_drivers(terrain, people, suits[person], trial, way, person, stages, detours_cm)
                ranks = detours_cm + _FAR * np.minimum(FITS - stages, 1) + _FAR * 2 * (stages < DETOUR)
                _fill(drivers[way, person], ranks, _FAR // 2)
                if drivers[way, person, :_FEWEST_DRIVERS][-1] == NOBODY:
                    _fill(drivers[way, person, :_FEWEST_DRIVERS], ranks, 2 * _FAR)
                nearness[way, person] = stages.max()
    return Partners(drivers, neighbours, nearness)


def _fill(row: Numbers, ranks: Numbers, limit: int) -> None:
    """With the people of the least ranks that are below a limit."""
    (within,) = np.nonzero(ranks < limit)
    best = within[np.argsort(ranks[within], kind="stable")[: len(row)]]
    row[: len(best)] = best


@lean_kernel
def _try_drivers(
    terrain: Terrain,
    people: Table,
    suits: NDArray[np.bool_],
    trial: Table,
    way: int,
    rider: int,
    stages: Numbers,
    detours_cm: Numbers,
) -> None:
    """Each driver, with this one rider."""
    car = trial[0]
    car["way"], car["count"], car["riders"][0] = way, 1, rider
    for driver in range(len(people)):
        own, stages[driver], detours_cm[driver] = people[driver], NO_DRIVER, 0
        if driver == rider or not own["can_drive"] or own["seats"] == 0:
            continue
        car["driver"] = driver
        outcome = departure_ms(terrain, car)
        if outcome != NO_TIME and not suits[driver]:
            stages[driver] = WRONG_TAGS
        elif outcome != NO_TIME:
            stages[driver] = DETOUR if outcome == TOO_LONG else DELAY if outcome == TOO_SLOW else FITS
            detours_cm[driver] = length_cm(terrain, car) - terrain.passages[way, DRIVES, driver]["direct_cm"]
