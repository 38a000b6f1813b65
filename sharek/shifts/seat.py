"""Seats a staff that has been loaded, a day and a group at a time. Only its start reads the database."""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from sharek.db.session import Session
from sharek.matching.plan import NEVER, Way
from sharek.model import WAYS, Progress, SeatedCar, Seating, Shift, Unserved, UnservedReason
from sharek.shifts.check import Lineup, drive
from sharek.shifts.commuters import Commuter
from sharek.shifts.fares import priced
from sharek.shifts.groups import Places, groups_of, with_mates
from sharek.shifts.legs import SpotLabels
from sharek.shifts.problems import problem_of, spots_of
from sharek.shifts.reasons import unserved
from sharek.shifts.solve import SolvedCar, compile_kernels, solve
from sharek.shifts.staff import Staff

_TURNS_WITHIN = timedelta(days=28)
_PROGRESS_EVERY_S = 1.0
_S_A_SHIFT = 0.0003  # to turn its cars into values
_BY_NEARNESS: Sequence[UnservedReason] = "no_drivers", "tags", "max_detour", "max_delay", "no_seat"


class Seated(NamedTuple):
    """The cars of all the commuters, and why some have none."""

    lineups: list[Lineup]
    unserved: dict[Commuter, Unserved]


class Seater:
    """It reads what it needs as it is made. In a repair, those who stay unserved keep their reasons."""

    def __init__(self, session: Session, staff: Staff, progress: Progress, *, is_repair: bool = False) -> None:
        self._staff, self._progress, self._is_repair, self._told_at = staff, progress, is_repair, 0.0
        self._places: Places = {(each, car.way): car for car in staff.harm.lineups.values() for each in car.people()}
        self._sound, self._shown = {*staff.harm.sound}, {own: car.shown for car, own in staff.harm.lineups.items()}
        self._reasons: dict[Commuter, Unserved] = {}
        groups = groups_of([each for each in staff.commuters if each.drives or each.rides], staff.harm.unsettled)
        self._groups = sorted(groups, key=lambda group: (_first_day(group), len(group)))
        self._driven = defaultdict[str, dict[str, date]](dict)
        if self._groups:
            self._labels = SpotLabels(session, spots_of(staff.commuters), staff.pace)
            days = {"first_day": min(staff.days) - _TURNS_WITHIN, "last_day": max(staff.days)}
            for person_id, shift_id, day in session.rows("days_driven", **days):
                self._driven[person_id][shift_id] = day

    def seat(self, limit_s: float, started: float, seed: int) -> Seated:
        """A group that spans dates is seated with the first, and brings its share of the others' time."""
        if self._groups:
            self._progress("Loading the solver, which is compiled on its first use")
            compile_kernels()
            self._labels.matrix([*spots_of(self._groups[0][:1])])  # Its kernel is compiled too.
        shifts_on = Counter(each.shift.day for group in self._groups for each in group)
        used_s = min(time.monotonic() - started, limit_s * 2 / 3)  # so that compiling leaves some time to search
        for day, alike in groupby(self._groups, _first_day):
            weighed = [(group, sum(1 / shifts_on[each.shift.day] for each in group)) for group in alike]
            weight_left = sum(weight for _, weight in weighed)
            ends_at, used_s = time.monotonic() + limit_s * weight_left - used_s, 0
            for group, weight in weighed:  # The small ones come first, since they may leave time over.
                now = time.monotonic()
                self._seat_group(group, day, now + (ends_at - now) * weight / weight_left, seed)
                weight_left = max(weight_left - weight, 1e-9)
        lacks = ((person, self._lack_of(person)) for person in self._staff.commuters)
        return Seated([*dict.fromkeys(self._places.values())], {person: lack for person, lack in lacks if lack})

    def seating(self, seated: Seated) -> Seating:
        cars: list[SeatedCar] = [car for lineup in seated.lineups if (car := self._shown[lineup])]
        return self._staff.seating(cars, seated.unserved.values())

    def _seat_group(self, own: Sequence[Commuter], day: date, ends_at: float, seed: int) -> None:
        def tick() -> None:
            if time.monotonic() >= self._told_at + _PROGRESS_EVERY_S:
                self._told_at = time.monotonic()
                self._progress(f"Seating {day}: a group of {len(own):,}")

        staff, group = self._staff, with_mates(own, self._places, self._staff.harm.unsettled)
        spots = spots_of(group)
        matrix = self._labels.matrix([*spots])
        for person in group:
            self._driven[person.shift.person_id].pop(person.shift.id, None)
        problem, start_ms = problem_of(group, spots, matrix, staff, self._turns, self._places, self._sound)
        solution = solve(problem, seed, ends_at - time.monotonic() - _S_A_SHIFT * len(group), tick)
        people = [*group]
        cars = [self._lineup(each, people, start_ms) for each in solution.cars]
        for person, ways in group.items():
            for way in ways:
                self._places.pop((person, way), None)
        for car in cars:
            self._places.update(((person, car.way), car) for person in car.people())
            self._driven[car.driver.shift.person_id][car.driver.shift.id] = car.driver.shift.day
            if car not in self._sound:
                legs = {(a, b): Way(*matrix[spots[a], spots[b]].item()) for a, b in pairwise(car.spots())}
                self._shown[car] = priced(drive(car, legs, staff.timing), staff.tariff)
        self._sound.update(cars)
        for person, nearness in zip(own, solution.nearness.T.tolist(), strict=False):  # Their mates come after them.
            if (person, person.ways[0]) not in self._places:
                self._reasons[person] = self._why_unserved(person, nearness)

    def _turns(self, shift: Shift) -> int:
        return sum(shift.day - _TURNS_WITHIN <= day < shift.day for day in self._driven[shift.person_id].values())

    def _lineup(self, car: SolvedCar, group: Sequence[Commuter], start_ms: int) -> Lineup:
        """A sound car that keeps its people stays just as it is."""
        way, driver, riders = WAYS[car.way], group[car.driver], tuple(group[rider] for rider in car.riders)
        old, staff = self._places.get((driver, way)), self._staff
        if old and old in self._sound and (old.driver, {*old.riders}) == (driver, {*riders}):
            return old
        if car.depart_ms is None:
            return Lineup(way, driver, (), max(driver.drives[way].ideal_ms(way, staff.timing), staff.now_ms))
        return Lineup(way, driver, riders, start_ms + car.depart_ms)

    def _lack_of(self, person: Commuter) -> Unserved | None:
        if all((person, way) in self._places for way in person.ways):
            return person.lost_for_good()
        if person.is_at_work and not person.shift.problem:
            return unserved(person.shift, "stranded", "out")
        kept = person.was if self._is_repair and not person.is_changed else None
        return kept or self._reasons.get(person) or unserved(person.shift, "off_road")

    def _why_unserved(self, person: Commuter, nearness: Sequence[int]) -> Unserved:
        """Their own time comes first; and then the way for which the best driver falls shortest."""
        was = None if person.is_changed else person.was
        for way in person.ways:
            if not (own := person.rides[way]).fits(way, self._staff.timing):
                is_past = not own._replace(from_ms=self._staff.now_ms, until_ms=NEVER).fits(way, self._staff.timing)
                if is_past:
                    return was or unserved(person.shift, "too_late", way)
                return unserved(person.shift, "busy", way)
        if was and was.reason == "ride_cancelled" and person.refused_by:  # The solver takes that for a lack of tags.
            return was
        by_way = {way: nearness[WAYS.index(way)] for way in person.ways}
        worse = [way for way in by_way if by_way[way] == min(by_way.values())]
        return unserved(person.shift, _BY_NEARNESS[by_way[worse[0]]], worse[0] if len(worse) == 1 else None)


def _first_day(group: Sequence[Commuter]) -> date:
    return min(each.shift.day for each in group)
