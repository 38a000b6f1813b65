"""Solve: from arrays to cars, with a seed and a time limit. It reads and writes nothing. Importing it loads numba."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sharek.shifts.solve.cars import departure_ms
from sharek.shifts.solve.partners import find_partners
from sharek.shifts.solve.problem import CAR, IN, LEG, NOBODY, PASSAGE, PERSON, RIDES, Numbers, SeatingProblem, Terrain
from sharek.shifts.solve.search import Annealing, anneal
from sharek.shifts.solve.start import first_seats

_ROUNDS_AT_ONCE = 250
_FEWEST_ROUNDS = 10  # a person, whatever the time. They take about a millisecond for ten people.
# Among booked cars it takes so many more, and begins again from its best seating for as long as it has few in all.
_MENDING_ROUNDS, _RESTARTS_WITHIN = 30_000, 200_000
# In the mean way to work and back: the heat at first and at last, and what a car counts.
_FIRST_HEAT, _FIRST_MENDING_HEAT, _LAST_HEAT, _CAR = 0.4, 3, 0.01, 3
# In cars: what the tiers above them count.
_WEIGHTS, _MENDING_WEIGHTS = (0, 0, 5, 0), (32, 30, 10, 2)


class SolvedCar(NamedTuple):
    """`riders` are in the order of their stops at home. Without any, it leaves when its driver likes.

    A booked car that was trusted may have no lawful departure either.
    """

    way: int
    driver: int
    riders: list[int]
    depart_ms: int | None


class Solution(NamedTuple):
    cars: list[SolvedCar]
    nearness: Numbers  # as in `Partners`


def solve(problem: SeatingProblem, seed: int, seconds: float, tick: Callable[[], None] = lambda: None) -> Solution:
    """It stops by itself if the time is ample, and then one seed gives one solution. `tick` is called often.

    Somebody must be unsettled.
    """
    started, (people, _, terrain, _), count = time.monotonic(), problem, len(problem.people)
    unit_cm = max(100_000.0, 2 * terrain.passages[IN, RIDES]["direct_cm"].mean())
    search = _annealing(problem, seed, unit_cm)
    unsettled, first_heat = int(people["is_unsettled"].sum()), _FIRST_MENDING_HEAT if search.is_mending else _FIRST_HEAT
    done, rounds = 0, 250 * unsettled**1.6 + _MENDING_ROUNDS * search.is_mending
    lap, laps = 0, max(1, int(_RESTARTS_WITHIN // rounds) * search.is_mending)
    while True:
        spent = (time.monotonic() - started) / max(seconds, 1e-9)
        share = max(done / rounds, (spent - 0.1) / 0.9)  # The clock has no say while the rounds keep up with it.
        if share >= 1 and done >= _FEWEST_ROUNDS * unsettled:
            break
        if lap + 1 <= share * laps < laps:
            lap, search.seats.cars[:], search.seats.score[:] = int(share * laps), search.best, search.best_score
        cooled = min(share * laps - lap, 1)
        anneal(search, _ROUNDS_AT_ONCE, unit_cm * first_heat * (_LAST_HEAT / first_heat) ** cooled)
        done += _ROUNDS_AT_ONCE
        tick()
    driven = search.best[search.best["driver"] == np.arange(count)[:, None]]
    return Solution([_solved(terrain, car) for car in driven], search.partners.nearness)


def compile_kernels() -> None:
    """Or load them, if that was done before on this machine."""
    people, cars = np.zeros(1, PERSON), np.zeros((1, 2), CAR)
    people["can_ride"], people["is_unsettled"], people["was"], cars["driver"] = True, True, NOBODY, NOBODY
    terrain = Terrain(np.zeros((2, 2, 1), PASSAGE), np.zeros((1, 1), LEG), 0, 0, np.ones(1), 0, 0)
    solve(SeatingProblem(people, np.ones((1, 1), bool), terrain, cars), 0, 0)


def _annealing(problem: SeatingProblem, seed: int, unit_cm: float) -> Annealing:
    people, seats = problem.people, first_seats(problem, round(unit_cm))
    is_mending = bool((problem.booked["driver"] != NOBODY).any())
    car_cm = _CAR * unit_cm + float((people["turn_cm"] * (people["turns"] + 1)).max())
    weights_cm = np.array([*(car_cm * cars for cars in (_MENDING_WEIGHTS if is_mending else _WEIGHTS)), car_cm, 1])
    return Annealing(
        problem.terrain,
        find_partners(problem),
        seats,
        best=seats.cars.copy(),
        best_score=seats.score.copy(),
        weights_cm=weights_cm,
        is_mending=is_mending,
        chance=np.random.default_rng(seed).integers(2**63, size=1, dtype=np.uint64),
        trial=np.zeros(1, CAR),
        keys=np.zeros(len(people)),
        old_score=seats.score.copy(),
    )


def _solved(terrain: Terrain, car: np.void) -> SolvedCar:
    riders = car["riders"][: car["count"]].tolist()
    depart_ms = int(departure_ms(terrain, car)) if riders else None
    return SolvedCar(int(car["way"]), int(car["driver"]), riders[::-1] if car["way"] == IN else riders, depart_ms)
