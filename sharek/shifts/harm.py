"""Who has been hit since a seating was booked, and what is owed to those who have not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sharek.db.session import Session
from sharek.model import Direction
from sharek.shifts.booked import BookedCar
from sharek.shifts.check import Lineup, breaches, drive
from sharek.shifts.commuters import Commuter
from sharek.shifts.spots import measure_legs
from sharek.traffic.timing import Timing

_ROUNDING_MS = 100  # A sheet is timed forward, and the solver times the way in backward.


@dataclass
class Harm:
    """`lineups` has each booked car that still has its driver, with those of its riders who could stay.

    It is `sound` if those are all of them, and it breaks no rule. Only then is a person's way in it `safe`; or if
    neither they nor the driver are what it breaks. The `unsettled` need a seat, or are in a car that is not sound.
    """

    lineups: dict[BookedCar, Lineup] = field(default_factory=dict)
    sound: set[Lineup] = field(default_factory=set)
    safe: set[tuple[Commuter, Direction]] = field(default_factory=set)
    unsettled: set[Commuter] = field(default_factory=set)


def assess(
    session: Session, commuters: Sequence[Commuter], cars: Sequence[BookedCar], timing: Timing, *, only_changed: bool
) -> Harm:
    """It notes who `is_hit`. With `only_changed`, a car of people who have not changed is taken to break no rule."""
    harm = Harm(dict(_lineups(commuters, cars)))
    whole = {lineup for car, lineup in harm.lineups.items() if len(lineup.people()) == len(car.people)}
    doubted = {car for car in whole if not only_changed or any(each.is_changed for each in car.people())}
    legs = measure_legs(session, (leg for car in doubted for leg in pairwise(car.spots())))
    for car in harm.lineups.values():
        if car in doubted:
            harmed = {person for person, _ in breaches(drive(car, legs, timing), timing)}
        else:
            harmed = {each for each in car.people() if each.is_changed}
        if car in whole and not harmed:
            harm.sound.add(car)
        else:
            harm.unsettled.update(car.people())
        if car.driver not in harmed:
            harm.safe.update((each, car.way) for each in car.people() if each not in harmed)
    for person in commuters:
        person.is_hit = any((person, way) not in harm.safe for way in person.ways)
    harm.unsettled.update(each for each in commuters if each.is_hit or each.is_changed)
    return harm


def give_notice(commuters: Sequence[Commuter], harm: Harm, timing: Timing, soon_ms: int) -> None:
    """Narrow the passages, so that no safe way changes its car, or begins sooner, if it would begin before `soon_ms`.

    Somebody who is hit may still take the other role, or have to.
    """
    for person in commuters:
        for way in person.ways:
            if (person, way) not in harm.safe:
                continue
            held = person.held[way]
            own, other = (person.drives, person.rides) if held.drives else (person.rides, person.drives)
            own[way] = own[way].not_before(min(held.own.boards_ms - _ROUNDING_MS * (way == "in"), soon_ms))
            if held.own.boards_ms < soon_ms:
                person.pinned.add(way)
            if other and not person.is_hit:
                other[way] = other[way].not_before(soon_ms)
                if person.pinned or not other[way].fits(way, timing):
                    other.clear()


def faults_of_harm(cars: Sequence[Lineup], harm: Harm) -> Iterator[tuple[Commuter, str]]:
    """Of new cars, against those who were not hit. Whoever shares a car with somebody unsettled may give way."""
    drivers = defaultdict[Commuter, dict[Direction, Commuter]](dict)
    for car in cars:
        for person in car.people():
            drivers[person][car.way] = car.driver
    exposed = {each for car in harm.lineups.values() if harm.unsettled & {*car.people()} for each in car.people()}
    for car in harm.lineups.values():
        for person in {*car.riders} - exposed:
            if not drivers[person]:
                yield person, "would lose a booked ride"
            elif car.way in person.pinned and drivers[person].get(car.way) is not car.driver:
                yield person, "would change cars at too short a notice"


def _lineups(commuters: Sequence[Commuter], cars: Sequence[BookedCar]) -> Iterator[tuple[BookedCar, Lineup]]:
    by_place = {held.own: person for person in commuters for held in person.held.values()}
    for car in cars:
        driver, *others = (by_place.get(each) for each in car.people)
        if driver and driver.drives:
            riders = (each for each in others if each and each.rides and each.shift.work == driver.shift.work)
            yield car, Lineup(car.way, driver, tuple(riders), car.people[0].boards_ms)
