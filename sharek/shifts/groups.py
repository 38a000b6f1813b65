"""Who could share a car. Groups that cannot share with each other are seated one by one."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from typing import TypeAlias

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sharek.model import WAYS, Direction
from sharek.shifts.check import Lineup
from sharek.shifts.commuters import Commuter

Places: TypeAlias = dict[tuple[Commuter, Direction], Lineup]  # the car that somebody is in, each way

# A group's matrix grows with its square. So many have plenty of partners, and cutting a larger one costs little.
MOST_IN_A_GROUP = 3_000
_NEAR_MS = 300_000  # A driver's workplace and a rider's may be on two roads, so times that are this near may fit.


def groups_of(commuters: Iterable[Commuter], unsettled: Set[Commuter]) -> Iterator[list[Commuter]]:
    """Those with anybody unsettled. Each has one workplace, and is linked by times that overlap in either way."""
    for colleagues in _split(commuters, lambda person: person.shift.work):
        for linked in _linked(colleagues):
            is_small = len(linked) <= MOST_IN_A_GROUP
            for part in [linked] if is_small else _split(linked, lambda person: person.shift.day):
                yield from (sector for sector in _sectors(part) if not unsettled.isdisjoint(sector))


def with_mates(group: Sequence[Commuter], places: Places, unsettled: Set[Commuter]) -> dict[Commuter, list[Direction]]:
    """A group, and then those who share a car with its unsettled; each with the ways that it may arrange for them.

    A car with anybody else in it stays as it is.
    """
    own = {*group}
    cars = (places.get((person, way)) for person in group if person in unsettled for way in person.ways)
    people = dict.fromkeys([*group, *(mate for car in cars if car for mate in car.people())])

    def is_open(person: Commuter, way: Direction) -> bool:
        return people.keys() >= {*car.people()} if (car := places.get((person, way))) else person in own

    return {person: [way for way in person.ways if is_open(person, way)] for person in people}


def _split(commuters: Iterable[Commuter], key: Callable[[Commuter], Hashable]) -> list[list[Commuter]]:
    parts = defaultdict(list)
    for person in commuters:
        parts[key(person)].append(person)
    return [*parts.values()]


def _linked(commuters: Sequence[Commuter]) -> list[list[Commuter]]:
    links = [(0, 0)]
    for way in WAYS:
        going = ((n, each) for n, each in enumerate(commuters) if way in each.ways)
        passages = ((role[way], n) for n, each in going for role in (each.drives, each.rides) if role)
        reach_ms, last = 0, 0
        for first_ms, last_ms, number in sorted((each.first_ms, each.last_ms, n) for each, n in passages):
            if first_ms <= reach_ms + _NEAR_MS:
                links.append((last, number))
            reach_ms, last = max(reach_ms, last_ms), number
    graph = coo_array((np.ones(len(links)), np.transpose(links)), (len(commuters), len(commuters)))
    labels = dict(zip(commuters, connected_components(graph, directed=False)[1], strict=True))
    return _split(commuters, labels.get)


def _sectors(commuters: Sequence[Commuter]) -> list[list[Commuter]]:
    """By the direction in which they live, which also puts neighbours near each other in memory."""
    ordered, count = sorted(commuters, key=_bearing), math.ceil(len(commuters) / MOST_IN_A_GROUP)
    return [ordered[len(ordered) * part // count : len(ordered) * (part + 1) // count] for part in range(count)]


def _bearing(person: Commuter) -> float:
    home, work = person.shift.home, person.shift.work
    return math.atan2(home.lat - work.lat, home.lon - work.lon)
