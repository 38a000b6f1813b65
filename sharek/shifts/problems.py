"""A group as the solver's arrays."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sharek import limits
from sharek.matching.legs import UNLIMITED
from sharek.matching.rings import Records
from sharek.model import WAYS, Direction, Shift
from sharek.shifts.check import Lineup
from sharek.shifts.commuters import Commuter, Passage
from sharek.shifts.groups import Places
from sharek.shifts.solve import problem as solver
from sharek.shifts.solve.problem import PASSAGE, PERSON, SeatingProblem, Terrain
from sharek.shifts.spots import Spot
from sharek.shifts.staff import Staff
from sharek.traffic.timing import QUARTER_MS, Timing, milliseconds


def spots_of(group: Collection[Commuter]) -> dict[Spot, int]:
    """Each with its number in the group's matrix."""
    passages = (role["in"] for person in group for role in (person.drives, person.rides) if role)
    spots = dict.fromkeys(spot for passage in passages for spot in (passage.work, passage.home))
    return {spot: number for number, spot in enumerate(spots)}


def problem_of(
    open_ways: Mapping[Commuter, Sequence[Direction]],
    spots: dict[Spot, int],
    legs: Records,
    staff: Staff,
    turns: Callable[[Shift], int],
    places: Places,
    sound: Collection[Lineup],
) -> tuple[SeatingProblem, int]:
    """And the moment from which its own count. Everybody in the group can drive or ride."""
    group, timing = [*open_ways], staff.timing
    stop = spots[next((each.rides for each in group if each.rides), group[0].drives)["in"].work]
    gate = spots[next((each.drives for each in group if each.drives), group[0].rides)["in"].work]
    gates_ms = {"in": int(legs[stop, gate]["ms"]), "out": int(legs[gate, stop]["ms"])}
    start_ms, end_ms = _hours(group, timing)

    def passage(person: Commuter, way: Direction, as_driver: bool) -> tuple[int, ...]:
        own = ((person.drives if as_driver else person.rides) or person.drives or person.rides)[way]
        shift, window = person.shift, _at_the_stop(own, way, gates_ms[way] * as_driver, timing)
        detour_cm = UNLIMITED if shift.max_detour_m is None else round(100 * shift.max_detour_m)
        moments = (at_ms - start_ms for at_ms in (*window, own.from_ms if way == "in" else own.until_ms))
        most_cm = min(own.direct.cm + detour_cm, UNLIMITED)
        return spots[own.home], *own.direct, most_cm, milliseconds(shift.max_delay), *moments

    passages = [[[passage(each, way, role) for each in group] for role in (False, True)] for way in WAYS]
    factors, booked = timing.factors_between(start_ms, end_ms) or [1], _booked(open_ways, places, sound)
    clock = np.array(factors, float), timing.stop_ms, timing.leeway_ms
    terrain = Terrain(np.array(passages, PASSAGE), legs, stop, gate, *clock)
    return SeatingProblem(_people(open_ways, places, booked, staff, turns), _suits(group), terrain, booked), start_ms


def _hours(group: Sequence[Commuter], timing: Timing) -> tuple[int, int]:
    """No lawful car is on the road outside these. The first is on a quarter of an hour."""
    ends: list[int] = []
    for person in group:
        for own in (*person.drives.values(), *person.rides.values()):
            ride_ms = int(own.direct.ms * timing.slowest) + milliseconds(person.shift.max_delay) + 2 * timing.stop_ms
            ends += own.first_ms - ride_ms, own.last_ms + ride_ms
    return (min(ends) // QUARTER_MS - 1) * QUARTER_MS, max(ends) + QUARTER_MS


def _at_the_stop(own: Passage, way: Direction, gate_ms: int, timing: Timing) -> tuple[int, int]:
    """When a car may be at the riders' stop at work, for somebody whose own end of it is `gate_ms` from there."""
    if way == "in":
        return timing.latest_stop(own.first_ms, gate_ms), timing.latest_stop(min(own.last_ms, own.until_ms), gate_ms)
    return timing.arrival(max(own.first_ms, own.from_ms), gate_ms), timing.arrival(own.last_ms, gate_ms)


def _booked(open_ways: Mapping[Commuter, Sequence[Direction]], places: Places, sound: Collection[Lineup]) -> Records:
    numbers = {person: number for number, person in enumerate(open_ways)}
    cars = np.zeros((len(numbers), 2), solver.CAR)
    cars["way"], cars["driver"] = (solver.IN, solver.OUT), solver.CLOSED
    for person, number in numbers.items():
        for way in open_ways[person]:
            car, lineup = cars[number, WAYS.index(way)], places.get((person, way))
            car["driver"] = numbers[lineup.driver] if lineup else solver.NOBODY
            if lineup and lineup.driver is person:
                riders = [numbers[rider] for rider in lineup.riders][:: -1 if way == "in" else 1]
                car["count"], car["riders"][: len(riders)], car["is_trusted"] = len(riders), riders, lineup in sound
    return cars


def _people(
    open_ways: Mapping[Commuter, Sequence[Direction]],
    places: Places,
    booked: Records,
    staff: Staff,
    turns: Callable[[Shift], int],
) -> Records:
    """A way that is closed settles a role. So does driving, unless the shift has changed: parking would help nobody."""
    people, shifts_of = np.zeros(len(open_ways), PERSON), defaultdict(list)
    for number, (person, ways) in enumerate(open_ways.items()):
        cars = [car for way in person.ways if (car := places.get((person, way)))]
        is_driver, is_whole = any(car.driver is person for car in cars), len(ways) == len(person.ways)
        can_drive = bool(person.drives) and (is_whole or is_driver)
        can_ride = bool(person.rides) and (not is_driver or (is_whole and person.is_changed))
        loss = solver.STRANDED if person.is_at_work else solver.UNSERVED
        is_flexible = person.shift.role == "either"
        people[number] = (
            *(can_drive, can_ride, min(person.shift.seats, limits.MAX_RIDERS) * can_drive),
            *(staff.turn_cm * is_flexible, turns(person.shift), number),
            loss if person.is_hit and is_whole else solver.LOST,
            person in staff.harm.unsettled,
            len(cars) == len(person.ways) and not person.is_changed,
            booked["driver"][number],
            [way in person.pinned for way in WAYS],
        )
        if is_flexible:
            shifts_of[person.shift.person_id].append(number)
    for numbers in shifts_of.values():
        people["twin"][numbers] = np.roll(numbers, 1)
    return people


def _suits(group: Sequence[Commuter]) -> NDArray[np.bool_]:
    """Only the tags that somebody requires are looked at. A driver who cancelled a rider is not given them again."""
    holders, askers = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
    for number, person in enumerate(group):
        for found, tags in ((holders, person.shift.tags), (askers, person.shift.requires)):
            for tag in tags:
                found[tag].append(number)
    is_content = np.ones((len(group), len(group)), bool)
    for tag, numbers in askers.items():
        is_content[numbers] &= np.isin(np.arange(len(group)), holders[tag])
    suits, numbers_by_id = is_content & is_content.T, {person.shift.id: n for n, person in enumerate(group)}
    for number, person in enumerate(group):
        suits[number, [numbers_by_id[id_] for id_ in person.refused_by if id_ in numbers_by_id]] = False
    return suits
