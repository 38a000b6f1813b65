import csv
import json
import random
import sys
from collections import Counter
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import Point, Sharek
from sharek.files.drivers import DriverFile
from sharek.files.output import plain
from sharek.files.shifts import ShiftFile
from sharek.model import WEEKDAYS
from sharek.testing.clock import Clock
from tests.support.brute_force import BruteForce, quotes_of
from tests.support.cities import assert_a_sample_is_right_on_roads, assert_command_line_is_right, requests_of
from tests.support.programs import SHAREK, require, run
from tests.support.rides import MINUTE, ask
from tests.support.seeded import a_request, a_trip
from tests.support.twins import Twins

SUNDAY = datetime(2036, 3, 30, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))  # The clocks went forward in the night.


@pytest.fixture(scope="module")
def roads(shared_data, sharek_new_database):
    """The URL of a database with the roads alone, to be copied."""
    with Sharek.connect(url := sharek_new_database()) as service:
        service.network.import_files(shared_data / "milan" / "milan.osm.pbf")
    return url


@pytest.fixture
def url(roads, copy_of):
    return copy_of(roads)


@pytest.fixture
def milan(url):
    with Sharek.connect(url) as service:
        yield service


def test_milan_from_openstreetmap_equals_brute_force(shared_data, milan, url):
    city, network = shared_data / "milan", milan.network.info()
    assert (network.speed_kmh, network.one_way_edges > 10_000) == (None, True)
    milan.drivers.import_file(city / "drivers.csv", skip_bad=True)
    trips = {driver.id: round(driver.trip_m * 100) for driver in milan.drivers.list()}
    drivers = [driver for _, driver in DriverFile(city / "drivers.csv") if driver.driver_id in trips]
    assert len(drivers) > 1900
    with psycopg.connect(url, autocommit=True) as db, Sharek.connect(url, distances="roads") as on_roads:
        truth, offers = BruteForce(db), 0
        for driver in random.Random(1).sample(drivers, 40):
            assert trips[driver.driver_id] == truth.length_cm(driver.origin, driver.destination)
        for number, (_, request) in enumerate(requests_of(city, "tight")[:25] + requests_of(city, "wide")[:25]):
            limits = {"max_wait": request.max_wait, "max_price": request.max_price}
            match = ask(milan if number % 15 else on_roads, request.origin, request.destination, **limits)
            assert quotes_of(match) == truth.offers(drivers, request, trips=trips)
            offers += len(match.offers)
    assert offers > 100


def test_trips_in_milan_are_lawful_for_drivers_and_riders(shared_data, milan):
    city = shared_data / "milan"
    assert milan.network.info().restrictions > 500
    with (city / "lawful-trips.csv").open() as file:
        trips = list(csv.DictReader(file))
    assert len(trips) == 300
    wrong = []
    for trip in trips:
        ends = [Point(float(trip[f"{end}_lon"]), float(trip[f"{end}_lat"])) for end in ("origin", "destination")]
        driver = milan.drivers.register(*ends, driver_id="d")
        match = ask(milan, *ends, max_price=100)
        lengths = driver.trip_m, match.offers[0].rider_trip_m, milan.route(match, "d").ride.length_m
        if not all(float(trip["least_m"]) - 1 <= length <= float(trip["most_m"]) + 1 for length in lengths):
            wrong.append((trip, lengths))
    assert wrong == []


@pytest.fixture(params=["database", "memory"])
def twins(request, connects, url):
    with connects[request.param](url) as service, psycopg.connect(url, autocommit=True) as db:
        yield Twins(service, db, Clock(url), SUNDAY - timedelta(9))


def test_planned_and_shared_rides_in_milan_equal_brute_force(shared_data, twins):
    city, chance = shared_data / "milan", random.Random(1)
    drivers = [driver for _, driver in DriverFile(city / "drivers.csv")]
    trips = [
        a_trip(chance, [d.origin, d.destination], f"t{n}", d.driver_id, SUNDAY + chance.randrange(20) * MINUTE)
        for n, d in enumerate(drivers[:40])
    ]
    twins.plan([replace(trip, tags=("staff",) * (n % 2)) for n, trip in enumerate(trips)])
    twins.set_clock(SUNDAY)
    twins.register(drivers[40:50])
    for number, (_, row) in enumerate(requests_of(city, "wide")[:30]):
        request = a_request(chance, [row.origin, row.destination], SUNDAY + number * MINUTE / 2, number % 5 > 0)
        request = replace(request, max_price=Decimal(40), max_arrival=None)
        if number % 3 == 0:
            twins.match(replace(request, skyline=False, requires=("staff",) * (number % 2)))
        match, runs = twins.match(request)
        twins.match_in_sql(request)
        if runs:
            twins.book(match, max(runs.values(), key=lambda run: len(run.stops)), request)
    twins.check_bookings()
    for booked in twins.model.booked_runs():
        twins.check_itinerary(booked)
    assert min(twins.seen[what] for what in ("planned offers", "live offers", "shared bookings")) >= 3, twins.seen


def test_milan_from_osm2pgrouting_gives_the_expected_answers(shared_data, own_server, tmp_path):
    city, url, sharek = shared_data / "milan", own_server.url, (SHAREK, "--database", own_server.url)
    loader = Path(require("osm2pgrouting"))
    run(*sharek, "init")
    run(require("osmium"), "cat", city / "milan.osm.pbf", "-o", tmp_path / "milan.osm")
    cars = loader.parents[1] / "share/osm2pgrouting/mapconfig_for_cars.xml"
    where = "-h", own_server.socket_folder(), "-p", 5432, "-U", "postgres", "-d", "sharek"
    run(loader, "-f", tmp_path / "milan.osm", "-c", cars, *where)
    run(*sharek, "network", "adopt", "ways", "--speed-kmh", 40)
    run(*sharek, "drivers", "import", city / "drivers.csv")
    for kind in ("tight", "wide"):
        assert_command_line_is_right(url, city, kind)
        assert_command_line_is_right(url, city, kind, "--distances", "memory", SHAREK_HOME=tmp_path / "home")
        assert_a_sample_is_right_on_roads(url, city, kind, tmp_path, every=100)
    assert_a_staff_is_seated_well(url, shared_data, tmp_path)
    assert_sick_calls_are_mended(url, shared_data, tmp_path)


def assert_a_staff_is_seated_well(url, shared_data, tmp_path):
    """By the data's own checker, against its best known seating; and over five like days, in turns."""
    folder, sharek = shared_data / "staff", (SHAREK, "--database", url)
    roster, best = (
        folder / "roster-milan-80.csv",
        json.loads((folder / "expected-milan-80.json").read_text())["best_known"],
    )
    run(*sharek, "config", "set", "stop_time", "45s")
    run(*sharek, "traffic", "import", folder / "traffic.csv")
    run(*sharek, "shifts", "import", roster)
    (tmp_path / "seating.json").write_text(run(*sharek, "shifts", "seat", "--book", "--json"))
    score = json.loads(run(sys.executable, shared_data / "check-plan", url, roster, tmp_path / "seating.json"))
    assert (score["faults"], score["unserved"], score["cars"]) == (0, best["unserved"], best["cars"])
    assert score["km"] <= 1.04 * best["km"]
    with Sharek.connect(url) as service:
        plans = [plan for _, plan in ShiftFile(roster)]
        until = plans[0].arrive_by.date() + timedelta(days=4)
        service.shifts.post_many(replace(plan, weekdays=WEEKDAYS, until=until) for plan in plans)
        week = service.shifts.seat()
    drives = Counter(car.driver_id for car in week.cars if car.way == "in")
    assert week.totals.cars == 5 * best["cars"]
    assert sum(drives[plan.person_id] == 5 for plan in plans if plan.role == "either") <= 20


def assert_sick_calls_are_mended(url, shared_data, tmp_path):
    """The staff of 600, two weeks later."""
    roster, later, chance = tmp_path / "roster.csv", {"since": date(2036, 3, 18)}, random.Random(1)
    text = (
        (shared_data / "staff/roster-milan-600.csv").read_text().replace("03-04T", "03-18T").replace("03-05T", "03-19T")
    )
    roster.write_text(text)
    with Sharek.connect(url) as service:
        service.shifts.import_file(roster)
        first = now = service.shifts.book(service.shifts.seat(time_limit=timedelta(seconds=4), **later))
        sick, hit = set(), set()
        for _ in range(10):
            car = chance.choice([car for car in now.cars if car.rider_ids])
            sick.add(car.driver_id)
            hit |= {rider for each in now.cars if each.driver_id == car.driver_id for rider in each.rider_ids}
            service.shifts.cancel(car.shift_id)
            now = service.shifts.seating(**later)
    lost = {each.person_id for each in now.unserved} - {each.person_id for each in first.unserved}
    assert (lost <= hit, len(lost) < len(hit) / 5) == (True, True)
    roster.write_text("\n".join(line for line in text.splitlines() if line.partition(",")[0] not in sick))
    (tmp_path / "seating.json").write_text(json.dumps(plain(now)))
    assert (
        json.loads(run(sys.executable, shared_data / "check-plan", url, roster, tmp_path / "seating.json"))["faults"]
        == 0
    )
