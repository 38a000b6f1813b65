"""Real cities, against answers that were found independently."""

import json
import random
from pathlib import Path

import psycopg
import pytest

from sharek import Sharek
from sharek.files.drivers import DriverFile
from sharek.files.requests import RequestFile
from tests.support.brute_force import BruteForce, quotes_of, sql_offers
from tests.support.http import serving, trip
from tests.support.programs import SHAREK, require, run
from tests.support.rides import ask

KINDS = pytest.mark.parametrize("kind", ["tight", "wide"])


def requests_of(city, kind):
    return [row for _, row in RequestFile(city / f"requests-{kind}.csv")]


def assert_expected(city, kind, lines):
    """Within the rounding that the expected answers allow for."""

    def offers(rows, near):
        return {
            row["request_id"]: [(o["driver_id"], near(o["wait_s"], 0.2), near(o["price"], 0.01)) for o in row["offers"]]
            for row in rows
        }

    expected = map(json.loads, (city / f"expected-{kind}.jsonl").read_text().splitlines())
    assert offers(lines, lambda value, _: value) == offers(
        expected, lambda value, slack: pytest.approx(value, abs=slack)
    )


def assert_command_line_is_right(url, city, kind):
    printed = run(SHAREK, "match", "--requests", city / f"requests-{kind}.csv", "--json", "--database", url)
    assert_expected(city, kind, map(json.loads, printed.splitlines()))


@pytest.fixture(scope="module")
def san_francisco(shared_data, sharek_new_database):
    city, url = shared_data / "san-francisco", sharek_new_database()
    with Sharek.connect(url) as service:
        service.network.import_files(*city.glob("*.zip"))
        assert service.drivers.import_file(city / "drivers.csv").written == 10_000
    return url, city


@KINDS
def test_san_francisco_from_the_command_line(san_francisco, kind):
    assert_command_line_is_right(*san_francisco, kind)


@KINDS
def test_san_francisco_in_sql(san_francisco, kind):
    url, city = san_francisco
    with psycopg.connect(url) as db:
        db.read_only = True
        answers = {id_: sql_offers(db, request) for id_, request in requests_of(city, kind)}
    lines = [
        {
            "request_id": id_,
            "offers": [{"driver_id": d, "wait_s": w.total_seconds(), "price": float(p)} for w, d, p in quotes],
        }
        for id_, quotes in answers.items()
    ]
    assert_expected(city, kind, lines)


@KINDS
def test_san_francisco_over_http(san_francisco, cli, tmp_path, kind):
    url, city = san_francisco
    with serving(url, cli("keys", "create", kind, url=url).stdout.strip(), tmp_path / "log") as (api, _):
        lines = []
        for id_, r in requests_of(city, kind):
            body = trip(r.origin, r.destination, max_wait_s=r.max_wait.total_seconds(), max_price=float(r.max_price))
            lines.append({"request_id": id_} | api.post("/v1/matches", json=body).json())
    assert_expected(city, kind, lines)


@pytest.mark.parametrize("speed_kmh", [None, 40])
def test_milan_from_openstreetmap_equals_brute_force(shared_data, blank, blank_url, speed_kmh):
    city = shared_data / "milan"
    network = blank.network.import_files(city / "milan.osm.pbf", speed_kmh=speed_kmh).network
    assert (network.speed_kmh, network.one_way_edges > 10_000) == (speed_kmh, True)
    blank.drivers.import_file(city / "drivers.csv", skip_bad=True)
    trips = {driver.id: round(driver.trip_m * 100) for driver in blank.drivers.list()}
    drivers = [driver for _, driver in DriverFile(city / "drivers.csv") if driver.driver_id in trips]
    assert len(drivers) > 1900
    with psycopg.connect(blank_url, autocommit=True) as db:
        truth, offers = BruteForce(db), 0
        for driver in random.Random(1).sample(drivers, 100):
            assert trips[driver.driver_id] == truth.length_cm(driver.origin, driver.destination)
        for _, request in requests_of(city, "tight")[:30] + requests_of(city, "wide")[:30]:
            match = ask(
                blank, request.origin, request.destination, max_wait=request.max_wait, max_price=request.max_price
            )
            assert quotes_of(match) == truth.offers(drivers, request, trips=trips)
            offers += len(match.offers)
    assert offers > 100


def test_milan_from_osm2pgrouting_gives_the_expected_answers(shared_data, own_server, tmp_path):
    city, url, sharek = shared_data / "milan", own_server.url, (SHAREK, "--database", own_server.url)
    loader = Path(require("osm2pgrouting"))
    run(*sharek, "init")
    run(require("osmium"), "cat", city / "milan.osm.pbf", "-o", tmp_path / "milan.osm")
    cars = loader.parents[1] / "share/osm2pgrouting/mapconfig_for_cars.xml"
    where = "-h", own_server.socket_folder(), "-p", 5432, "-U", "postgres", "-d", "sharek"
    run(loader, "-f", tmp_path / "milan.osm", "-c", cars, *where)
    with psycopg.connect(url) as db:
        db.execute(
            'CREATE TABLE "Strade" AS SELECT source AS da, target AS a, cost AS andata, reverse_cost AS ritorno, '
            "ST_Transform(the_geom, 32632) AS linea FROM ways"
        )
    named = "--source-column=da", "--target-column=a", "--cost-column=andata", "--reverse-cost-column=ritorno"
    for table in (["ways"], ['"Strade"', *named]):
        run(*sharek, "network", "adopt", *table, "--speed-kmh", 40)
        run(*sharek, "drivers", "import", city / "drivers.csv")
        for kind in ("tight", "wide"):
            assert_command_line_is_right(url, city, kind)
