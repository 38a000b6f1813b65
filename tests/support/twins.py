"""The service and the brute force side by side. Each event happens to both, and they must agree on what follows."""

from collections import Counter
from dataclasses import asdict, replace
from datetime import timedelta
from decimal import Decimal
from math import inf

import pytest

from sharek import OfferUnavailableError, Request
from tests.support.brute_force import MS, BruteForce, terms_of_driver
from tests.support.ride_model import RideModel, Run, Stop, moment_of, ms_of, on_board

YEAR = timedelta(days=365)


def terms_of(offer):
    """Of the service's offer, or of a row of `sharek.match_at`."""
    names = "driver_id", "wait", "price", "trip_id", "run_date", "depart_at", "pickup_at", "arrive_at"
    return tuple(getattr(offer, name) for name in names)


def expected_terms(insertion):
    run, moments = insertion.run, (insertion.times.start, insertion.pickup_ms, insertion.arrival_ms)
    return run.driver_id, insertion.wait_ms * MS, insertion.price, run.trip_id, run.day, *map(moment_of, moments)


def company_of(insertion):
    """The people who are on board on some leg of the new ride."""
    order = {stop: number for number, stop in enumerate(insertion.stops)}

    def legs(rider):
        return set(range(order.get(Stop(rider, "pickup"), -1), order[Stop(rider, "drop_off")]))

    others = {stop.rider for stop in insertion.run.stops}
    return sum(rider.party_size for rider in others if legs(rider) & legs(insertion.rider))


class Twins:
    """`seen` counts the situations that came up, so that a test can tell that it was not idle."""

    def __init__(self, service, db, clock, now, per_km=1):
        self.service, self.db, self.clock, self.seen = service, db, clock, Counter()
        self.riders, self.prices = {}, {}
        lasting = dict.fromkeys(("silent_after", "clear_after", "offer_lifetime"), YEAR)
        settings = service.settings.update(
            price_per_km=per_km, arrival_m=0, max_snap_m=50_000, one_ride_at_a_time=False, **lasting
        )
        self.model = RideModel(BruteForce(db), None, settings.price_per_km)
        self.set_clock(now)
        self.take_over()

    def take_over(self):
        """The margin, and how far runs are held to keep them apart. Tests of their own judge those."""
        self.model.margin = self.service.settings.get().margin
        query = "SELECT trip_id, day, not_before_ms, not_after_ms FROM sharek._dated_run WHERE trip_id IS NOT NULL"
        held = {(trip_id, day): (first or -inf, last or inf) for trip_id, day, first, last in self.db.execute(query)}
        for key, run in self.model.dated.items():
            run.held = held.get(key, (-inf, inf))

    def set_clock(self, now):
        self.clock.set(now)
        self.model.pass_time(ms_of(now))

    def set_times(self, week, stop_time):
        week.store_in(self.service) if week else self.service.traffic.clear()
        self.service.settings.update(stop_time=stop_time)
        self.model.week, self.model.stop_ms = week, stop_time // MS
        self.model.retime()
        self.take_over()

    @property
    def now(self):
        return moment_of(self.model.now)

    # The fleet

    def plan(self, plans):
        """Those that no road serves are refused."""
        fit = {plan.trip_id: plan for plan in plans if self.model.length_cm(plan.origin, plan.destination) < inf}
        result = self.service.trips.plan_many(plans, skip_bad=True)
        assert [plans[refusal.index] for refusal in result.refused] == [p for p in plans if p.trip_id not in fit]
        self.model.trips |= fit

    def plan_with_deadlines(self, plans):
        """Which of them can meet their deadlines is left to the service, and to tests of their own."""
        refused = self.service.trips.plan_many(plans, skip_bad=True).refused
        assert all(each.code == "no_route" or "arrive_by" in each.message for each in refused)
        left_out = {each.index for each in refused}
        self.model.trips |= {plan.trip_id: plan for index, plan in enumerate(plans) if index not in left_out}

    def register(self, drivers):
        fit = [driver for driver in drivers if self.model.length_cm(driver.origin, driver.destination) < inf]
        assert self.service.drivers.register_many(drivers, skip_bad=True).written == len(fit)
        for d in fit:
            self.model.live[d.driver_id] = Run(d.driver_id, d.origin, d.destination, *terms_of_driver(d), registered=d)

    def move(self, run, location):
        self.service.drivers.move(run.driver_id, location)
        run.location = location

    def unregister(self, run):
        self.service.drivers.unregister(run.driver_id)
        self.model.live.pop(run.driver_id).is_over = True

    def start(self, run):
        driver = self.service.trips.start(run.trip_id, on=run.day)
        assert (driver.id, driver.trip_id) == (run.driver_id, run.trip_id)
        self.seen["starts with riders"] += bool(run.stops)
        self.model.start(run)
        self.take_over()

    def cancel_date(self, run):
        dropped = {id_ for id_, (its_run, _) in self.riders.items() if its_run is run}
        assert {booking.id for booking in self.service.trips.cancel(run.trip_id, on=run.day)} == dropped
        self.riders = {id_: pair for id_, pair in self.riders.items() if id_ not in dropped}
        self.model.cancel_date(run)

    # Matches

    def match(self, request, through=None):
        """The match, and the run behind each driver's offer."""
        match, skyline = (through or self.service).match(**asdict(request)), self.model.skyline(request)
        assert list(map(terms_of, match.offers)) == list(map(expected_terms, skyline)), request
        assert (match.reason is None) == bool(skyline)
        for offer, insertion in zip(match.offers, skyline, strict=True):
            assert round(offer.detour_m * 100) == insertion.added_cm
            assert offer.shared_with == company_of(insertion)
            if insertion.run.stops:
                stops = [(stop.kind, stop.at) for stop in offer.stops if stop.kind in ("pickup", "drop_off")]
                assert stops == [(stop.kind, moment_of(insertion.times.at[stop])) for stop in insertion.stops]
            self._count(insertion, request)
        self.seen["tied offers"] += len({insertion.wait_ms for insertion in skyline}) < len(skyline)
        self.seen["live beside planned"] += len({insertion.run.is_live for insertion in skyline}) == 2
        self.seen["several batches"] += match.work.rings > 2  # Live and planned runs have one each.
        return match, {insertion.run.driver_id: insertion.run for insertion in skyline}

    def _count(self, offer, request):
        run, before = offer.run, self.model.times(offer.run, offer.run.stops)
        self.seen["live offers" if run.is_live else "planned offers"] += 1
        self.seen["offers of a later start"] += offer.times.start > self.model.window(run)[0]
        self.seen["offers with riders on board"] += on_board(run.stops)[0] > 0
        self.seen["offers of a standing car"] += any(before.standing.values())
        self.seen["offers of a late car"] += any(before.at[stop] > stop.due for stop in run.stops)
        self.seen["offers that move the start"] += bool(run.stops) and offer.times.start != before.start
        self.seen["tied insertions"] += sum(it[:2] == offer[:2] for it in self.model.insertions(run, request)) > 1
        if offer.rider.ideal:
            self.seen["live offers by a deadline" if run.is_live else "planned offers by a deadline"] += 1
            self.seen["offers before the ideal" if offer.wait_ms else "offers at the ideal or later"] += 1
        if any(bool(stop.rider.ideal) != bool(offer.rider.ideal) for stop in run.stops):
            self.seen["both kinds of rider in one car"] += 1
        if self.model.due(run) - offer.times.end < 100:
            self.seen["offers on the driver's deadline"] += 1

    def match_in_sql(self, request):
        columns = "driver_id, wait, price, trip_id, run_date, depart_at, pickup_at, arrive_at"
        ends = "ST_Point(%s, %s), ST_Point(%s, %s)"
        who = request.party_size, request.rider_id, list(request.exclude), *[request.ready_at] * bool(request.arrive_by)
        if request.tags or request.requires or not request.skyline:
            call = f"match_with({ends}, %s, %s::numeric, %s, %s, %s, %s, %s, %s, %s, %s, %s)"
            terms = request.max_wait, request.max_price, [*request.tags], [*request.requires], request.skyline
            terms, who = (*terms, request.ready_at, request.arrive_by, request.max_arrival), who[:3]
        elif request.arrive_by:
            call = f"match_by({ends}, %s, %s, %s::numeric, %s, %s, %s, %s)"
            terms = request.arrive_by, request.max_wait, request.max_price
        else:
            call = f"match_at({ends}, %s, %s, %s::numeric, %s, %s, %s, %s)"
            terms = request.ready_at or self.now, request.max_wait, request.max_price, request.max_arrival
        rows = self.db.execute(
            f"SELECT {columns} FROM sharek.{call}",
            [*request.origin, *request.destination, *terms, *who],
        )
        alone = replace(request, max_delay=None)
        answer = [(*row[:5], *(moment_of(ms_of(moment)) for moment in row[5:])) for row in rows]
        assert answer == list(map(expected_terms, self.model.skyline(alone))), alone

    def tightened(self, request: Request, chance):
        """The request with one limit that some run meets exactly, or just misses."""
        if not (offers := self.model.every_offer(request)):
            return request
        offer, less = chance.choice(offers), chance.randrange(2)
        delay_ms = offer.arrival_ms - self.model.direct_arrival(offer.rider, offer.pickup_ms)
        limits = {
            "max_wait": max(0, offer.wait_ms - less) * MS,
            "max_price": max(0, offer.price - less * Decimal("0.001")),
        } | ({"max_delay": max(0, delay_ms - less) * MS} if offer.rider.shares else {})
        if request.arrive_by:
            limits["arrive_by"] = max(self.now, moment_of(offer.arrival_ms - less))
        else:
            limits["max_arrival"] = max(0, offer.arrival_ms - offer.rider.ready - less) * MS
        name = chance.choice(sorted(limits))
        return replace(request, **{name: limits[name]})

    # Bookings

    def book(self, match, run, request):
        """The booking's id, or None if the offer no longer holds."""
        insertion = self.model.offer(run, request)
        if insertion is None:
            with pytest.raises(OfferUnavailableError):
                self.service.bookings.create(match.id, run.driver_id)
            self.seen["refused bookings"] += 1
            return None
        booking = self.service.bookings.create(match.id, run.driver_id)
        assert (booking.wait, booking.trip_id, booking.run_date) == (insertion.wait_ms * MS, run.trip_id, run.day)
        self.seen["shared bookings" if run.stops else "first bookings"] += 1
        self.model.book(insertion, request)
        self.riders[booking.id] = run, insertion.rider
        (self.prices[booking.id],) = (offer.price for offer in match.offers if offer.driver_id == run.driver_id)
        return booking.id

    def is_waiting(self, booking_id):
        run, rider = self.riders[booking_id]
        return Stop(rider, "pickup") in run.stops

    def pick_up(self, booking_id):
        assert self.service.bookings.pick_up(booking_id).pickup_at == self.now
        self.model.pick_up(*self.riders[booking_id])

    def complete(self, booking_id):
        assert self.service.bookings.complete(booking_id).arrive_at == self.now
        self.model.complete(*self.riders.pop(booking_id))

    def cancel(self, booking_id):
        self.service.bookings.cancel(booking_id)
        self.model.cancel(*self.riders.pop(booking_id))
        self.take_over()

    # What must hold at any moment

    def check_bookings(self):
        bookings = {booking.id: booking for booking in self.service.bookings.live()}
        assert bookings.keys() == self.riders.keys()
        for id_, (run, rider) in self.riders.items():
            booking, at = bookings[id_], self.model.times(run, run.stops).at
            assert booking.price == self.prices[id_]
            assert (booking.pickup_by, booking.arrive_by) == (moment_of(rider.pickup_by), moment_of(rider.arrive_by))
            assert booking.state == ("confirmed" if self.is_waiting(id_) else "picked_up")
            if self.is_waiting(id_):
                assert booking.pickup_at == moment_of(at[Stop(rider, "pickup")])
            assert booking.arrive_at == moment_of(at[Stop(rider, "drop_off")])

    def check_itinerary(self, run):
        if run.is_live:
            itinerary = self.service.drivers.itinerary(run.driver_id)
        else:
            itinerary = self.service.trips.itinerary(run.trip_id, on=run.day)
        times, ids = self.model.times(run, run.stops), {rider: id_ for id_, (_, rider) in self.riders.items()}
        loads = on_board(run.stops)
        assert [(stop.kind, stop.booking_id, stop.at, stop.due_at, stop.on_board) for stop in itinerary.stops] == [
            ("start", None, moment_of(times.start), None, loads[0]),
            *(
                (stop.kind, ids[stop.rider], moment_of(times.at[stop]), moment_of(stop.due), load)
                for stop, load in zip(run.stops, loads[1:], strict=True)
            ),
            ("destination", None, moment_of(times.end), moment_of(self.model.due(run)), 0),
        ]
        assert (itinerary.driver_id, itinerary.trip_id, itinerary.run_date) == (run.driver_id, run.trip_id, run.day)
        assert run.max_detour_m is None or run.detour_cm <= run.max_detour_m * 100
