"""Check: drives a seating with `Timing`, and names what it breaks. It shares no code with the solver."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from sharek import checks, limits
from sharek.model import WAYS, Direction
from sharek.shifts.commuters import Commuter, Passage
from sharek.shifts.spots import Legs, Spot
from sharek.traffic.timing import Timing, milliseconds

GRACE_MS = 60_000  # As for a trip, a departure may be that long ago when it is booked.


class Lineup(NamedTuple):
    """A car, with its riders in the order of their stops at home."""

    way: Direction
    driver: Commuter
    riders: tuple[Commuter, ...]
    depart_ms: int

    def people(self) -> tuple[Commuter, ...]:
        return self.driver, *self.riders

    def spots(self) -> list[Spot]:
        """The start, a pickup for each rider, a drop-off for each, and the destination."""
        own, rides = self.driver.drives[self.way], [rider.rides[self.way] for rider in self.riders]
        homes, works = [ride.home for ride in rides], [ride.work for ride in rides]
        return [own.home, *homes, *works, own.work] if self.way == "in" else [own.work, *works, *homes, own.home]


class Driven(NamedTuple):
    """A car, with the time at each of its `spots`."""

    car: Lineup
    at_ms: Sequence[int]
    length_cm: int

    def people(self) -> Iterator[tuple[Commuter, Passage, int, int]]:
        """The driver and then each rider, with when they get in and get out."""
        (way, driver, riders, _), at_ms = self.car, self.at_ms
        yield driver, driver.drives[way], at_ms[0], at_ms[-1]
        for place, rider in enumerate(riders, 1):
            yield rider, rider.rides[way], at_ms[place], at_ms[place + len(riders)]


def drive(car: Lineup, legs: Legs, timing: Timing) -> Driven:
    first, *others = ways = [legs[pair] for pair in pairwise(car.spots())]
    at_ms = [car.depart_ms, timing.arrival(car.depart_ms, first.ms)]
    for way in others:
        at_ms.append(timing.after_stop(at_ms[-1], way.ms))
    return Driven(car, at_ms, sum(way.cm for way in ways))


def faults_of_roles(cars: Sequence[Lineup], commuters: Sequence[Commuter]) -> Iterator[tuple[Commuter, str]]:
    """Only cars without these can be driven."""
    drives = Counter((car.driver, car.way) for car in cars)
    rides = Counter((rider, car.way) for car in cars for rider in car.riders)
    for person in commuters:
        driven, ridden = ([counts[person, way] for way in WAYS] for counts in (drives, rides))
        each_open_way = [int(way in person.ways) for way in WAYS]
        if any(driven) and not person.drives:
            yield person, "cannot drive"
        elif any(ridden) and not person.rides:
            yield person, "cannot ride"
        elif sorted([driven, ridden]) != [[0, 0], each_open_way] and (any(driven + ridden) or person.drives):
            yield person, "neither drives both ways nor rides both ways"


def faults_of_car(driven: Driven, timing: Timing) -> Iterator[str]:
    own = driven.car.driver.shift
    car = f"{checks.shown(own.person_id)}'s car {driven.car.way} on {own.day}"
    return (f"{car} breaks {checks.shown(each.shift.person_id)}'s {rule}" for each, rule in breaches(driven, timing))


def breaches(driven: Driven, timing: Timing) -> Iterator[tuple[Commuter, str]]:
    """Whose rules a car breaks, and which."""
    way, driver, riders, _ = driven.car
    own = driver.shift
    # The solver uses a leeway itself, and times the way in backward. Rounding then adds up with the stops.
    leeway_ms = timing.leeway_ms * (2 + len(riders) // 4)
    for person, passage, boards_ms, alights_ms in driven.people():
        shift, is_driver = person.shift, person is driver
        at_work_ms = alights_ms if way == "in" else boards_ms
        direct_ms = (timing.arrival if is_driver else timing.after_stop)(boards_ms, passage.direct.ms)
        is_early, is_late = at_work_ms < passage.first_ms - leeway_ms, at_work_ms > passage.last_ms + leeway_ms
        is_free = passage.from_ms - leeway_ms <= boards_ms and alights_ms <= passage.until_ms + leeway_ms
        is_doing_its_best = not riders and boards_ms <= passage.from_ms + GRACE_MS  # Alone, it leaves at once.
        detour_cm = driven.length_cm - passage.direct.cm
        broken = {
            "arrive_by": is_late and way == "in" and not is_doing_its_best,
            "leave_at": is_early and way == "out",
            "max_wait": is_early if way == "in" else is_late,
            "max_delay": alights_ms - direct_ms > milliseconds(shift.max_delay) + leeway_ms,
            "seats": is_driver and len(riders) > min(shift.seats, limits.MAX_RIDERS),
            "max_detour_m": is_driver
            and shift.max_detour_m is not None
            and detour_cm > round(100 * shift.max_detour_m),
            "tags": not (is_driver or ({*shift.requires} <= {*own.tags} and {*own.requires} <= {*shift.tags})),
            "cancelled booking": own.id in person.refused_by,
            "workplace": shift.work != own.work,
            "free time, since it is past, taken or within the notice": bool(riders) and not is_free,
        }
        yield from ((person, rule) for rule in broken if broken[rule])
