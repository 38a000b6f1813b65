import csv
import json
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from sharek import Sharek
from sharek.files.drivers import DriverFile
from sharek.testing.clock import Clock
from tests.support.cities import requests_of
from tests.support.rides import MINUTE
from tests.support.seeded import a_request, a_trip
from tests.support.twins import Twins


def ask_row(service, row, skyline):
    ends = [(float(row[f"{end}_lon"]), float(row[f"{end}_lat"])) for end in ("origin", "destination")]
    spans = {name: row.get(f"{name}_s") for name in ("max_wait", "max_arrival", "max_delay")}
    return service.match(
        *ends,
        **{name: timedelta(seconds=int(seconds)) for name, seconds in spans.items() if seconds},
        max_price=Decimal(row["max_price"]),
        party_size=int(row["party_size"]),
        **{name: datetime.fromisoformat(row[name]) for name in ("ready_at", "arrive_by") if row.get(name)},
        **{name: row.get(name, "").split() for name in ("tags", "requires")},
        skyline=skyline,
    )


@pytest.fixture
def url(empty_san_francisco):
    """The expected answers are for live cars that stand still, so the clock does too."""
    clock = Clock(url := empty_san_francisco())
    clock.set(datetime(2036, 1, 1, tzinfo=UTC))
    yield url
    clock.reset()


@pytest.mark.parametrize("distances", ["database", "memory"])
@pytest.mark.parametrize("case", ["planned", "planned-pooled", "live-pooled", "deadlines", "all-offers"])
def test_san_franciscos_commute_gives_the_expected_answers(shared_data, url, connect_memory, distances, case):
    """Beside `database`, `roads` answers and books a sample."""
    folder = shared_data / ("deadlines" if case in ("deadlines", "all-offers") else "commute")
    rows = list(csv.DictReader((folder / f"requests-{case}.csv").read_text().splitlines()))
    answers = list(map(json.loads, (folder / f"expected-{case}.jsonl").read_text().splitlines()))
    assert len(rows) == 300
    connect = connect_memory if distances == "memory" else Sharek.connect
    with connect(url) as service, Sharek.connect(url, distances="roads", timeout=MINUTE) as on_roads:
        if case == "live-pooled":
            assert service.drivers.import_file(folder / "drivers.csv").written == 400
        elif folder.name == "deadlines":
            service.settings.update(stop_time=timedelta(seconds=45))
            service.traffic.import_file(folder / "traffic.csv")
            assert (
                service.trips.import_file(folder / ("trips.csv" if case == "deadlines" else "trips-tagged.csv")).written
                == 500
            )
        else:
            assert service.trips.import_file(folder / "trips.csv").written == 2_000
        for number, (row, expected) in enumerate(zip(rows, answers, strict=True), 1):
            used = [service, on_roads] if distances == "database" and number % 40 == 0 else [service]
            *others, match = (ask_row(each, row, skyline=case != "all-offers") for each in used)
            assert all(other.offers == match.offers for other in others)
            assert {o.driver_id: (o.wait.total_seconds(), float(o.price)) for o in match.offers} == {
                o["driver_id"]: (pytest.approx(o["wait_s"], abs=0.2), pytest.approx(o["price"], abs=0.01))
                for o in expected["offers"]
            }, row["id"]
            if "book" in expected:
                used[-1].bookings.create(match.id, expected["book"])


@pytest.mark.parametrize("connect", ["database", "memory"], indirect=True)
def test_planned_and_shared_rides_in_milan_equal_brute_force(shared_data, rides, db, sharek_clock):
    city, chance = shared_data / "milan", random.Random(1)
    rides.network.import_files(city / "milan.osm.pbf")
    sunday = datetime(2036, 3, 30, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))  # The clocks went forward in the night.
    twins = Twins(rides, db, sharek_clock, sunday - timedelta(9))
    drivers = [driver for _, driver in DriverFile(city / "drivers.csv")]
    trips = [
        a_trip(chance, [d.origin, d.destination], f"t{n}", d.driver_id, sunday + chance.randrange(20) * MINUTE)
        for n, d in enumerate(drivers[:40])
    ]
    twins.plan([replace(trip, tags=("staff",) * (n % 2)) for n, trip in enumerate(trips)])
    twins.set_clock(sunday)
    twins.register(drivers[40:50])
    for number, (_, row) in enumerate(requests_of(city, "wide")[:30]):
        request = a_request(chance, [row.origin, row.destination], sunday + number * MINUTE / 2, number % 5 > 0)
        request = replace(request, max_price=Decimal(40), max_arrival=None)
        if number % 3 == 0:
            twins.match(replace(request, skyline=False, requires=("staff",) * (number % 2)))
        match, runs = twins.match(request)
        twins.match_in_sql(request)
        if runs:
            twins.book(match, max(runs.values(), key=lambda run: len(run.stops)), request)
    twins.check_bookings()
    for run in twins.model.booked_runs():
        twins.check_itinerary(run)
    assert min(twins.seen[what] for what in ("planned offers", "live offers", "shared bookings")) >= 3, twins.seen
