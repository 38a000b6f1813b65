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
from sharek.shifts.solve.seats import CARS, SCORE_CM, UNSERVED, Seats, add_score, copy_cars


class Annealing(NamedTuple):
    """`best` has the cars of the best seating so far. `trial` and `keys` are scratch space."""

    terrain: Terrain
    partners: Partners
    seats: Seats
    best: Table
    best_score: Numbers
    chance: Chance
    trial: Table
    keys: NDArray[np.float64]


@lean_kernel
def anneal(search: Annealing, rounds: int, heat_cm: float, car_cm: float, unserved_cm: float) -> None:
    """Each round begins and ends with a lawful seating.

    Whether a change is kept goes by one sum, in which a car and an unserved shift count as so many centimetres.
    Which seating is the best goes by the score's own order.
    """
    terrain, partners, seats, best, best_score, chance, trial, keys = search
    score = seats.score
    for _ in range(rounds):
        unserved, cars, cm = score[UNSERVED], score[CARS], score[SCORE_CM]
        ruin(partners.neighbours, seats, chance)
        sort_touched(terrain.passages, seats, chance, keys)
        for person in seats.touched[1 : 1 + seats.touched[0]]:
            seat(terrain, partners.drivers, seats, trial, chance, person)
        touched = seats.touched[1 : 1 + seats.touched[0]]
        _score(terrain, seats, touched)
        loss_cm = (score[UNSERVED] - unserved) * unserved_cm + (score[CARS] - cars) * car_cm + score[SCORE_CM] - cm
        is_best = (score[0], score[1], score[2]) < (best_score[0], best_score[1], best_score[2])
        is_kept = is_best or loss_cm <= -heat_cm * math.log(1 - random(chance))
        for person in touched:  # A car may turn round at a stop, so one that has lost a rider may be unlawful.
            for way in range(2):
                car = seats.cars[person, way]
                is_kept = is_kept and (car["count"] == 0 or departure_ms(terrain, car) >= 0)
        if not is_kept:
            score[UNSERVED], score[CARS], score[SCORE_CM] = unserved, cars, cm
            for person in touched:
                copy_cars(seats.saved, seats.cars, person)
        elif is_best:
            best_score[0], best_score[1], best_score[2] = score[0], score[1], score[2]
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
        add_score(seats.people, seats.cars, seats.score, person, 1)
