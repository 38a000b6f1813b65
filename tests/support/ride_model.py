"""Planned and shared rides, worked out the slow way: every insertion into every run.

It keeps its own trips, runs, stops, promises and detours, and asks `BruteForce` for roads. A moment is a whole
number of milliseconds since 1970.
"""

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from itertools import accumulate, combinations_with_replacement, pairwise
from math import ceil, inf
from operator import le, sub
from typing import NamedTuple

from sharek import Point, TripPlan
from tests.support.brute_force import MS
from tests.support.week import latest

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DAY_MS = 86_400_000


def ms_of(moment):
    return (moment - EPOCH) // MS


def moment_of(ms):
    return None if ms == inf else EPOCH + int(ms) * MS


def happens_on(trip, day):
    first = trip.depart_at.date()
    if day in trip.skip:
        return False
    if not trip.weekdays:
        return day == first
    weekday = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[day.weekday()]
    return weekday in trip.weekdays and first <= day <= (trip.until or date.max)


def departure_ms(trip, day):
    """With `fold` at 0, a time that happens twice is the first, and one that never does moves forward by the gap."""
    return ms_of(datetime.combine(day, trip.depart_at.time().replace(fold=0), trip.depart_at.tzinfo))


def deadline_ms(trip, day):
    if trip.arrive_by is None:
        return inf
    own_day = day + (trip.arrive_by.date() - trip.depart_at.date())
    return ms_of(datetime.combine(own_day, trip.arrive_by.time().replace(fold=0), trip.depart_at.tzinfo))


@cache
def drive_ms(week, end, free_ms):
    """Of the drive that arrives at a moment."""
    return end - latest(lambda start: week.arrival(start, free_ms) <= end, end - DAY_MS, end) if week else free_ms


@dataclass(eq=False)
class Rider:
    """One who gives only a deadline has an `ideal` pickup, and is ready at any time until it is booked."""

    origin: Point
    destination: Point
    party_size: int
    shares: bool
    ready: int
    pickup_by: int
    arrive_by: float
    ideal: int | None = None
    held: float = -inf


class Stop(NamedTuple):
    rider: Rider
    kind: str

    @property
    def point(self):
        return self.rider.origin if self.kind == "pickup" else self.rider.destination

    @property
    def ready(self):
        return max(self.rider.ready, self.rider.held) if self.kind == "pickup" else -inf

    @property
    def due(self):
        return self.rider.pickup_by if self.kind == "pickup" else self.rider.arrive_by

    @property
    def boarding(self):
        return self.rider.party_size if self.kind == "pickup" else -self.rider.party_size


@dataclass(eq=False)
class Run:
    driver_id: str
    location: Point
    destination: Point
    seats: int
    max_detour_m: float | None
    trip: TripPlan | None = None
    day: date | None = None
    is_live: bool = True
    is_over: bool = False
    served_ms: int | None = None
    left_ms: int | None = None
    detour_cm: int = 0
    stops: list[Stop] = field(default_factory=list)
    registered: object = None
    held: tuple[float, float] = -inf, inf
    started_due: float = inf

    @property
    def trip_id(self):
        return self.trip and self.trip.trip_id

    @property
    def under_way_since(self):
        """Without GPS: its last stop, or else the start that it is taken to have made."""
        return None if self.is_live else self.served_ms or self.left_ms

    def meets(self, request):
        own = self.trip or self.registered
        tags, requires = ({*(getattr(own, name, None) or ())} for name in ("tags", "requires"))
        return requires <= {*request.tags} and {*request.requires} <= tags


class Times(NamedTuple):
    """When the car starts, each stop's time, how long it stands there first, and when it ends."""

    start: int
    at: dict[Stop, int]
    standing: dict[Stop, int]
    end: int


class Insertion(NamedTuple):
    price: Decimal
    wait_ms: int
    places: tuple[int, int]
    run: Run
    rider: Rider
    stops: list[Stop]
    times: Times
    added_cm: int

    @property
    def pickup_ms(self):
        return self.times.at[Stop(self.rider, "pickup")]

    @property
    def arrival_ms(self):
        return self.times.at[Stop(self.rider, "drop_off")]


def on_board(stops):
    """On each leg. The car ends empty, so those who get out and never in are there from the start."""
    return list(accumulate((stop.boarding for stop in stops), initial=-sum(stop.boarding for stop in stops)))


class RideModel:
    def __init__(self, roads, now, per_km=Decimal(1)):
        self.now, self.per_km, self.week, self.stop_ms, self.margin = now, per_km, None, 0, 0
        self.trips, self.live, self.dated = {}, {}, {}
        self.drive_on(roads)

    def drive_on(self, roads):
        self.roads, self.length_cm, self.time_ms = roads, cache(roads.length_cm), cache(roads.time_ms)

    # Runs

    def run_of(self, trip_id, day):
        if (trip_id, day) not in self.dated:
            trip = self.trips[trip_id]
            terms = trip.driver_id, trip.origin, trip.destination, trip.seats, trip.max_detour_m
            self.dated[trip_id, day] = Run(*terms, trip, day, is_live=False)
        return self.dated[trip_id, day]

    def runs_near(self, moment, days=2):
        """The live runs, and the planned ones of the dates about a moment."""
        dates = [moment_of(moment).date() + timedelta(n) for n in range(-days, days + 1)]
        dated = [self.run_of(id_, day) for id_, trip in self.trips.items() for day in dates if happens_on(trip, day)]
        return [*self.live.values(), *(run for run in dated if not run.is_live and not run.is_over)]

    def booked_runs(self):
        return [run for run in dict.fromkeys((*self.live.values(), *self.dated.values())) if run.stops]

    def window(self, run):
        """The earliest and the latest start."""
        if run.is_live:
            return self.now, self.now
        if since := run.under_way_since:
            return since, since
        departure = departure_ms(run.trip, run.day)
        if run.trip.flex is None or (run.trip.arrive_by and run.trip.flex == run.trip.arrive_by - run.trip.depart_at):
            last = self.due(run)
        else:
            last = departure + run.trip.flex // MS
        return max(departure, self.now, run.held[0]), min(last, run.held[1])

    def due(self, run):
        if run.is_live or not run.trip.arrive_by:
            return run.started_due
        stated, free_ms = deadline_ms(run.trip, run.day), self.time_ms(run.trip.origin, run.trip.destination)
        return min(stated, max(self.sooner(stated, free_ms), self.drive(departure_ms(run.trip, run.day), free_ms)))

    def sooner(self, deadline, free_ms):
        if not self.margin or free_ms == inf:
            return deadline
        return deadline - round(self.margin * drive_ms(self.week, deadline, free_ms))

    # Lengths and times

    def positions(self, run, stops):
        riders = [self.roads.stop(stop.point) for stop in stops]
        start = self.roads.stop if run.served_ms and not run.is_live else self.roads.snap
        return [start(run.location), *riders, self.roads.snap(run.destination)]

    def plan_cm(self, run, stops):
        # A search from a rider's stop serves every run.
        first, *others = pairwise(self.positions(run, stops))
        return self.length_cm(*first, search_from_end=bool(stops)) + sum(self.length_cm(*leg) for leg in others)

    def direct(self, measure, rider):
        return measure(self.roads.stop(rider.origin), self.roads.stop(rider.destination))

    def drive(self, leave, free_ms):
        return self.week.arrival(leave, free_ms) if self.week else leave + free_ms

    def after_stop(self, at, free_ms):
        return self.drive(at + (self.stop_ms if free_ms else 0), free_ms)

    def direct_arrival(self, rider, pickup):
        return self.after_stop(pickup, self.direct(self.time_ms, rider))

    def latest_pickup(self, rider, arrive_by):
        if inf in (arrive_by, self.direct(self.time_ms, rider)):
            return arrive_by
        arrive_by = int(arrive_by)
        return latest(lambda pickup: self.direct_arrival(rider, pickup) <= arrive_by, arrive_by - 3 * DAY_MS, arrive_by)

    def leeway(self, run, stops):
        """What rounding may do, where traffic or a deadline puts a run on its limits."""
        if self.week:
            hundredths = [100, *(each for day in self.week.factors.values() for each in day)]
            return ceil(10 * (max(hundredths) / 100) / (min(hundredths) / 100))
        return 10 if self.due(run) < inf or any(stop.rider.ideal for stop in stops) else 0

    def times(self, run, stops, limits=None, new=None, leeway=None):
        """`new` is the rider who is not booked yet."""
        limits = limits or {stop: stop.due for stop in stops}
        leeway = self.leeway(run, stops) if leeway is None else leeway
        first, *legs = [self.time_ms(*leg) for leg in pairwise(self.positions(run, stops))]
        dues = [*map(limits.get, stops), self.due(run)]
        wishes = [stop.rider.ideal if stop.ready == -inf and stop.kind == "pickup" else stop.ready for stop in stops]

        def reached(start):
            """If the car stood nowhere."""
            return [*accumulate(legs, self.after_stop, initial=self.drive(start, first))]

        def is_soon_enough(start):
            """It is in time for everybody, and no later than it must be for some rider."""
            at = reached(start)
            return all(map(le, at, dues)) and any(map(le, at, wishes))

        earliest, last = self.window(run)
        if self.week:
            start = latest(is_soon_enough, earliest, last)
        else:  # The same, and far sooner.
            driven = reached(0)
            nobody_is_early = max(map(sub, wishes, driven), default=-inf)
            start = max(earliest, min(last, nobody_is_early, *map(sub, dues, driven)))
        clock, at, standing = self.drive(start, first), {}, {}
        for stop, leg in zip(stops, legs, strict=True):
            if stop.rider is not new and clock <= limits[stop] + leeway:
                clock = min(clock, limits[stop])
            standing[stop] = stop.ready - clock if stop.ready - clock > leeway else 0
            at[stop] = max(clock, stop.ready)
            clock = self.after_stop(at[stop], leg)
        return Times(start, at, standing, min(clock, self.due(run)) if clock <= self.due(run) + leeway else clock)

    # Offers

    def rider_of(self, request):
        ready = max(self.now, ms_of(request.ready_at)) if request.ready_at else self.now
        arrive_by = inf if request.max_arrival is None else ready + request.max_arrival // MS
        if request.arrive_by:
            ends = map(self.roads.stop, (request.origin, request.destination))
            arrive_by = self.sooner(ms_of(request.arrive_by), self.time_ms(*ends))
        who = request.origin, request.destination, request.party_size, request.max_delay is not None
        rider = Rider(*who, ready, ready + request.max_wait // MS, arrive_by)
        if request.arrive_by and not request.ready_at:
            ideal = self.latest_pickup(rider, arrive_by - (request.max_delay or 0 * MS) // MS)
            return Rider(*who, -inf, inf, arrive_by, ideal)
        return rider

    def is_open_to(self, run, rider):
        earliest, latest = self.window(run)
        if run.is_over or earliest > latest:
            return False
        if not run.is_live and (
            run.under_way_since or departure_ms(run.trip, run.day) < (rider.ideal or rider.ready) - DAY_MS
        ):
            return False
        return all(rider.shares and stop.rider.shares for stop in run.stops)

    def insertions(self, run, request, rider=None):
        """All the feasible ones."""
        rider, old = rider or self.rider_of(request), run.stops
        if not (self.is_open_to(run, rider) and run.meets(request)):
            return
        pickup, drop_off = Stop(rider, "pickup"), Stop(rider, "drop_off")
        leeway = self.leeway(run, [*old, pickup])
        before = self.times(run, old, leeway=leeway)
        limits = {stop: max(stop.due, before.at[stop]) for stop in old} | {pickup: pickup.due, drop_off: drop_off.due}
        stood = {} if rider.ideal else before.standing
        for first, second in combinations_with_replacement(range(len(old) + 1), 2):
            stops = [*old[:first], pickup, *old[first:second], drop_off, *old[second:]]
            if inf in (self.plan_cm(run, stops), self.plan_cm(run, old), self.direct(self.time_ms, rider)):
                continue
            added_cm = int(max(0, self.plan_cm(run, stops) - self.plan_cm(run, old)))
            price = self.price(int(self.direct(self.length_cm, rider)) + added_cm)
            if (
                price > request.max_price
                or max(on_board(stops)) > run.seats
                or (run.max_detour_m is not None and run.detour_cm + added_cm > round(run.max_detour_m * 100))
            ):
                continue
            times = self.times(run, stops, limits, rider)
            sooner_ms = (rider.ideal or 0) - times.at[pickup]
            wait_ms = (sooner_ms if sooner_ms > leeway else 0) if rider.ideal else times.at[pickup] - rider.ready
            delay_ms = times.at[drop_off] - self.direct_arrival(rider, times.at[pickup])
            if (
                all(times.at[stop] <= limits[stop] for stop in stops)
                and all(times.standing[stop] <= stood.get(stop, 0) + leeway for stop in stops)
                and times.end <= self.due(run)
                and wait_ms <= request.max_wait // MS
                and delay_ms <= max(leeway, (request.max_delay or 0 * MS) // MS)
                and not self.clashes(run, times)
            ):
                yield Insertion(price, int(wait_ms), (first, second), run, rider, stops, times, added_cm)

    def price(self, length_cm):
        return (length_cm * self.per_km / 100_000).quantize(Decimal("0.01"), ROUND_HALF_UP)

    def offer(self, run, request, rider=None):
        return min(self.insertions(run, request, rider), key=lambda it: (it.price, it.wait_ms, it.places), default=None)

    def clashes(self, run, times):
        """Whether the driver is then busy with the riders of another run."""
        for other in self.booked_runs():
            if other is not run and other.driver_id == run.driver_id:
                its = self.times(other, other.stops)
                until = max(its.end, self.now + 1)  # Its riders are not there yet.
                if times.start < until and its.start < times.end:
                    return True
        return False

    def every_offer(self, request):
        rider = self.rider_of(request)
        runs = self.runs_near(rider.ideal or rider.ready)
        wanted = [run for run in runs if run.driver_id not in (request.rider_id, *request.exclude)]
        return [offer for run in wanted if (offer := self.offer(run, request, rider))]

    def skyline(self, request):
        def beats(a, b):
            return a.wait_ms <= b.wait_ms and a.price <= b.price and (a.wait_ms, a.price) != (b.wait_ms, b.price)

        offers, by_driver = self.every_offer(request), {}
        unbeaten = [offer for offer in offers if not (request.skyline and any(beats(o, offer) for o in offers))]
        for offer in sorted(unbeaten, key=lambda it: (it.price, it.wait_ms, it.times.start, it.run.trip_id or "")):
            by_driver.setdefault(offer.run.driver_id, offer)
        return sorted(by_driver.values(), key=lambda it: (it.wait_ms, it.price, it.run.driver_id))

    # Events

    def pass_time(self, now):
        """A booked run leaves when its plan says."""
        for run in self.booked_runs():
            if not (run.is_live or run.under_way_since) and (start := self.times(run, run.stops).start) < now:
                run.left_ms = start
        self.now = now

    def retime(self):
        for run in self.booked_runs():
            for stop in run.stops * (not run.under_way_since):
                stop.rider.held = -inf

    def book(self, insertion, request):
        run, rider = insertion.run, insertion.rider
        if rider.ideal:
            rider.ready, rider.pickup_by = insertion.pickup_ms, insertion.pickup_ms + request.max_wait // MS
        if rider.shares:
            promise = self.direct_arrival(rider, insertion.pickup_ms) + request.max_delay // MS
            rider.arrive_by = min(rider.arrive_by, promise)
        in_time = self.latest_pickup(rider, rider.arrive_by)
        rider.pickup_by = max(insertion.pickup_ms, min(rider.pickup_by, in_time))
        run.stops, run.detour_cm = insertion.stops, run.detour_cm + insertion.added_cm * rider.shares

    def pick_up(self, run, rider):
        self.serve(run, Stop(rider, "pickup"))

    def complete(self, run, rider):
        self.serve(run, Stop(rider, "drop_off"))

    def serve(self, run, stop):
        """A car without GPS was last seen where it served a rider."""
        if not run.is_live:
            onward = self.positions(run, run.stops)[run.stops.index(stop) + 1 :][:2]
            hold_ms = self.stop_ms if self.time_ms(*onward) else 0
            leaves = min(self.now, self.times(run, run.stops).at[stop]) + hold_ms
            run.location, run.served_ms = stop.point, max(self.now, leaves)
        run.stops.remove(stop)

    def cancel(self, run, rider):
        left = [stop for stop in run.stops if stop.rider is not rider]
        if run.under_way_since:
            at = self.times(run, run.stops).at
            for stop in (stop for stop in left if stop.kind == "pickup"):
                stop.rider.held = max(stop.rider.held, min(at[stop], stop.due))
        saved_cm = max(0, self.plan_cm(run, run.stops) - self.plan_cm(run, left))
        run.stops, run.detour_cm = left, max(0, run.detour_cm - saved_cm * rider.shares)
        if not (left or run.is_live):  # It has gone nowhere yet.
            run.detour_cm = 0

    def start(self, run):
        run.started_due = self.due(run)
        run.is_live, self.live[run.driver_id] = True, run

    def cancel_date(self, run):
        run.stops, run.is_over = [], True
        self.trips[run.trip_id] = replace(self.trips[run.trip_id], skip=[*self.trips[run.trip_id].skip, run.day])
