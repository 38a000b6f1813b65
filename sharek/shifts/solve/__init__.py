"""Solve: from arrays to cars, with a seed and a time limit. It reads and writes nothing. Importing it loads numba."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sharek.shifts.solve.cars import departure_ms
from sharek.shifts.solve.partners import find_partners
from sharek.shifts.solve.problem import CAR, IN, LEG, PASSAGE, PERSON, RIDES, Numbers, SeatingProblem, Terrain
from sharek.shifts.solve.search import Annealing, anneal
from sharek.shifts.solve.seats import each_alone

_ROUNDS_AT_ONCE = 250
_FEWEST_ROUNDS = 10  # a person, whatever the time. They take about a millisecond for ten people.
# In the mean way to work and back: the heat at first and at last, and what a car counts. An unserved shift is 5 cars.
_FIRST_HEAT, _LAST_HEAT, _CAR, _UNSERVED = 0.4, 0.01, 3, 5


class SolvedCar(NamedTuple):
    """`riders` are in the order of their stops at home. Without any, it leaves when its driver likes."""

    way: int
    driver: int
    riders: list[int]
    depart_ms: int | None


class Solution(NamedTuple):
    cars: list[SolvedCar]
    nearness: Numbers  # as in `Partners`


def solve(problem: SeatingProblem, seed: int, seconds: float, tick: Callable[[], None] = lambda: None) -> Solution:
    """It stops by itself if the time is ample, and then one seed gives one solution. `tick` is called often."""
    started, (people, _, terrain), count = time.monotonic(), problem, len(problem.people)
    seats, chance = each_alone(problem), np.random.default_rng(seed).integers(2**63, size=1, dtype=np.uint64)
    scratch = np.zeros(1, CAR), np.zeros(count)
    search = Annealing(terrain, find_partners(problem), seats, seats.cars.copy(), seats.score.copy(), chance, *scratch)
    unit_cm = max(100_000.0, 2 * terrain.passages[IN, RIDES]["direct_cm"].mean())
    car_cm = _CAR * unit_cm + float((people["turn_cm"] * (people["turns"] + 1)).max())
    done, rounds = 0, 250 * count**1.6
    while True:
        spent = (time.monotonic() - started) / max(seconds, 1e-9)
        share = max(done / rounds, (spent - 0.1) / 0.9)  # The clock has no say while the rounds keep up with it.
        if share >= 1 and done >= _FEWEST_ROUNDS * count:
            break
        heat_cm = unit_cm * _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** min(share, 1)
        anneal(search, _ROUNDS_AT_ONCE, heat_cm, car_cm, _UNSERVED * car_cm)
        done += _ROUNDS_AT_ONCE
        tick()
    driven = search.best[search.best["driver"] == np.arange(count)[:, None]]
    return Solution([_solved(terrain, car) for car in driven], search.partners.nearness)


def compile_kernels() -> None:
    """Or load them, if that was done before on this machine."""
    people = np.zeros(1, PERSON)
    people["can_ride"] = True
    terrain = Terrain(np.zeros((2, 2, 1), PASSAGE), np.zeros((1, 1), LEG), 0, 0, np.ones(1), 0, 0)
    solve(SeatingProblem(people, np.ones((1, 1), bool), terrain), 0, 0)


def _solved(terrain: Terrain, car: np.void) -> SolvedCar:
    riders = car["riders"][: car["count"]].tolist()
    depart_ms = int(departure_ms(terrain, car)) if riders else None
    return SolvedCar(int(car["way"]), int(car["driver"]), riders[::-1] if car["way"] == IN else riders, depart_ms)
