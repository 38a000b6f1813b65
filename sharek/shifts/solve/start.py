"""The lawful seating from which the search begins: what can stay of the booked cars, and the others each alone."""

import numpy as np

from sharek.shifts.solve.cars import departure_ms, length_cm
from sharek.shifts.solve.problem import LOST, NOBODY, TIERS, SeatingProblem, Table
from sharek.shifts.solve.seats import Seats, add_score, alight, set_driving


def first_seats(problem: SeatingProblem, move_cm: int) -> Seats:
    """Somebody who lacks a way gives up the other too, which may change another car. Nobody put out stays pinned."""
    people, _, terrain, booked = problem
    count, score = len(people), np.zeros(len(TIERS), np.int64)
    seats = Seats(people, booked.copy(), booked.copy(), score, np.zeros(count + 1, np.int64), move_cm)
    cars = seats.cars
    while True:
        for driver, way in np.argwhere((cars["count"] > 0) & (cars["is_trusted"] == 0)).tolist():
            while not _is_lawful(problem, car := cars[driver, way]):
                rider = min(car["riders"][: car["count"]].tolist(), key=lambda each: _claim(problem, car, each))
                alight(seats, way, rider)
                people[rider]["is_pinned"][way], people[rider]["is_unsettled"] = False, True
        lacks, has = (cars["driver"] == NOBODY).any(axis=1), (cars["driver"] >= 0).any(axis=1)
        if not (loose := np.flatnonzero(lacks & (has | (people["can_drive"] > 0))).tolist()):
            break
        for person in loose:
            set_driving(seats, person, bool(people[person]["can_drive"]))
    cars["is_touched"], seats.touched[0], score[:] = False, 0, 0
    for driver, way in np.argwhere(cars["driver"] == np.arange(count)[:, None]).tolist():
        cars[driver, way]["cm"] = length_cm(terrain, cars[driver, way])
    for person in range(count):
        add_score(seats, person, 1)
    return seats


def _is_lawful(problem: SeatingProblem, car: np.void) -> bool:
    driver, riders = car["driver"], car["riders"][: car["count"]]
    has_room = len(riders) <= problem.people[driver]["seats"] and problem.suits[riders, driver].all()
    return len(riders) == 0 or bool(has_room and departure_ms(problem.terrain, car) >= 0)


def _claim(problem: SeatingProblem, car: np.void, rider: int) -> tuple[bool, bool]:
    """The least goes first: one who was hit, and then one without whom the car is lawful."""
    without: Table = np.array([car])
    others = [each for each in car["riders"][: car["count"]] if each != rider]
    without["count"], without["riders"][0, : len(others)] = len(others), others
    return problem.people[rider]["loss"] == LOST, not _is_lawful(problem, without[0])
