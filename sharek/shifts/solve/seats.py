"""A seating as the search changes it, with the means to score a change and to take it back."""

from typing import NamedTuple

import numpy as np

from sharek.compiler import lean_step
from sharek.shifts.solve.problem import CARS, CLOSED, IN, MOVED, NOBODY, OUT, SCORE_CM, Numbers, Table


class Seats(NamedTuple):
    """`cars` are by person and way. Each says who drives that person; and if they do so themselves, with whom.

    The people who were `touched` by the present change have their old cars in `saved`, and their part of the `score`
    is left out until the change is over. The first item of `touched` says how many follow.
    """

    people: Table
    cars: Table
    saved: Table
    score: Numbers
    touched: Numbers
    move_cm: int  # what it adds that a booked ride is not kept


@lean_step
def insert(car: np.void, rider: int, place: int) -> None:
    for at in range(car["count"], place, -1):
        car["riders"][at] = car["riders"][at - 1]
    car["riders"][place] = rider
    car["count"] += 1


@lean_step
def board(seats: Seats, way: int, driver: int, rider: int, place: int) -> None:
    """The rider has been touched."""
    touch(seats, driver)
    insert(seats.cars[driver, way], rider, place)
    seats.cars[driver, way]["is_trusted"] = False
    seats.cars[rider, way]["driver"] = driver


@lean_step
def alight(seats: Seats, way: int, person: int) -> None:
    """Take somebody out of the car that they ride in; or if they drive, all their riders."""
    driver = seats.cars[person, way]["driver"]
    if driver < 0:
        return
    touch(seats, driver)
    car, kept = seats.cars[driver, way], 0
    for at in range(car["count"]):
        rider = car["riders"][at] + 0  # as wide as any other number, or numba would compile `touch` twice
        if person in (driver, rider):
            touch(seats, rider)
            seats.cars[rider, way]["driver"] = NOBODY
        else:
            car["riders"][kept], kept = rider, kept + 1
    if kept < car["count"]:
        car["count"], car["is_trusted"] = kept, False


@lean_step
def set_driving(seats: Seats, person: int, drives: bool) -> None:
    """Either way they have no riders afterwards, and are in nobody else's car."""
    touch(seats, person)
    twin = seats.people[person]["twin"]
    while twin != person:  # Their turns change too.
        touch(seats, twin)
        twin = seats.people[twin]["twin"]
    for way in range(2):
        if seats.cars[person, way]["driver"] != CLOSED:
            alight(seats, way, person)
            seats.cars[person, way]["driver"], seats.cars[person, way]["is_trusted"] = person if drives else NOBODY, 0


@lean_step
def touch(seats: Seats, person: int) -> None:
    """Before anything of a person's cars or score changes."""
    if not seats.cars[person, IN]["is_touched"]:
        copy_cars(seats.cars, seats.saved, person)
        add_score(seats, person, -1)
        seats.cars[person, IN]["is_touched"] = True
        seats.touched[0] += 1
        seats.touched[seats.touched[0]] = person


@lean_step
def moves_of(seats: Seats, person: int) -> int:
    """How many of their booked ways they no longer go with that driver."""
    was, moves = seats.people[person]["was"], 0
    for way in range(2):
        moves += was[way] >= 0 and was[way] != seats.cars[person, way]["driver"]
    return moves


@lean_step
def add_score(seats: Seats, person: int, sign: int) -> None:
    """They have all their open ways, or none. So the first tells which."""
    people, cars, score = seats.people, seats.cars, seats.score
    own, moves = people[person], moves_of(seats, person)
    driver = cars[person, OUT if cars[person, IN]["driver"] == CLOSED else IN]["driver"]
    score[MOVED] += sign * own["is_other"] * (moves > 0)
    score[SCORE_CM] += sign * moves * seats.move_cm
    if driver == NOBODY:
        score[own["loss"]] += sign
    elif driver == person:
        turns, twin = own["turns"], own["twin"]
        while twin != person:
            turns, twin = turns + (twin < person and cars[twin, IN]["driver"] == twin), people[twin]["twin"]
        score[CARS] += sign
        score[SCORE_CM] += sign * (cars[person, IN]["cm"] + cars[person, OUT]["cm"] + turns * own["turn_cm"])


@lean_step
def copy_cars(source: Table, target: Table, person: int) -> None:
    for way in range(2):
        target[person, way] = source[person, way]
