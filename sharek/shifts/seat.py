"""Seats a staff that has been loaded, a day and a group at a time. Only its start reads the database."""

import time
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise

from sharek.db.session import Session
from sharek.matching.plan import NEVER, Way
from sharek.model import WAYS, Progress, SeatedCar, Seating, Shift, Unserved, UnservedReason
from sharek.shifts.check import Lineup, drive
from sharek.shifts.fares import priced
from sharek.shifts.groups import groups_of
from sharek.shifts.legs import SpotLabels
from sharek.shifts.problems import problem_of, spots_of
from sharek.shifts.reasons import unserved
from sharek.shifts.solve import SolvedCar, compile_kernels, solve
from sharek.shifts.solve.partners import NO_DRIVER
from sharek.shifts.staff import Commuter, Staff

_TURNS_WITHIN = timedelta(days=28)
_PROGRESS_EVERY_S = 1.0
_S_A_SHIFT = 0.0003  # to turn its cars into values
_BY_NEARNESS: Sequence[UnservedReason] = "no_drivers", "tags", "max_detour", "max_delay", "no_seat"


class Seater:
    """It reads what it needs as it is made."""

    def __init__(self, session: Session, staff: Staff, progress: Progress) -> None:
        self._staff, self._progress, self._told_at = staff, progress, 0.0
        self._labels = SpotLabels(session, spots_of(staff.commuters), staff.pace)
        days = {"first_day": min(staff.days) - _TURNS_WITHIN, "last_day": max(staff.days)}
        self._driven: defaultdict[str, list[date]] = defaultdict(list, session.rows("days_driven", **days))
        self._cars: list[SeatedCar] = []
        self._unserved: list[Unserved] = []

    def seat(self, limit_s: float, started: float, seed: int) -> Seating:
        """A group that spans dates is seated with the first, and brings its share of the others' time."""
        movable = [each for each in self._staff.commuters if each.drives or each.rides]
        self._unserved += (unserved(each.shift, "off_road") for each in {*self._staff.commuters} - {*movable})
        self._progress("Loading the solver, which is compiled on its first use")
        compile_kernels()
        self._labels.matrix([*spots_of(movable[:1])])
        groups = sorted(groups_of(movable), key=lambda group: (_first_day(group), len(group)))
        shifts_on = Counter(each.shift.day for each in movable)
        used_s = min(time.monotonic() - started, limit_s * 2 / 3)  # so that compiling leaves some time to search
        for day, alike in groupby(groups, _first_day):
            weighed = [(group, sum(1 / shifts_on[each.shift.day] for each in group)) for group in alike]
            weight_left = sum(weight for _, weight in weighed)
            ends_at, used_s = time.monotonic() + limit_s * weight_left - used_s, 0
            for group, weight in weighed:  # The small ones come first, since they may leave time over.
                now = time.monotonic()
                self._seat_group(group, day, now + (ends_at - now) * weight / weight_left, seed)
                weight_left = max(weight_left - weight, 1e-9)
        return self._staff.seating(self._cars, self._unserved)

    def _seat_group(self, group: Sequence[Commuter], day: date, ends_at: float, seed: int) -> None:
        def tick() -> None:
            if time.monotonic() >= self._told_at + _PROGRESS_EVERY_S:
                self._told_at = time.monotonic()
                self._progress(f"Seating {day}: a group of {len(group):,}, after {len(self._cars) // 2:,} cars")

        staff, spots = self._staff, spots_of(group)
        matrix = self._labels.matrix([*spots])
        problem, start_ms = problem_of(group, spots, matrix, staff, self._turns)
        solution = solve(problem, seed, ends_at - time.monotonic() - _S_A_SHIFT * len(group), tick)
        seated = set[Commuter]()
        for car in (self._lineup(each, group, start_ms) for each in solution.cars):
            legs = {(a, b): Way(*matrix[spots[a], spots[b]].item()) for a, b in pairwise(car.spots())}
            self._cars.append(priced(drive(car, legs, staff.timing), staff.tariff))
            seated.update((car.driver, *car.riders))
            if car.way == "in":
                insort(self._driven[car.driver.shift.person_id], car.driver.shift.day)
        for person, nearness in zip(group, solution.nearness.T.tolist(), strict=True):
            if person not in seated:
                self._unserved.append(self._why_unserved(person, nearness))

    def _turns(self, shift: Shift) -> int:
        days = self._driven[shift.person_id]
        return bisect_left(days, shift.day) - bisect_left(days, shift.day - _TURNS_WITHIN)

    def _lineup(self, car: SolvedCar, group: Sequence[Commuter], start_ms: int) -> Lineup:
        way, driver = WAYS[car.way], group[car.driver]
        if car.depart_ms is None:
            return Lineup(way, driver, (), driver.drives[way].ideal_ms(way, self._staff.timing))
        return Lineup(way, driver, [group[rider] for rider in car.riders], start_ms + car.depart_ms)

    def _why_unserved(self, person: Commuter, nearness: Sequence[int]) -> Unserved:
        """Their own time comes first; and then the way for which the best driver falls shortest."""
        for way, own in person.rides.items():
            if not own.fits(way, self._staff.timing):
                is_past = not own._replace(from_ms=self._staff.now_ms, until_ms=NEVER).fits(way, self._staff.timing)
                return unserved(person.shift, "too_late" if is_past else "busy", way)
        worst = min(nearness)
        if person.was and worst == NO_DRIVER:  # Those who drive are booked, and nobody new has come.
            return person.was
        worse_way = None if worst == max(nearness) else WAYS[nearness.index(worst)]
        return unserved(person.shift, _BY_NEARNESS[worst], worse_way)


def _first_day(group: Sequence[Commuter]) -> date:
    return min(each.shift.day for each in group)
