import csv
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import psycopg
import pytest

from sharek import Sharek
from sharek.testing.clock import Clock
from tests.support.brute_force import sql_offers
from tests.support.cities import (
    assert_a_sample_is_right_on_roads,
    assert_command_line_is_right,
    assert_expected,
    requests_of,
)
from tests.support.http import serving, trip
from tests.support.rides import MINUTE, forget_activity

KINDS = pytest.mark.parametrize("kind", ["tight", "wide"])


@pytest.fixture(scope="module")
def roads(shared_data, sharek_new_database):
    """The URL of a database with the roads alone, to be copied."""
    with Sharek.connect(url := sharek_new_database()) as service:
        service.network.import_files(*(shared_data / "san-francisco").glob("*.zip"))
    return url


@pytest.fixture(scope="module")
def san_francisco(shared_data, roads, copy_of):
    city, url = shared_data / "san-francisco", copy_of(roads)
    with Sharek.connect(url) as service:
        assert service.drivers.import_file(city / "drivers.csv").written == 10_000
    return url, city


@KINDS
def test_san_francisco_from_the_command_line(san_francisco, kind):
    assert_command_line_is_right(*san_francisco, kind)


@KINDS
def test_san_francisco_from_memory(san_francisco, tmp_path_factory, kind):
    home = tmp_path_factory.getbasetemp() / "san-francisco"
    assert_command_line_is_right(*san_francisco, kind, "--distances", "memory", SHAREK_HOME=home)
    assert [*home.rglob("*.labels")]


@KINDS
def test_a_sample_of_san_francisco_on_roads(san_francisco, tmp_path, kind):
    assert_a_sample_is_right_on_roads(*san_francisco, kind, tmp_path, every=100)


@KINDS
def test_a_sample_of_san_francisco_in_sql(san_francisco, kind):
    url, city = san_francisco
    with psycopg.connect(url) as db:
        db.read_only = True
        answers = {id_: sql_offers(db, request) for id_, request in requests_of(city, kind)[::4]}
    lines = [
        {
            "request_id": id_,
            "offers": [{"driver_id": d, "wait_s": w.total_seconds(), "price": float(p)} for w, d, p in quotes],
        }
        for id_, quotes in answers.items()
    ]
    assert_expected(city, kind, lines, every=4)


@KINDS
def test_a_sample_of_san_francisco_over_http(san_francisco, cli, tmp_path, kind):
    url, city = san_francisco
    with serving(url, cli("keys", "create", kind, url=url).stdout.strip(), tmp_path / "log") as (api, _):
        lines = []
        for id_, r in requests_of(city, kind)[::10]:
            body = trip(r.origin, r.destination, max_wait_s=r.max_wait.total_seconds(), max_price=float(r.max_price))
            lines.append({"request_id": id_} | api.post("/v1/matches", json=body).json())
    assert_expected(city, kind, lines, every=10)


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


@pytest.fixture(scope="module")
def commute_url(roads, copy_of):
    """The expected answers are for live cars that stand still, so the clock does too."""
    Clock(url := copy_of(roads)).set(datetime(2036, 1, 1, tzinfo=UTC))
    return url


@pytest.fixture
def url(commute_url, connect_memory, monkeypatch, tmp_path_factory):
    """The same database and label file each time, with nothing but the roads."""
    monkeypatch.setenv("SHAREK_HOME", str(tmp_path_factory.getbasetemp() / "commute"))
    with Sharek.connect(commute_url) as service:
        forget_activity(service)
        service.traffic.clear()
        service.settings.update(stop_time=timedelta(0))
    return commute_url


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
            used = [service, on_roads] if distances == "database" and number % 100 == 0 else [service]
            *others, match = (ask_row(each, row, skyline=case != "all-offers") for each in used)
            assert all(other.offers == match.offers for other in others)
            assert {o.driver_id: (o.wait.total_seconds(), float(o.price)) for o in match.offers} == {
                o["driver_id"]: (pytest.approx(o["wait_s"], abs=0.2), pytest.approx(o["price"], abs=0.01))
                for o in expected["offers"]
            }, row["id"]
            if "book" in expected:
                used[-1].bookings.create(match.id, expected["book"])
