import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import psycopg
import pytest

from sharek.testing import Town
from tests.support.http import problem, serving, trip
from tests.support.rides import book, eventually

at = Town().at
RIDER = trip(at(2, 5), at(5, 5), max_wait_s=600, max_price=20, rider_id="the rider")
DRIVER = trip(at(2, 6), at(5, 6))
TRIP = DRIVER | {"depart_at": "2036-03-07T07:30Z"}
REPORTS = {"reports": [{"driver_id": name} | at(3, 6)._asdict() for name in ("the driver", "a ghost")]}
# A request, and another for the same route.
REQUESTS = {
    "/v1/trips": (TRIP, TRIP | {"seats": 1}),
    "/v1/trips/batch": ({"trips": [TRIP, {}], "skip_bad": True}, {"trips": []}),
    "/v1/drivers": (DRIVER, DRIVER | {"seats": 1}),
    "/v1/matches": (RIDER, RIDER | {"max_price": 19}),
    "/v1/locations": (REPORTS, {"reports": []}),
}


@pytest.fixture(autouse=True)
def _fleet(service):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="the driver")
    service.drivers.register(at(0, 5), at(9, 5), driver_id="a later and cheaper one")


def post(api, path, body, key):
    return api.post(path, json=body, headers={"Idempotency-Key": key})


def state(db):
    return [
        db.execute(f"SELECT t::text FROM sharek.{name} AS t ORDER BY 1").fetchall()
        for name in ("driver", "trips", "match_log")
    ]


def count(db, table):
    return db.execute(f"SELECT count(*) FROM sharek.{table}").fetchone()[0]


@pytest.mark.parametrize("path", REQUESTS)
def test_a_repeat_gets_the_first_answer_and_changes_nothing(api, db, path):
    body, other = REQUESTS[path]
    first, before = post(api, path, body, 'a"b'), state(db)
    assert first.is_success
    reordered = json.dumps(dict(reversed(body.items())), indent=2)
    headers = {"Idempotency-Key": r'"a\"b"', "Content-Type": "application/json"}
    again = api.post(path, content=reordered, headers=headers)
    assert (again.status_code, again.json()) == (first.status_code, first.json())
    assert problem(post(api, path, other, 'a"b')) == (409, "idempotency_key_reused")
    assert state(db) == before
    assert post(api, path, body, "another").is_success
    assert state(db) != before


def test_every_post_takes_a_key(api):
    posts = {path: item["post"] for path, item in api.get("/openapi.json").json()["paths"].items() if "post" in item}
    assert posts.keys() >= {*REQUESTS, "/v1/bookings", "/v1/maintain", "/v1/trips/{id}/cancel"}
    for path, route in posts.items():
        assert "Idempotency-Key" in [parameter["name"] for parameter in route["parameters"]], path


@pytest.mark.parametrize(
    "steps",
    [
        ["{booking}/accept", "{trip}/start", "{booking}/pick-up", "{booking}/complete", "{trip}/cancel"],
        ["{booking}/decline"],
        ["{booking}/cancel"],
        ["{trip}/cancel"],
    ],
)
def test_a_repeated_step_gets_its_first_answer_whatever_has_happened_since(api, service, steps):
    created = post(api, "/v1/trips", body := TRIP | {"trip_id": "t", "approval": True}, "k")
    booking = book(service, at(2, 6), at(5, 6), ready_at=datetime.fromisoformat(TRIP["depart_at"]), rider_id="r")
    paths = [step.format(booking=f"/v1/bookings/{booking.id}", trip="/v1/trips/t") for step in steps]
    first = [post(api, path, None, "k").raise_for_status().json() for path in paths]
    events = service.events.read()
    assert str(booking.id) in json.dumps(first[0])
    assert [post(api, path, {}, "k").json() for path in paths] == first
    assert post(api, "/v1/trips", body, "k").json() == created.json()
    assert service.events.read() == events
    service.log.erase_rider("r")
    assert problem(post(api, paths[0], None, "k")) == (404, "not_found")


def test_repeated_upkeep_gets_its_first_counts(api, sharek_clock):
    sharek_clock.advance(timedelta(hours=2))
    assert [post(api, "/v1/maintain", None, key).json()["silent_drivers"] for key in "aab"] == [2, 2, 0]


def test_one_key_may_serve_an_order_on_each_route(api):
    match = post(api, "/v1/matches", RIDER, "order").json()
    assert post(api, "/v1/drivers", DRIVER, "order").is_success
    assert post(api, "/v1/bookings", {"match_id": match["id"], "driver_id": "the driver"}, "order").is_success


def test_a_refused_request_leaves_its_key_unused(api):
    assert problem(post(api, "/v1/drivers", DRIVER | {"origin": {"lon": 0, "lat": 0}}, "k")) == (422, "off_road")
    assert post(api, "/v1/drivers", DRIVER, "k").status_code == 201


@pytest.mark.parametrize("bad", ["", '""', '" "', "k" * 5000])
def test_a_blank_or_endless_key_is_refused(api, bad):
    response = post(api, "/v1/drivers", DRIVER, bad)
    assert (problem(response), "idempotency key" in response.text) == ((422, "invalid_input"), True)


def test_a_booking_is_found_under_its_key_with_or_without_quotes(api, service):
    match, other = (api.post("/v1/matches", json=RIDER).json()["id"] for _ in range(2))
    booking = service.bookings.create(match, "the driver", key="k")
    for sent in ("k", '"k"'):
        offer = {"match_id": match, "driver_id": "the driver"}
        assert post(api, "/v1/bookings", offer, sent).json()["id"] == str(booking.id)
        assert problem(post(api, "/v1/bookings", offer | {"match_id": other}, sent)) == (409, "idempotency_key_reused")


def test_retries_that_race_on_two_servers_create_one_thing(api, key, sharek_url, db, tmp_path):
    with serving(sharek_url, key, tmp_path / "log") as (second, _), ThreadPoolExecutor(6) as threads:
        for path, table in (("/v1/drivers", "driver"), ("/v1/matches", "match_log")):
            before = count(db, table)
            with psycopg.connect(sharek_url) as holder:
                holder.execute("LOCK TABLE sharek._receipt IN SHARE MODE")  # They can look for one, but write none.
                racing = [threads.submit(post, client, path, REQUESTS[path][0], "k") for client in [api, second] * 3]
                eventually(lambda: db.execute("SELECT count(*) >= 6 FROM pg_locks WHERE NOT granted").fetchone()[0])
            assert len({each.result().json()["id"] for each in racing}) == 1
            assert count(db, table) == before + 1


def test_a_receipt_names_nobody_and_brings_back_nobody_who_was_erased(api, service, db):
    driver = post(api, "/v1/drivers", trip(at(9, 9), at(9, 0)), "order-1").json()["id"]
    match = post(api, "/v1/matches", RIDER, "order-1").json()
    post(api, "/v1/locations", REPORTS, "order-1")
    stored = b"".join(row[0] for row in db.execute("SELECT key_digest || request_digest || note FROM sharek._receipt"))
    assert count(db, "_receipt") == 3
    assert not any(word.encode() in stored for word in (driver, match["id"], "ghost", "the rider", "order-1"))

    for name in (driver, "the driver"):
        service.log.erase_driver(name)
    assert problem(post(api, "/v1/drivers", trip(at(9, 9), at(9, 0)), "order-1")) == (404, "not_found")
    assert [offer["driver_id"] for offer in match["offers"]] == ["the driver", "a later and cheaper one"]
    assert post(api, "/v1/matches", RIDER, "order-1").json()["offers"] == match["offers"][1:]
    service.log.erase_rider("the rider")
    assert problem(post(api, "/v1/matches", RIDER, "order-1")) == (404, "not_found")


def test_after_a_day_a_key_is_free_and_old_receipts_are_cleared_away(api, db):
    for name in "abc":
        post(api, "/v1/drivers", DRIVER, name)
    db.execute("UPDATE sharek._receipt SET expires_at = expires_at - interval '23 hours'")
    assert post(api, "/v1/drivers", DRIVER | {"seats": 1}, "a").status_code == 409
    db.execute("UPDATE sharek._receipt SET expires_at = expires_at - interval '1 hour'")
    assert post(api, "/v1/drivers", DRIVER | {"seats": 1}, "a").json()["seats"] == 1
    assert count(db, "_receipt") == 1


def test_without_the_log_a_match_is_simply_made_again(key, sharek_url, db, tmp_path):
    with serving(sharek_url, key, tmp_path / "log", "--no-log") as (api, _):
        assert [len(post(api, "/v1/matches", RIDER, "k").json()["offers"]) for _ in range(2)] == [2, 2]
    assert count(db, "_receipt") == 0
