"""Simulated annealing: a change that makes the seating worse is kept now and then, and less often as it cools."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sharek.compiler import lean_kernel, lean_step
from sharek.shifts.solve.cars import departure_ms, length_cm
from sharek.shifts.solve.moves import Chance, random, ruin, seat, sort_touched
from sharek.shifts.solve.partners import Partners
from sharek.shifts.solve.problem import Numbers, Table, Terrain
from sharek.shifts.solve.seats import Seats, add_score, copy_cars


class Annealing(NamedTuple):
    """`best` has the cars of the best seating so far. Each tier of a score has its `weights_cm`. The rest is scratch.

    It `is_mending` if any car is booked.
    """

    terrain: Terrain
    partners: Partners
    seats: Seats
    best: Table
    best_score: Numbers
    weights_cm: NDArray[np.float64]
    is_mending: bool
    chance: Chance
    trial: Table
    keys: NDArray[np.float64]
    old_score: Numbers


@lean_kernel
def anneal(search: Annealing, rounds: int, heat_cm: float) -> None:
    """Each round begins and ends with a lawful seating.

    Whether a change is kept goes by one sum, in which each tier of the score counts as so many centimetres.
    Which seating is the best goes by the score's own order.
    """
    terrain, partners, seats, best, best_score, weights_cm, is_mending, chance, trial, keys, old_score = search
    score = seats.score
    for _ in range(rounds):
        _copy_score(score, old_score)
        ruin(partners.drivers, partners.neighbours, seats, chance, is_mending)
        sort_touched(terrain.passages, seats, chance, keys)
        for person in seats.touched[1 : 1 + seats.touched[0]]:
            seat(terrain, partners.drivers, seats, trial, chance, person)
        touched = seats.touched[1 : 1 + seats.touched[0]]
        _score(terrain, seats, touched)
        loss_cm, is_best = 0.0, False
        for tier in range(len(score) - 1, -1, -1):
            loss_cm += (score[tier] - old_score[tier]) * weights_cm[tier]
            is_best = is_best if score[tier] == best_score[tier] else score[tier] < best_score[tier]
        is_kept = is_best or loss_cm <= -heat_cm * math.log(1 - random(chance))
        for person in touched:  # A car may turn round at a stop, so one that has lost a rider may be unlawful.
            for way in range(2):
                car = seats.cars[person, way]
                is_kept = is_kept and (car["count"] == 0 or car["is_trusted"] != 0 or departure_ms(terrain, car) >= 0)
        if not is_kept:
            _copy_score(old_score, score)
            for person in touched:
                copy_cars(seats.saved, seats.cars, person)
        elif is_best:
            _copy_score(score, best_score)
            for person in range(len(best)):
                copy_cars(seats.cars, best, person)
        seats.touched[0] = 0


@lean_step
def _score(terrain: Terrain, seats: Seats, touched: Numbers) -> None:
    """Put the part of those who were touched back into the score."""
    for person in touched:
        for way in range(2):
            car = seats.cars[person, way]
            car["is_touched"] = False
            if car["driver"] == person:
                car["cm"] = length_cm(terrain, car)
        add_score(seats, person, 1)


@lean_step
def _copy_score(source: Numbers, target: Numbers) -> None:
    for tier in range(len(source)):
        target[tier] = source[tier]
