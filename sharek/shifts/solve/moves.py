"""Ruin and recreate: take some neighbours out of their cars, and seat them again one by one."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sharek.compiler import lean_step
from sharek.shifts.solve.cars import departure_ms, leg_cm
from sharek.shifts.solve.problem import DRIVES, IN, NOBODY, OUT, RIDES, Numbers, Table, Terrain
from sharek.shifts.solve.seats import Seats, alight, board, insert, moves_of, set_driving, touch

Chance: TypeAlias = NDArray[np.uint64]

_MOST_RUINED = 8
# How often a ruin passes over a neighbour, takes a driver off the road, and takes people out of both their ways.
_SKIPS, _PARKS, _BOTH_WAYS = 0.2, 0.6, 0.2
# How often those who live furthest go first, those with no car go first, and a good place is overlooked.
_BY_DISTANCE, _RIDERS_FIRST, _BLINKS = 0.8, 0.1, 0.02
# Among booked cars: how often a ruin is of neighbours, and from how many cars it otherwise takes a rider at most.
_OF_NEIGHBOURS, _MOST_OUSTED = 0.25, 3
_FAR = 1 << 40


@lean_step
def random(chance: Chance) -> float:
    """From 0, and below 1. The generator is the search's own, so that a seed gives one seating in any thread."""
    chance[0] = chance[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(chance[0] >> np.uint64(11)) / 2.0**53


@lean_step
def ruin(drivers: Numbers, neighbours: Numbers, seats: Seats, chance: Chance, is_mending: bool) -> None:
    """It begins with somebody who is unsettled, or has been moved."""
    centre = int(random(chance) * len(seats.people))
    while not (seats.people[centre]["is_unsettled"] or moves_of(seats, centre)):
        centre = int(random(chance) * len(seats.people))
    if is_mending and random(chance) >= _OF_NEIGHBOURS:
        _make_room(drivers, seats, chance, centre)
    else:
        _unseat_neighbours(neighbours, seats, chance, centre)


@lean_step
def _make_room(drivers: Numbers, seats: Seats, chance: Chance, person: int) -> None:
    """Unseat somebody, and a rider each of a few cars that could take them. Now and then, all of its riders."""
    set_driving(seats, person, False)
    for _ in range(int(random(chance) * (_MOST_OUSTED + 1))):
        way, count = int(random(chance) * 2), 0
        while count < drivers.shape[2] and drivers[way, person, count] != NOBODY:
            count += 1
        if count > 0:
            driver = drivers[way, person, int(random(chance) ** 2 * count)]
            car = seats.cars[driver, way]
            if car["driver"] == driver:
                place = int(random(chance) * (car["count"] + _SKIPS))
                alight(seats, way, car["riders"][place] + 0 if place < car["count"] else driver)


@lean_step
def _unseat_neighbours(neighbours: Numbers, seats: Seats, chance: Chance, centre: int) -> None:
    """The unserved among them are touched, so they get another try."""
    way = int(random(chance) * 2)
    left, is_both_ways = 1 + int(random(chance) * _MOST_RUINED), random(chance) < _BOTH_WAYS
    for person in neighbours[way, centre]:
        if person == NOBODY or left == 0:
            break
        if random(chance) < _SKIPS:
            continue
        touch(seats, person)
        driver = seats.cars[person, way]["driver"]
        if driver < 0:
            continue
        left -= 1
        if random(chance) < _PARKS:
            set_driving(seats, driver, False)
        for each in range(2):
            if each == way or is_both_ways:
                alight(seats, each, person)


@lean_step
def sort_touched(passages: Table, seats: Seats, chance: Chance, keys: NDArray[np.float64]) -> None:
    """Into the order in which they are seated. Those who can only drive come first, so that there are cars."""
    is_by_distance, are_riders_first = random(chance) < _BY_DISTANCE, random(chance) < _RIDERS_FIRST
    order = seats.touched[1 : 1 + seats.touched[0]]
    for count in range(len(order)):
        person = order[count]
        own, key = seats.people[person], random(chance)
        if is_by_distance:
            key = 1 / (1 + (1 + key / 3) * passages[IN, RIDES, person]["direct_cm"])
        key -= 4 * (not own["can_ride"]) + 2 * (are_riders_first and not own["can_drive"])
        at = count
        while at > 0 and keys[at - 1] > key:
            keys[at], order[at], at = keys[at - 1], order[at - 1], at - 1
        keys[at], order[at] = key, person


@lean_step
def seat(terrain: Terrain, drivers: Numbers, seats: Seats, trial: Table, chance: Chance, person: int) -> None:
    """Give somebody the ways that they lack. If there is no room, they drive. For one who cannot, another is asked to;
    and if none can, they are unserved both ways.
    """
    own, first = seats.people[person], int(random(chance) * 2)
    for way in (first, 1 - first):
        if seats.cars[person, way]["driver"] != NOBODY:
            continue
        driver, place, tries = NOBODY, 0, own["can_ride"] * (2 - own["can_drive"])
        for asks in range(tries):
            if driver == NOBODY:
                driver, place = _best_place(terrain, drivers[way, person], seats, trial, chance, way, person, asks > 0)
        if driver == NOBODY:
            set_driving(seats, person, own["can_drive"] != 0)
            return
        if seats.cars[driver, way]["driver"] != driver:
            set_driving(seats, driver, True)
        board(seats, way, driver, person, place)


@lean_step
def _best_place(
    terrain: Terrain, drivers: Numbers, seats: Seats, trial: Table, chance: Chance, way: int, rider: int, asks: bool
) -> tuple[int, int]:
    """The driver and the place that add least to a lawful car, where the car that is booked for them comes first.

    Or if it `asks`, any driver who does not drive yet, and if possible one who has no seat either.
    """
    home, best_cm, best = terrain.passages[way, RIDES, rider]["home"], _FAR, (NOBODY, 0)
    for driver in drivers:
        if driver == NOBODY:
            break
        car = seats.cars[driver, way]
        if (car["driver"] == driver) == asks or car["count"] == seats.people[driver]["seats"]:
            continue
        inner = terrain.stop
        for place in range(car["count"] + 1):
            role, next_person = (RIDES, np.int64(car["riders"][place])) if place < car["count"] else (DRIVES, driver)
            outer = terrain.passages[way, role, next_person]["home"]
            added_cm = leg_cm(terrain.legs, way, inner, home) + leg_cm(terrain.legs, way, home, outer)
            added_cm, inner = added_cm - leg_cm(terrain.legs, way, inner, outer), outer
            if asks:
                is_seated = seats.cars[driver, IN]["driver"] != NOBODY and seats.cars[driver, OUT]["driver"] != NOBODY
                added_cm = int(1000 * (random(chance) + is_seated / 2))
            added_cm -= _FAR * (driver == seats.people[rider]["was"][way])
            if added_cm < best_cm and random(chance) >= _BLINKS:
                trial[0] = car
                trial[0]["driver"] = driver
                insert(trial[0], rider, place)
                if departure_ms(terrain, trial[0]) >= 0:
                    best_cm, best = added_cm, (driver, place)
    return best
