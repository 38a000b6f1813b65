import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import cycle
from typing import get_args
from zoneinfo import ZoneInfo

import psycopg
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sharek.model import Distances
from tests.support.networks import load, networks, points_on
from tests.support.rides import MINUTE, forget_activity
from tests.support.seeded import PLACES, a_driver, a_request, a_trip, by_deadline, tagged, tangled_town, with_deadline
from tests.support.twins import Twins
from tests.support.week import Week

DAY = timedelta(days=1)
OTHER_ZONES = [ZoneInfo(name) for name in ("Asia/Kathmandu", "Pacific/Kiritimati", "Pacific/Pago_Pago", "UTC")]
# A zone, and what its clocks show as the moment comes.
MOMENTS = {
    "midnight": ("Europe/Rome", "2036-01-16T00:00"),
    "the week's end": ("America/Los_Angeles", "2036-01-21T00:00"),
    "the week's end in UTC": ("UTC", "2036-01-21T00:00"),
    "clocks go forward": ("Europe/Rome", "2036-03-30T02:00"),
    "clocks go back": ("Europe/Rome", "2036-10-26T02:59"),
    "half an hour forward": ("Australia/Lord_Howe", "2036-10-05T02:00"),
    "half an hour back": ("Australia/Lord_Howe", "2036-04-06T01:59"),
    "forward from midnight": ("America/Santiago", "2036-09-07T00:00"),
    "back from midnight": ("America/Santiago", "2036-04-05T23:59"),
    "forward into the next date": ("America/Nuuk", "2036-03-29T23:00"),
}


def fill(twins, chance, places, local, trips, spread, deadlines=False):
    """Trips that leave within `spread` minutes of a time on the wall, some in other zones, and several to a driver."""
    plans = []
    for number in range(trips):
        zone = chance.choice(OTHER_ZONES) if number % 4 == 0 else local.tzinfo
        depart_at = local.astimezone(zone).replace(minute=local.minute // 5 * 5)
        depart_at += chance.randrange(-spread, spread + 1, 5) * MINUTE
        plans.append(a_trip(chance, places, f"t{number}", f"d{chance.randrange(trips // 2)}", depart_at))
    twins.plan_with_deadlines([with_deadline(chance, plan) for plan in plans]) if deadlines else twins.plan(plans)
    twins.set_clock(local.astimezone(UTC) - 30 * MINUTE)
    twins.register([a_driver(chance, places, f"d{number}") for number in range(trips // 6)])


def compare(twins, chance, request):
    for asked in (request, twins.tightened(request, chance)):
        match, runs = twins.match(asked)
        twins.match_in_sql(asked)
    return match, runs, asked


@pytest.mark.parametrize(("name", "connect"), [*zip(MOMENTS, cycle(get_args(Distances)))], indirect=["connect"])
def test_planned_rides_equal_brute_force_about_an_odd_moment(rides, db, sharek_clock, tiny_rings, name):
    chance, (zone, wall) = random.Random(name), MOMENTS[name]
    local = datetime.fromisoformat(wall).replace(tzinfo=ZoneInfo(zone))
    moment = local.astimezone(UTC)
    load(rides, tangled_town(chance), chance.choice([None, None, 47]))
    twins = Twins(rides, db, sharek_clock, moment - 9 * DAY)
    fill(twins, chance, PLACES, local, trips=120, spread=70)

    for minutes in range(-30, 75, 3):
        days = chance.choice([0, 0, 0, 0, 0, 0, 1, 7])
        compare(twins, chance, a_request(chance, PLACES, moment + minutes * MINUTE + days * DAY, shares=False))
    for minutes in range(-20, 70, 15):
        twins.set_clock(moment + minutes * MINUTE)
        compare(twins, chance, a_request(chance, PLACES, chance.choice([None, twins.now - MINUTE]), shares=False))
    assert twins.seen["planned offers"] > 40
    assert all(twins.seen[what] for what in ("offers of a later start", "live offers", "several batches")), twins.seen


@pytest.mark.parametrize(
    ("name", "connect"),
    [
        ("midnight", "roads"),
        ("the week's end", "database"),
        ("clocks go forward", "memory"),
        ("clocks go back", "database"),
        ("half an hour back", "memory"),
    ],
    indirect=["connect"],
)
def test_traffic_holds_and_deadlines_equal_brute_force_about_an_odd_moment(rides, db, sharek_clock, tiny_rings, name):
    chance, (zone, wall) = random.Random(name), MOMENTS[name]
    local = datetime.fromisoformat(wall).replace(tzinfo=ZoneInfo(zone))
    moment = local.astimezone(UTC)
    load(rides, tangled_town(chance), chance.choice([None, None, 47]))
    twins = Twins(rides, db, sharek_clock, moment - 9 * DAY)
    fill(twins, chance, PLACES, local, trips=48, spread=40, deadlines=True)
    twins.set_times(Week.wild(chance, zone, twins.model.now), timedelta(seconds=chance.choice([0, 45, 120])))

    wanted = "planned offers by a deadline", "live offers by a deadline", "offers before the ideal", "first bookings"
    for minutes in range(-30, 240, 3):
        if minutes >= 45 and all(twins.seen[what] for what in wanted):
            break
        twins.set_clock(moment + (minutes // 15 * 15) * MINUTE)
        request = a_request(chance, PLACES, moment + minutes * MINUTE, shares=chance.random() < 0.7)
        match, runs, request = compare(twins, chance, by_deadline(chance, request, twins.now))
        if runs and request.max_delay is not None:
            twins.book(match, max(runs.values(), key=lambda run: len(run.stops)), request)
        twins.check_bookings()
    for run in twins.model.booked_runs():
        twins.check_itinerary(run)
    assert all(twins.seen[what] for what in wanted), twins.seen


def test_tags_and_every_offer_equal_brute_force(rides, db, sharek_clock, tiny_rings):
    chance, local = random.Random(2), datetime(2036, 3, 10, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))
    load(rides, tangled_town(chance))
    twins = Twins(rides, db, sharek_clock, local - 9 * DAY)
    trips = [a_trip(chance, PLACES, f"t{n}", f"d{n % 20}", local + n % 5 * 5 * MINUTE) for n in range(30)]
    twins.plan([tagged(chance, trip) for trip in trips])
    twins.set_clock(local)
    twins.register([tagged(chance, a_driver(chance, PLACES, f"d{n}")) for n in range(15, 30)])
    sizes = {True: [], False: []}
    for number in range(24):
        request = a_request(chance, PLACES, local + chance.choice([0, 3, 15]) * MINUTE, shares=number % 3 > 0)
        request = replace(tagged(chance, by_deadline(chance, request, twins.now)), skyline=number % 2 == 0)
        match, runs = twins.match(request)
        twins.match_in_sql(request)
        sizes[request.skyline].append(len(match.offers))
        if runs and request.max_delay is not None:
            twins.book(match, runs[match.offers[-1].driver_id], request)
    assert max(sizes[False]) > 2 * max(sizes[True]) > 0
    assert all(twins.seen[what] for what in ("live offers", "planned offers", "first bookings")), twins.seen


def test_planned_and_shared_rides_equal_brute_force_in_the_callers_transaction(
    rides, db, sharek_url, sharek_clock, tiny_rings
):
    chance, local = random.Random(1), datetime(2036, 3, 9, 23, 55, tzinfo=ZoneInfo("Europe/Rome"))
    load(rides, tangled_town(chance))
    twins = Twins(rides, db, sharek_clock, local - 9 * DAY)
    fill(twins, chance, PLACES, local, trips=24, spread=20)
    twins.set_clock(local - 10 * MINUTE)
    with psycopg.connect(sharek_url) as caller:
        caller.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        for number in range(30):
            request = a_request(chance, PLACES, twins.now + chance.choice([0, 3, 15]) * MINUTE, shares=number % 4 > 0)
            match, runs = twins.match(request, through=rides.within(caller))
            caller.commit()
            if runs and number % 2:
                twins.book(match, runs[match.offers[-1].driver_id], request)
    assert twins.seen["shared bookings"]
    assert twins.seen["live beside planned"]


@settings(max_examples=settings().max_examples // 3)
@given(networks(rules=True), st.integers(0, 2**32), st.data())
def test_planned_and_shared_rides_equal_brute_force_on_random_networks(
    rides, db, sharek_clock, tiny_rings, roads, seed, data
):
    chance, local = random.Random(seed), datetime(2036, 3, 9, 23, 55, tzinfo=ZoneInfo("Europe/Rome"))
    forget_activity(rides)
    load(rides, roads, chance.choice([None, None, 47]))
    places = data.draw(st.lists(points_on(db), min_size=5, max_size=12))
    twins = Twins(rides, db, sharek_clock, local - 9 * DAY, per_km=chance.choice(["1", "0.07", "250"]))
    is_timed = chance.random() < 0.5
    fill(twins, chance, places, local, trips=12, spread=10, deadlines=is_timed)
    twins.set_clock(local - 5 * MINUTE)
    twins.set_times(Week.wild(chance, "Europe/Rome", twins.model.now) if is_timed else None, is_timed * MINUTE / 3)
    for number in range(8):
        request = a_request(chance, places, twins.now + chance.choice([0, 1, 12]) * MINUTE, shares=number % 4 > 0)
        request = by_deadline(chance, request, twins.now) if is_timed else request
        match, runs, request = compare(twins, chance, request)
        if runs and request.max_delay is not None:
            twins.book(match, runs[chance.choice(sorted(runs))], request)
    twins.check_bookings()
    for run in twins.model.booked_runs():
        twins.check_itinerary(run)
