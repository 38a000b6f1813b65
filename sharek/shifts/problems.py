"""A group as the solver's arrays."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from sharek.matching.legs import UNLIMITED
from sharek.matching.rings import Records
from sharek.model import WAYS, Direction, Shift
from sharek.shifts.solve.problem import MOST_RIDERS, PASSAGE, PERSON, SeatingProblem, Terrain
from sharek.shifts.staff import Commuter, Passage, Spot, Staff
from sharek.traffic.timing import QUARTER_MS, Timing, milliseconds


def spots_of(group: Sequence[Commuter]) -> dict[Spot, int]:
    """Each with its number in the group's matrix."""
    passages = (role["in"] for person in group for role in (person.drives, person.rides) if role)
    spots = dict.fromkeys(spot for passage in passages for spot in (passage.work, passage.home))
    return {spot: number for number, spot in enumerate(spots)}


def problem_of(
    group: Sequence[Commuter], spots: dict[Spot, int], legs: Records, staff: Staff, turns: Callable[[Shift], int]
) -> tuple[SeatingProblem, int]:
    """And the moment from which its own count. Everybody in the group can drive or ride."""
    timing = staff.timing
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
    people, factors = _people(group, staff.turn_cm, turns), timing.factors_between(start_ms, end_ms) or [1]
    clock = np.array(factors, float), timing.stop_ms, timing.leeway_ms
    return SeatingProblem(
        people, _suits(group), Terrain(np.array(passages, PASSAGE), legs, stop, gate, *clock)
    ), start_ms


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


def _people(group: Sequence[Commuter], turn_cm: int, turns: Callable[[Shift], int]) -> Records:
    people, shifts_of = np.zeros(len(group), PERSON), defaultdict(list)
    for number, person in enumerate(group):
        shift, is_flexible = person.shift, person.shift.role == "either"
        seats = min(shift.seats, MOST_RIDERS) * bool(person.drives)
        people[number] = bool(person.drives), bool(person.rides), seats, turn_cm * is_flexible, turns(shift), number
        if is_flexible:
            shifts_of[shift.person_id].append(number)
    for numbers in shifts_of.values():
        people["twin"][numbers] = np.roll(numbers, 1)
    return people


def _suits(group: Sequence[Commuter]) -> NDArray[np.bool_]:
    """Only the tags that somebody requires are looked at."""
    holders, askers = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
    for number, person in enumerate(group):
        for found, tags in ((holders, person.shift.tags), (askers, person.shift.requires)):
            for tag in tags:
                found[tag].append(number)
    is_content = np.ones((len(group), len(group)), bool)
    for tag, numbers in askers.items():
        is_content[numbers] &= np.isin(np.arange(len(group)), holders[tag])
    return is_content & is_content.T
