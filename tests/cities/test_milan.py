import csv
import random
from pathlib import Path

import psycopg
import pytest

from sharek import Point, Sharek
from sharek.files.drivers import DriverFile
from tests.support.brute_force import BruteForce, quotes_of
from tests.support.cities import assert_a_sample_is_right_on_roads, assert_command_line_is_right, requests_of
from tests.support.programs import SHAREK, require, run
from tests.support.rides import ask


@pytest.mark.parametrize("speed_kmh", [None, 40])
def test_milan_from_openstreetmap_equals_brute_force(shared_data, blank, blank_url, speed_kmh):
    city = shared_data / "milan"
    network = blank.network.import_files(city / "milan.osm.pbf", speed_kmh=speed_kmh).network
    assert (network.speed_kmh, network.one_way_edges > 10_000) == (speed_kmh, True)
    blank.drivers.import_file(city / "drivers.csv", skip_bad=True)
    trips = {driver.id: round(driver.trip_m * 100) for driver in blank.drivers.list()}
    drivers = [driver for _, driver in DriverFile(city / "drivers.csv") if driver.driver_id in trips]
    assert len(drivers) > 1900
    with psycopg.connect(blank_url, autocommit=True) as db, Sharek.connect(blank_url, distances="roads") as on_roads:
        truth, offers = BruteForce(db), 0
        for driver in random.Random(1).sample(drivers, 100):
            assert trips[driver.driver_id] == truth.length_cm(driver.origin, driver.destination)
        for number, (_, request) in enumerate(requests_of(city, "tight")[:30] + requests_of(city, "wide")[:30]):
            limits = {"max_wait": request.max_wait, "max_price": request.max_price}
            match = ask(blank if number % 10 else on_roads, request.origin, request.destination, **limits)
            assert quotes_of(match) == truth.offers(drivers, request, trips=trips)
            offers += len(match.offers)
    assert offers > 100


def test_trips_in_milan_are_lawful_for_drivers_and_riders(shared_data, blank):
    city = shared_data / "milan"
    assert blank.network.import_files(city / "milan.osm.pbf").network.restrictions > 500
    with (city / "lawful-trips.csv").open() as file:
        trips = list(csv.DictReader(file))
    assert len(trips) == 300
    wrong = []
    for trip in trips:
        ends = [Point(float(trip[f"{end}_lon"]), float(trip[f"{end}_lat"])) for end in ("origin", "destination")]
        driver = blank.drivers.register(*ends, driver_id="d")
        match = ask(blank, *ends, max_price=100)
        lengths = driver.trip_m, match.offers[0].rider_trip_m, blank.route(match, "d").ride.length_m
        if not all(float(trip["least_m"]) - 1 <= length <= float(trip["most_m"]) + 1 for length in lengths):
            wrong.append((trip, lengths))
    assert wrong == []


def test_milan_from_osm2pgrouting_gives_the_expected_answers(shared_data, own_server, tmp_path):
    city, url, sharek = shared_data / "milan", own_server.url, (SHAREK, "--database", own_server.url)
    loader = Path(require("osm2pgrouting"))
    run(*sharek, "init")
    run(require("osmium"), "cat", city / "milan.osm.pbf", "-o", tmp_path / "milan.osm")
    cars = loader.parents[1] / "share/osm2pgrouting/mapconfig_for_cars.xml"
    where = "-h", own_server.socket_folder(), "-p", 5432, "-U", "postgres", "-d", "sharek"
    run(loader, "-f", tmp_path / "milan.osm", "-c", cars, *where)
    with psycopg.connect(url) as db:
        is_version_2 = "the_geom" in [column.name for column in db.execute("TABLE ways LIMIT 0").description]
        db.execute(
            'CREATE TABLE "Strade" AS SELECT source AS da, target AS a, cost AS andata, reverse_cost AS ritorno, '
            f"ST_Transform({'the_geom' if is_version_2 else 'geom'}, 32632) AS linea FROM ways"
        )
    named = "--source-column=da", "--target-column=a", "--cost-column=andata", "--reverse-cost-column=ritorno"
    for table in (["ways"], ['"Strade"', *named]):
        run(*sharek, "network", "adopt", *table, "--speed-kmh", 40)
        run(*sharek, "drivers", "import", city / "drivers.csv")
        for kind in ("tight", "wide"):
            assert_command_line_is_right(url, city, kind)
    for kind in ("tight", "wide"):
        assert_command_line_is_right(url, city, kind, "--distances", "memory", SHAREK_HOME=tmp_path / "home")
        assert_a_sample_is_right_on_roads(url, city, kind, tmp_path, every=100)
