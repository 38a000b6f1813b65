"""Standing requests against the ride model, date by date."""

import random
from collections import Counter, defaultdict
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from math import inf
from zoneinfo import ZoneInfo

import pytest

from sharek import OfferUnavailableError, Request, RequestPlan
from sharek.fleet import upkeep
from tests.support.brute_force import MS
from tests.support.networks import load
from tests.support.ride_model import ms_of
from tests.support.rides import MINUTE
from tests.support.seeded import PLACES, WEEKDAYS, a_request, a_trip, by_deadline, tagged, tangled_town, with_deadline
from tests.support.twins import Twins
from tests.support.week import Week

DAY, HORIZON = timedelta(days=1), 8
# A zone, a time on its clock, and whether there are traffic, holds and deadlines.
CASES = {
    "a morning, with the clocks going forward": ("Europe/Rome", "2036-03-30T07:30", False, "database"),
    "the hour that does not exist": ("Europe/Rome", "2036-03-30T02:10", True, "memory"),
    "the hour that happens twice": ("Europe/Rome", "2036-10-26T02:50", False, "memory"),
    "a night shift": ("America/Santiago", "2036-04-05T23:55", True, "database"),
    "an ordinary week": ("Europe/Rome", "2036-05-14T07:30", False, "database"),
    "an afternoon": ("Australia/Lord_Howe", "2036-10-05T14:00", False, "roads"),
}


class Weeks:
    """What the service should say of some standing requests, and doing the same to both."""

    def __init__(self, twins, db):
        self.twins, self.model, self.service, self.db = twins, twins.model, twins.service, db
        self.plans, self.booked, self.seen, self.unmatched = {}, {}, Counter(), {}
        self.series, self.refusals = [], defaultdict(list)

    def post(self, plan):
        if self.model.length_cm(*map(self.model.roads.stop, (plan.origin, plan.destination))) < inf:
            self.service.requests.post(**asdict(plan))
            self.plans[plan.request_id] = plan

    def open_dates(self, plan, ahead=range(HORIZON)):
        """Each with its single request."""
        first = plan.ready_at or plan.arrive_by
        start = max(first.date(), self.twins.now.astimezone(first.tzinfo).date())
        for day in (start + n * DAY for n in ahead):
            times = {name: getattr(plan, name) for name in ("ready_at", "arrive_by")}
            times = {name: at and (at + (day - first.date())).replace(fold=0) for name, at in times.items()}
            is_wanted = WEEKDAYS[day.weekday()] in plan.weekdays if plan.weekdays else day == first.date()
            is_taken = day in plan.skip or (plan.request_id, day) in self.booked or day > (plan.until or day)
            if is_wanted and not is_taken and ms_of(times["ready_at"] or times["arrive_by"]) >= self.model.now:
                terms = {name: getattr(plan, name) for name in Request.__dataclass_fields__ if name != "skyline"}
                yield day, Request(**terms | times | {"exclude": [*plan.exclude, *self.refusals[plan.request_id, day]]})

    def quotes(self, plan):
        """For each trip and date, its cheapest insertion."""
        trips = {}
        for day, request in self.open_dates(plan):
            for offer in sorted(self.model.every_offer(request), key=lambda it: it[:2], reverse=True):
                if not offer.run.is_live:
                    trips.setdefault(offer.run.trip_id, {})[day] = offer
        return trips

    def check(self):
        riders, unmatched = {trip_id: [] for trip_id in self.model.trips}, {}
        for id_, plan in self.plans.items():
            weeks = []
            for trip_id, quotes in self.quotes(plan).items():
                wait_ms, price, added_cm = map(max, zip(*((q.wait_ms, q.price, q.added_cm) for q in quotes.values())))  # noqa: B905
                weeks.append((set(quotes), wait_ms * MS, price, trip_id))
                riders[trip_id].append((added_cm / 100, id_, tuple(sorted(quotes)), wait_ms * MS, price))
                self.seen["dates that differ"] += len({quote[:2] for quote in quotes.values()}) > 1
                self.seen["insertions"] += any(quote.run.stops for quote in quotes.values())
            best = [
                week
                for week in weeks
                if not any(b[0] >= week[0] and b[1] <= week[1] and b[2] <= week[2] and b[:3] != week[:3] for b in weeks)
            ]
            offers = [({*o.dates}, o.wait, o.price, o.trip_id) for o in self.service.requests.offers(id_)]
            assert offers == sorted(best, key=lambda week: (-len(week[0]), *week[1:])), plan
            open_dates = [day for day, _ in self.open_dates(plan)]
            assert [*self.service.requests.get(id_).open_dates] == open_dates
            unmatched[id_] = [day for day in open_dates if not any(day in week[0] for week in weeks)]
            self.seen["beaten trips"] += len(weeks) > len(best)
            self.seen["offers of different dates"] += len({len(week[0]) for week in best}) > 1
            self.seen["partly booked weeks"] += bool(best) and any(own == id_ for own, _ in self.booked)
        for trip_id, expected in riders.items():
            found = [(o.detour_m, o.request_id, o.dates, o.wait, o.price) for o in self.service.trips.riders(trip_id)]
            assert found == sorted(expected), trip_id
        self.check_alerts(unmatched)

    def check_alerts(self, unmatched):
        after = max((event.position for event in self.service.events.read(limit=10_000)), default=0)
        self.service.maintain()
        told = Counter(e.request_id for e in self.service.events.read(after=after) if e.kind == "offered")
        assert dict(self.db.execute("SELECT id, unmatched_dates FROM sharek.standing_requests")) == unmatched
        for id_, before in self.unmatched.items():
            still_open = {day for day, _ in self.open_dates(self.plans[id_])}
            if {*before} & still_open - {*unmatched[id_]}:
                assert told[id_], id_
                self.seen["alerts"] += 1
        self.unmatched = unmatched

    def best(self, request, trip_id):
        offers = [offer for offer in self.model.every_offer(request) if offer.run.trip_id == trip_id]
        return min(offers, key=lambda it: it[:2], default=None)

    def leaves_room(self, plan, request, trip_id):
        """For the trip's older series, on their dates about then that are beyond their horizons."""
        moment, undo = ms_of(request.ready_at or request.arrive_by), []
        for number, (id_, its_trip) in enumerate(takewhile(lambda own: own != (plan.request_id, trip_id), self.series)):
            sooner = [trip for other, trip in self.series[:number] if other == id_]
            for _, theirs in self.open_dates(
                self.plans[id_], range(HORIZON, 3 * HORIZON) if its_trip == trip_id else ()
            ):
                is_near = abs(ms_of(theirs.ready_at or theirs.arrive_by) - moment) * MS <= DAY / 2
                if is_near and not any(self.best(theirs, t) for t in sooner) and (best := self.best(theirs, trip_id)):
                    undo.append((best.run, best.run.stops, best.run.detour_cm))
                    self.model.book(best, theirs)
        has_room = self.best(request, trip_id)
        for run, stops, detour_cm in reversed(undo):
            run.stops, run.detour_cm = stops, detour_cm
        return has_room

    def book(self, plan, trip_id):
        expected = {}
        for day, request in [*self.open_dates(plan)]:
            expected[day] = best = self.leaves_room(plan, request, trip_id) and self.best(request, trip_id)
            if best:
                self.model.book(best, request)
        if not any(expected.values()):
            with pytest.raises(OfferUnavailableError):
                self.service.requests.book(plan.request_id, trip_id)
            return
        series = self.service.requests.book(plan.request_id, trip_id)
        if self.model.trips[trip_id].weekdays and (plan.request_id, trip_id) not in self.series:
            self.series.append((plan.request_id, trip_id))
        assert [*series.unserved] == [day for day, best in expected.items() if not best]
        assert [(b.request_date, b.run_date, b.price, b.wait) for b in series.bookings] == [
            (day, best.run.day, best.price, best.wait_ms * MS) for day, best in expected.items() if best
        ]
        for booking in series.bookings:
            best = expected[booking.request_date]
            self.twins.riders[booking.id], self.twins.prices[booking.id] = (best.run, best.rider), best.price
            self.booked[plan.request_id, booking.request_date] = booking.id
            self.seen["other dates than the run's"] += booking.request_date != booking.run_date

    def cancel(self, key, by_driver):
        booking_id, plan = self.booked.pop(key), self.plans[key[0]]
        driver_id = self.service.bookings.cancel(booking_id, by_driver=by_driver).driver_id
        self.refusals[key] += [driver_id] * by_driver
        self.model.cancel(*self.twins.riders.pop(booking_id))
        if not by_driver:
            self.plans[key[0]] = replace(plan, skip=[*plan.skip, key[1]])


def a_plan(chance, places, number, local, is_timed):
    zone = ZoneInfo("Asia/Kathmandu") if number % 5 == 4 else local.tzinfo
    first = (local + chance.randrange(0, 25, 5) * MINUTE - chance.choice([2, 3, 9]) * DAY).astimezone(zone)
    request = a_request(chance, places, first, shares=number % 4 > 0)
    request = replace(request, max_wait=25 * MINUTE, max_price=15, max_arrival=None) if number % 2 else request
    request = by_deadline(chance, request, first) if is_timed or number % 3 == 0 else request
    terms = asdict(tagged(chance, request) if number % 3 == 1 else request)
    return RequestPlan(
        **{name: value for name, value in terms.items() if name != "skyline"} | {"rider_id": f"d{number}"},
        request_id=f"q{number}",
        weekdays=chance.sample(WEEKDAYS, chance.choice([4, 7])),
        until=chance.choice([None, None, local.date() + 2 * DAY]),
        skip=[local.date() + chance.randrange(-2, 4) * DAY],
    )


def some_trips(chance, places, numbers, local, is_timed):
    for number in numbers:
        depart_at = local + chance.randrange(-15, 15, 5) * MINUTE
        trip = a_trip(chance, places, f"t{number}", f"d{number % 11}", depart_at)
        if trip.weekdays:
            trip = replace(trip, depart_at=depart_at - 7 * DAY, weekdays=chance.choice([trip.weekdays, WEEKDAYS]))
        trip = tagged(chance, trip) if number % 3 == 0 else trip
        yield with_deadline(chance, trip) if is_timed else trip


@pytest.mark.parametrize(("name", "connect"), [(name, case[-1]) for name, case in CASES.items()], indirect=["connect"])
def test_offers_riders_bookings_and_alerts_equal_brute_force(rides, db, clock, tiny_rings, monkeypatch, name):
    chance, (zone, wall, is_timed, _) = random.Random(name), CASES[name]
    monkeypatch.setattr(upkeep, "_ALERTS", upkeep._ALERTS._replace(requests=3, changes=4))
    local = datetime.fromisoformat(wall).replace(tzinfo=ZoneInfo(zone))
    load(rides, tangled_town(chance), chance.choice([None, 47]))
    twins = Twins(rides, db, clock, local.astimezone(UTC) - 3 * DAY - 60 * MINUTE)
    rides.settings.update(horizon=HORIZON)
    if is_timed:
        twins.set_times(Week.wild(chance, zone, ms_of(local)), 45_000 * MS)
    weeks, places = Weeks(twins, db), chance.sample(PLACES, 7)
    twins.plan_with_deadlines([*some_trips(chance, places, range(5), local, is_timed)])
    for number in range(10 if "roads" in CASES[name] else 16):
        weeks.post(a_plan(chance, places, number, local, is_timed))
    weeks.check()

    for round_ in range(3):
        twins.plan_with_deadlines([*some_trips(chance, places, range(5 + 4 * round_, 9 + 4 * round_), local, is_timed)])
        for plan in chance.sample([*weeks.plans.values()], 5):
            if offers := rides.requests.offers(plan.request_id):
                weeks.book(plan, chance.choice([offers[-1].trip_id] * 3 + sorted(twins.model.trips)[:1]))
        for key in chance.sample(sorted(weeks.booked), len(weeks.booked) // 4):
            weeks.cancel(key, by_driver=chance.random() < 0.7)
        twins.check_bookings()
        weeks.check()
    wanted = "beaten trips", "offers of different dates", "partly booked weeks", "insertions", "alerts"
    assert all(weeks.seen[what] for what in wanted), weeks.seen
