"""Quotes for pairs of a standing request and a trip, on all their dates. Each leg is measured once for all of them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache, partial
from operator import attrgetter
from typing import NamedTuple

from sharek.db.session import Session
from sharek.db.version import check_code
from sharek.matching.conditions import conditions_of
from sharek.matching.insertion import Legs, Ride
from sharek.matching.legs import UNLIMITED, Source
from sharek.matching.plan import NEVER, NO_WAY, Way
from sharek.matching.quotes import priced, quote
from sharek.matching.rings import Ring, Run
from sharek.matching.standing.riders import Rider, rider_of
from sharek.matching.standing.ways import Ends, ways_of
from sharek.model import StandingOffer
from sharek.traffic.timing import MILLISECOND

_LOOK_BACK_MS = 86_400_000  # As `sharek._look_back_ms`.
_departure = attrgetter("earliest_ms")


class Cost(NamedTuple):
    """In the order of choice between two runs of a trip."""

    price: int
    wait_ms: int
    detour_cm: int


class Served(NamedTuple):
    """The dates on which a trip can serve a rider, and the worst of their quotes in each respect."""

    rider: Rider
    trip_id: str
    driver_id: str
    days: frozenset[date]
    worst: Cost

    def offer(self) -> StandingOffer:
        return StandingOffer(
            request_id=self.rider.request_id,
            rider_id=self.rider.rider_id,
            trip_id=self.trip_id,
            driver_id=self.driver_id,
            dates=tuple(sorted(self.days)),
            wait=self.worst.wait_ms * MILLISECOND,
            price=self.rider.ride.tariff.amount(self.worst.price),
            detour_m=self.worst.detour_cm / 100,
        )


class Pairs:
    """For one transaction."""

    def __init__(self, session: Session, source: Source) -> None:
        (given,) = session.rows("conditions")
        check_code(given.code_version)
        self.session, self.source, self._network_id = session, source, str(given.network_id)
        self._tariff, self._timing = conditions_of(given.conditions)
        self._margin: float = given.margin
        self._pace: float | None = given.pace

    def riders(self, request_ids: Sequence[str]) -> list[Rider]:
        """Of those requests that fit the network."""
        rows = self.session.rows("riders", ids=request_ids)
        return [rider_of(row, self._tariff, self._timing, self._margin) for row in rows]

    def requests_near(self, trip_id: str, *, only_unserved: bool = False) -> list[str]:
        """Those that the trip may carry, and that pass Phases I and II."""
        return [*self.session.value("requests_near", trip_id=trip_id, only_unserved=only_unserved)]

    def of_rider(self, rider: Rider, trip_ids: Collection[str]) -> list[Served]:
        return self._served([rider], trip_ids, rider.request_id)

    def of_trip(self, trip_id: str, riders_near: Sequence[Rider]) -> list[Served]:
        return self._served(riders_near, [trip_id], None)

    def _served(self, riders: Sequence[Rider], trip_ids: Collection[str], request_id: str | None) -> list[Served]:
        riders = [rider for rider in riders if rider.dates]
        if not (riders and trip_ids):
            return []
        wanted = {"trip_ids": [*trip_ids], "days": _run_dates(riders), "request_id": request_id}
        ring = Ring(self.session.row("ring_of_trips", network_id=self._network_id, **wanted))
        trips: defaultdict[str, list[Run]] = defaultdict(list)
        for run in map(ring.run, range(len(ring.runs))):
            trips[run.trip_id].append(run)
        budgets_cm: dict[Ends, int] = {}
        for runs in trips.values():
            for leg, budget_cm in _legs(runs, riders):
                budgets_cm[leg] = max(budget_cm, budgets_cm.get(leg, 0))
        ways = ways_of(partial(self.source.measure, self.session, self._network_id), budgets_cm, self._pace)
        return [served for rider in riders for served in _serve(rider, trips.values(), ways)]


def _run_dates(riders: Sequence[Rider]) -> list[date]:
    """All on which a run may depart that serves one of them, whatever the zones, the waits and the delays."""
    spans = {(rider.dates[0].day, rider.dates[-1].day) for rider in riders}
    return [*{first + timedelta(n) for first, last in spans for n in range(-4, (last - first).days + 4)}]


def _legs(runs: Sequence[Run], riders: Sequence[Rider]) -> Iterator[tuple[Ends, int]]:
    """Those that an insertion of any of these riders into any of one trip's runs may need, each with a budget."""
    start, goal, longest_cm = runs[0].start, runs[0].goal, max(run.plan_cm for run in runs)
    stops = {stop.position for run in runs for stop in run.stops}
    yield from (((start, run.stops[0].position), UNLIMITED) for run in runs if run.stops)
    for rider in riders:
        ride = rider.ride
        whole_cm = longest_cm + min(runs[0].max_detour_cm, ride.budget_cm - ride.direct.cm)
        is_inserted = stops and ride.max_delay_ms < NEVER
        for leg in (start, rider.origin), (rider.goal, goal):
            yield leg, whole_cm if is_inserted else whole_cm - ride.direct.cm
        if is_inserted:
            for end in rider.origin, rider.goal:
                yield from ((leg, whole_cm) for stop in stops for leg in ((stop, end), (end, stop)))


def _serve(rider: Rider, trips: Iterable[Sequence[Run]], ways: Mapping[Ends, Way]) -> Iterator[Served]:
    """A trip is its runs, by departure."""
    rides = cache(rider.ride_on)
    for runs in trips:
        pickup, back = ways[runs[0].start, rider.origin], ways[rider.goal, runs[0].goal]
        most_cm = min(runs[0].max_detour_cm, rider.ride.budget_cm - rider.ride.direct.cm)
        is_too_far = pickup.cm + rider.ride.direct.cm + back.cm - runs[0].plan_cm > most_cm
        if is_too_far and not any(run.stops for run in runs):
            continue
        best, driver_id, legs = {}, runs[0].driver_id, partial(_legs_of, rider, ways, pickup, back)
        for when in rider.dates:
            if driver_id not in when.refused_by and (cost := _cheapest(rides(when), runs, legs)):
                best[when.day] = cost
        if best:
            worst = Cost(*map(max, zip(*best.values(), strict=True)))
            yield Served(rider, runs[0].trip_id, driver_id, frozenset(best), worst)


def _cheapest(ride: Ride, runs: Sequence[Run], legs: Callable[[Run], Legs]) -> Cost | None:
    first = bisect_left(runs, ride.pickup.ready_ms - _LOOK_BACK_MS, key=_departure)
    last = bisect_right(runs, min(ride.pickup.due_ms, ride.drop_off.due_ms), key=_departure)
    found = priced(ride, [quote(ride, run, legs(run)) for run in runs[first:last]])
    return min([Cost(price, each.wait_ms, each.detour_cm(ride.direct.cm)) for each, price in found], default=None)


def _legs_of(rider: Rider, ways: Mapping[Ends, Way], pickup: Way, back: Way, run: Run) -> Legs:
    if not run.stops:
        return Legs.direct(run.plan_cm, pickup, back)
    points = [run.start, *(stop.position for stop in run.stops), run.goal]
    return Legs(
        first=Way(run.plan_cm - run.rest_cm, ways[run.start, points[1]].ms),
        to_pickup=[ways.get((point, rider.origin), NO_WAY) for point in points],
        from_pickup=[ways.get((rider.origin, point), NO_WAY) for point in points],
        to_drop_off=[ways.get((point, rider.goal), NO_WAY) for point in points],
        from_drop_off=[ways.get((rider.goal, point), NO_WAY) for point in points],
    )
