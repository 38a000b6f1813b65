import psycopg
import pytest

from sharek import Sharek
from tests.support.brute_force import sql_offers
from tests.support.cities import (
    assert_a_sample_is_right_on_roads,
    assert_command_line_is_right,
    assert_expected,
    requests_of,
)
from tests.support.http import serving, trip

KINDS = pytest.mark.parametrize("kind", ["tight", "wide"])


@pytest.fixture(scope="module")
def san_francisco(shared_data, empty_san_francisco):
    city, url = shared_data / "san-francisco", empty_san_francisco()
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
