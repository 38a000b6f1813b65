"""The best seating of a few people, by trying every set of drivers, and every car in each order at each minute."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise, permutations

from sharek.traffic.timing import Timing, milliseconds, ms_of

_MINUTE_MS = 60_000
_LEG = """
SELECT sharek._cost(false, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm),
       sharek._time_ms(speed_kmh IS NULL, fastest_pace, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm)
FROM sharek.network, sharek._locate(network, %s, %s, NULL, false, %s, false) AS a,
     sharek._locate(network, %s, %s, NULL, false, %s, false) AS b
"""


class BruteForce:
    """A place is a point, and whether a rider gets in or out there."""

    def __init__(self, db, shifts):
        timing, self.margin = db.execute(
            "SELECT to_json(sharek._timing(s)), sharek._margin() FROM sharek.settings s"
        ).fetchone()
        self.timing, self.shifts = Timing(**timing), shifts
        self.leg = cache(lambda a, b: db.execute(_LEG, (*a[0], a[1], *b[0], b[1])).fetchone())
        self.length = cache(self._length)

    def score(self):
        """The unserved, the cars and the centimetres."""
        scores = []
        for drivers in _subsets([each for each in self.shifts if each.role != "rider"]):
            others = frozenset(self.shifts) - drivers
            if all(each.role != "driver" for each in others):
                there, back = (self._cheapest(way, drivers, others) for way in ("in", "out"))
                for riders in there.keys() & back.keys():
                    if all(each.role == "rider" for each in others - riders):
                        scores.append((len(others - riders), len(drivers), there[riders] + back[riders]))
        return min(scores)

    def mended(self, was, hit):
        """The unserved, the others who are moved, and the cars. `was` has each one's driver, by person and way."""
        scores = []
        for drivers in _subsets([each for each in self.shifts if each.role != "rider"]):
            others = frozenset(self.shifts) - drivers
            if any(each.role == "driver" for each in others):
                continue
            now_driving = {each for each in drivers if was.get((each.person_id, "in")) != each.person_id}
            there, back = (self._moves(way, drivers, others, was) for way in ("in", "out"))
            for riders in there.keys() & back.keys():
                if all(each.role == "rider" and each.person_id in hit for each in others - riders):
                    moved = (now_driving | one | other for one in there[riders] for other in back[riders])
                    fewest = min(sum(each.person_id not in hit for each in people) for people in moved)
                    scores.append((len(others - riders), fewest, len(drivers)))
        return min(scores)

    def _moves(self, way, drivers, others, was):
        """For each set of riders that the drivers can take, the sets of them that are then with another driver."""
        found = {frozenset(): {frozenset()}}
        for driver in drivers:
            grown = defaultdict(set)
            for taken, moves in found.items():
                for riders in _subsets(others - taken):
                    if self.length(way, driver, riders) < math.inf:
                        new = {each for each in riders if was.get((each.person_id, way)) != driver.person_id}
                        grown[taken | riders] |= {moved | new for moved in moves}
            found = grown
        return found

    def _cheapest(self, way, drivers, others):
        """For each set of riders that the drivers can take, the least length of their cars."""
        best = {frozenset(): 0}
        for driver in drivers:
            grown = {}
            for taken, cm in best.items():
                for riders in _subsets(others - taken):
                    total = cm + self.length(way, driver, riders)
                    if total < grown.get(taken | riders, math.inf):
                        grown[taken | riders] = total
            best = grown
        return best

    def _length(self, way, driver, riders):
        if not riders:
            return self.leg(*_ends(way, driver, False))[0]
        if len(riders) > driver.seats or not all(_suit(driver, rider) for rider in riders):
            return math.inf
        cars = ((self._places(way, driver, order), order) for order in permutations(riders))
        by_length = sorted(
            ((sum(self.leg(*leg)[0] for leg in pairwise(car[0])), car) for car in cars), key=lambda x: x[0]
        )
        most_cm = self.length(way, driver, frozenset()) + 100 * (
            math.inf if driver.max_detour_m is None else driver.max_detour_m
        )
        return next((cm for cm, car in by_length if cm <= most_cm and self._is_timely(way, driver, *car)), math.inf)

    def _places(self, way, driver, riders):
        start, end = _ends(way, driver, False)
        pickups, drop_offs = zip(*(_ends(way, rider, True) for rider in riders), strict=True)
        return [start, *pickups, *drop_offs, end]

    def _is_timely(self, way, driver, places, riders):
        timing, people = self.timing, [driver, *riders]
        legs = [self.leg(*leg)[1] for leg in pairwise(places)]
        directs = [self.leg(*_ends(way, each, each is not driver))[1] for each in people]
        windows = [self._window(way, *each) for each in zip(people, directs, strict=True)]
        if way == "in":  # The car is timed by the riders' stop at work.
            windows[0] = [timing.latest_stop(at_ms, legs[-1]) for at_ms in windows[0]]
        else:
            windows[0] = [timing.arrival(at_ms, legs[0]) for at_ms in windows[0]]
        first_ms, last_ms = max(first for first, _ in windows), min(last for _, last in windows)
        for wait_ms in [*range(0, last_ms - first_ms, _MINUTE_MS), last_ms - first_ms] * (first_ms <= last_ms):
            at = self._times(legs, *((len(legs) - 1, last_ms - wait_ms) if way == "in" else (1, first_ms + wait_ms)))
            delays = [at[-1] - timing.arrival(at[0], directs[0])]
            delays += [at[n + len(riders)] - timing.after_stop(at[n], directs[n]) for n in range(1, len(people))]
            if all(
                ms <= milliseconds(each.max_delay) + timing.leeway_ms for ms, each in zip(delays, people, strict=True)
            ):
                return True
        return False

    def _window(self, way, shift, direct_ms):
        wait_ms, due_ms = (
            milliseconds(shift.max_wait),
            self.timing.sooner(ms_of(shift.arrive_by), direct_ms, self.margin),
        )
        return (due_ms - wait_ms, due_ms) if way == "in" else (ms_of(shift.leave_at), ms_of(shift.leave_at) + wait_ms)

    def _times(self, legs, place, at_ms):
        at = {place: at_ms}
        for n in range(place, len(legs)):
            at[n + 1] = self.timing.after_stop(at[n], legs[n])
        for n in reversed(range(place)):
            at[n] = (self.timing.latest_stop if n else self.timing.departure)(at[n + 1], legs[n])
        return [at[n] for n in sorted(at)]


def _ends(way, shift, is_stop):
    return [(shift.home, is_stop), (shift.work, is_stop)][:: 1 if way == "in" else -1]


def _suit(driver, rider):
    return driver.work == rider.work and {*rider.requires} <= {*driver.tags} and {*driver.requires} <= {*rider.tags}


def _subsets(items):
    return (frozenset(some) for size in range(len(items) + 1) for some in combinations(items, size))
