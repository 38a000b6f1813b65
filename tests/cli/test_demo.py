import json
import random
import shlex
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import numpy as np
import pytest

from sharek.simulation.car import SimulatedCar
from sharek.simulation.cars import Cars
from sharek.simulation.demo import Demo
from sharek.simulation.marked import marked
from sharek.simulation.trips import RandomTrips
from sharek.testing.clock import Clock
from sharek.traffic.timing import Timing
from tests.support.networks import grid, load
from tests.support.rides import MINUTE, ask, book, eventually, offered

pytestmark = pytest.mark.slow

ROUNDING = timedelta(milliseconds=100)
SMALL = "--drivers", 60, "--riders", 30, "--duration", "10m", "--json"
CROWDED = "--drivers", 12, "--riders", 60, "--duration", "8m", "--max-price", 12, "--json"


def simulated(cli, *arguments, **where):
    return json.loads(cli("simulate", *arguments, **where).stdout)


def uneven(at):
    """A grid on which each road has a speed of its own in each direction."""
    roads, chance = grid(6, at), np.random.default_rng(1)
    forward, backward = chance.choice([15.0, 40.0, 90.0], (2, len(roads)))
    return replace(roads, forward_kmh=forward, backward_kmh=backward)


@pytest.fixture
def small_demo(blank, monkeypatch, at):
    monkeypatch.setattr("sharek.simulation.demo.DRIVERS", 60)
    monkeypatch.setattr("sharek.simulation.demo.generated_city", lambda: grid(6, at))
    monkeypatch.setattr("sharek.simulation.demo._TICK_S", 0.05)
    return lambda: Demo(blank, [], lambda _: None)


def test_the_demo_shows_three_kinds_of_ride_and_a_staff_and_replaces_only_its_own(blank, blank_url, cli, monkeypatch):
    monkeypatch.setattr("sharek.simulation.demo.DRIVERS", 80)
    cli("demo", url=blank_url)
    shown = cli("demo", "--distances", "memory", url=blank_url).stdout
    assert "drivers out" in shown
    kinds = []
    _, *rides, staff = shown.split("\n$ sharek ")
    assert staff == "shifts seat\n\n" + cli("shifts", "seat", url=blank_url).stdout
    assert 0 < blank.shifts.seat().totals.cars < 12
    for ride in rides:
        command, table = ride.split("\n\n")[:2]
        again = json.loads(cli(*shlex.split(command), "--json", url=blank_url).stdout)["offers"]
        drivers = [line.split()[0] for line in table.splitlines() if line.startswith("demo-")]
        assert drivers == [offer["driver_id"] for offer in again] != []
        kinds.append((any(offer["trip_id"] for offer in again), any(offer["shared_with"] for offer in again)))
    assert kinds == [(False, False), (True, False), (False, True)]
    assert (len(blank.drivers.list()), len(blank.trips.list())) == (80, 160)

    someone = blank.drivers.list()[0]
    blank.drivers.register(someone.location, someone.destination, driver_id="mine")
    assert "never replaces" in cli("demo", url=blank_url, status=1).stderr
    assert len(blank.drivers.list()) == 81


def test_the_demo_leaves_your_network_alone_and_yours_clears_its_drivers(blank, blank_url, cli, monkeypatch, at):
    monkeypatch.setattr("sharek.simulation.demo.DRIVERS", 5)
    cli("demo", url=blank_url)
    cli("shifts", "seat", "--book", url=blank_url)
    assert (load(blank, grid(3, at)).removed_drivers, blank.drivers.list(), blank.trips.list()) == ({}, [], [])
    assert blank.bookings.live() == blank.shifts.list() == []
    assert "never replaces" in cli("demo", url=blank_url, status=1).stderr
    assert blank.network.info().edges == 12


def test_the_demo_has_commuters_at_every_hour_of_the_coming_days(small_demo, blank, at):
    small_demo()
    for hours in range(1, 24 * 7, 5):
        match = ask(blank, at(2, 2), at(3, 3), ready_at=datetime.now(UTC) + timedelta(hours=hours))
        assert any(offer.trip_id for offer in match.offers), hours


def test_the_moving_demo_carries_riders_and_serves_one_who_joins_them(small_demo, blank, blank_url):
    clock = Clock(blank_url)
    clock.set(clock.now)

    def has_become(booking, state):
        clock.advance(timedelta(seconds=10))
        return blank.bookings.get(booking.id).state == state

    with small_demo().moving():
        carried = eventually(lambda: [booking for booking in blank.bookings.live() if booking.state == "picked_up"])
        itineraries = (blank.drivers.itinerary(booking.driver_id) for booking in carried)
        longest = max(itineraries, key=lambda itinerary: itinerary.route.length_m)
        ends = (longest.route.line.interpolate(share, normalized=True).coords[0] for share in (0.3, 0.6))
        others = [driver.id for driver in blank.drivers.list() if driver.id != longest.driver_id]
        match = ask(blank, *ends, max_delay=5 * MINUTE, exclude=others)
        assert [offer.shared_with for offer in match.offers] == [1]
        joined = blank.bookings.create(match.id, longest.driver_id)
        eventually(lambda: has_become(joined, "completed"))
    assert blank.bookings.live() == []


def test_a_simulation_is_seeded_and_leaves_the_real_fleet_and_log_as_they_were(service, at, cli, db):
    def stored():
        tables = "driver", "match_log", "offer_log", "booking", "_stop", "_driver_memo"
        return [db.execute(f"SELECT t::text FROM sharek.{table} AS t ORDER BY 1").fetchall() for table in tables]

    service.drivers.register(at(2, 6), at(5, 6), driver_id="booked")
    book(service, at(2, 5), at(5, 5))
    service.drivers.register(at(5, 5), at(9, 9), driver_id="free")
    before = stored()
    first, second, other = (simulated(cli, *SMALL, "--max-delay", "5m", "--seed", seed) for seed in (1, 1, 2))
    assert first == second != other
    assert first["served"] + sum(first["unserved"].values()) == 30
    assert 0 < first["completed"] <= first["served"]
    assert first["mean_wait_s"] <= 300
    assert stored() == before


def test_simulated_and_real_drivers_never_meet(service, at, db):
    apart = marked(service, {"sharek.simulation": str(uuid4())})
    apart.drivers.register(at(2, 5), at(5, 5), driver_id="simulated")
    service.drivers.register(at(2, 6), at(5, 6), driver_id="real")
    assert offered(ask(apart, at(2, 5), at(5, 5))) == [("simulated", 0, 3)]
    assert offered(ask(service, at(2, 5), at(5, 5))) == [("real", 100, 5)]
    assert db.execute("SELECT id FROM sharek.fleet").fetchall() == [("real",)]
    assert db.execute("SELECT sum(requests) FROM sharek.demand_by_hour").fetchone() == (1,)


@pytest.mark.parametrize("speed_kmh", [36, None])
def test_cars_that_drive_as_planned_break_no_promise_and_slow_ones_do(blank, blank_url, cli, at, speed_kmh):
    load(blank, uneven(at), speed_kmh)
    alone, sharing, strict, slow = (
        simulated(cli, *CROWDED, *more, url=blank_url)
        for more in ([], ["--max-delay", "3m"], ["--max-delay", "0s"], ["--max-delay", "3m", "--slowdown", 2])
    )
    assert [run["promises_broken"] for run in (alone, sharing, strict)] == [0, 0, 0]
    assert (alone["shared"], alone["occupancy"], alone["promises"]) == (0, 1, alone["served"])
    assert sharing["promises"] == 2 * sharing["served"] > 2 * alone["served"]
    assert sharing["shared"] > 5
    assert 1 < sharing["occupancy"] <= 3
    assert 0 < slow["promises_broken"] < slow["promises"]


@pytest.mark.parametrize("speed_kmh", [47, None])
def test_cars_that_drive_as_the_traffic_says_break_no_promise_or_deadline(blank, blank_url, cli, at, speed_kmh):
    load(blank, uneven(at), speed_kmh)
    Clock(blank_url).set(datetime(2036, 3, 10, 7, 56, tzinfo=UTC))
    blank.traffic.set({"mon": {7: 0.71, 8: 2.13} if speed_kmh else {7: 2.13, 8: 0.71}}, time_zone="UTC")
    blank.settings.update(stop_time=timedelta(seconds=20))
    deadlines = "--arrive-within", "14m", "--max-wait", "10m"
    *kept, slow = (
        simulated(cli, *CROWDED, *more, url=blank_url)
        for more in (["--max-delay", "1m"], deadlines, [*deadlines, "--max-delay", "2m"], [*deadlines, "--slowdown", 2])
    )
    assert [(run["promises_broken"], run["promises"]) for run in kept] == [(0, 2 * run["served"]) for run in kept]
    assert min(kept[1]["served"], kept[2]["shared"], slow["promises_broken"]) > 1


def test_started_commutes_keep_their_drivers_and_their_riders_deadlines(blank, at):
    load(blank, uneven(at))
    eight, marks, chance = datetime(2036, 3, 10, 8, tzinfo=UTC), {}, random.Random(1)
    service, timing = marked(blank, marks), {"max_wait": 10 * MINUTE, "max_delay": 4 * MINUTE, "max_price": 100}
    marks["sharek.now"] = (eight - 60 * MINUTE).isoformat()
    service.traffic.set({"mon": {7: 1.7, 8: 2.13}}, time_zone="UTC")
    service.settings.update(stop_time=timedelta(seconds=45))
    due = {f"t{n}": eight + chance.randrange(15) * MINUTE for n in range(6)}
    for name, arrive_by in due.items():
        service.trips.plan(
            at(0, chance.randrange(6)), at(5, 5), trip_id=name, depart_at=eight - 40 * MINUTE, arrive_by=arrive_by
        )
    for _ in range(25):
        origin, arrive_by = at(chance.randrange(5), chance.randrange(6)), eight + chance.randrange(20) * MINUTE
        if (match := ask(service, origin, at(5, 5), arrive_by=arrive_by, **timing)).offers:
            service.bookings.create(match.id, match.offers[0].driver_id)
    bookings = service.bookings.live()
    for name, arrive_by in due.items():
        marks["sharek.now"] = (eight - 60 * MINUTE).isoformat()
        marks["sharek.now"] = service.trips.itinerary(name).stops[0].at.isoformat()
        service.trips.start(name)
        with service._database.transaction() as session:
            stops = session.rows("itinerary", driver_id=name, trip_id=None, day=None)
            car = SimulatedCar(session, stops, Timing(**session.value("timing")), 1)
        promised = {booking.id: booking for booking in bookings}
        for visit in car.visits(None):
            booking = promised[visit.booking_id]
            assert visit.at <= (booking.pickup_by if visit.kind == "pickup" else booking.arrive_by) + ROUNDING
        assert car.is_there(arrive_by + ROUNDING)
    assert len(bookings) > 10


def test_no_report_makes_a_car_look_late_or_early(blank, at):
    load(blank, uneven(at))
    start, marks = datetime.now(UTC).replace(microsecond=0), {}
    apart = marked(blank, marks)

    def set_clock(moment):
        marks["sharek.now"] = moment.isoformat()

    def arrivals():
        return {driver.id: apart.drivers.itinerary(driver.id).stops[-1].at for driver in apart.drivers.list()}

    set_clock(start)
    cars = Cars(apart, RandomTrips(apart, 1), 8, "car-", set_clock)
    planned = arrivals()
    for step in range(1, 8):
        cars.advance(start + step * timedelta(seconds=23))
        errors = [abs(at - planned[name]) for name, at in arrivals().items() if name in planned]
        assert max(errors) < timedelta(milliseconds=10)


def test_a_simulation_sweeps_no_real_driver_and_ends_no_real_booking(service, at, cli, sharek_clock):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="silent")
    booking = book(service, at(2, 5), at(5, 5))
    sharek_clock.advance(timedelta(days=30))
    simulated(cli, "--drivers", 5, "--riders", 5, "--duration", "1m", "--json")
    assert service.bookings.get(booking.id).state == "confirmed"
    assert service.maintain().silent_drivers == 1


def test_simulated_drivers_are_not_counted_in_the_phases(service, at, db):
    apart = marked(service, {"sharek.simulation": str(uuid4())})
    for number in range(20):
        apart.drivers.register(at(2, 5), at(5, 5), driver_id=f"simulated-{number}")
    service.drivers.register(at(2, 6), at(5, 6), driver_id="real")
    db.execute("ANALYZE sharek.driver, sharek._trip")
    for asker in service, apart:
        ask(asker, at(2, 5), at(5, 5))
    counted = db.execute("SELECT mean_drivers_in, mean_drivers_out FROM sharek.phases_by_hour WHERE phase = 1")
    assert counted.fetchall() == [(1, 1)]


def test_what_a_killed_simulation_leaves_blocks_nothing_and_is_cleared_in_time(small_demo, blank, blank_url, at):
    small_demo()
    killed = marked(blank, {"sharek.simulation": str(uuid4())})
    killed.drivers.register(at(1, 1), at(4, 1), driver_id="left-behind")
    killed.bookings.pick_up(book(killed, at(2, 1), at(3, 1)).id)
    small_demo()
    Clock(blank_url).advance(timedelta(days=3))
    blank.maintain()
    assert (killed.drivers.list(), killed.bookings.live()) == ([], [])
