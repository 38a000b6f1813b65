"""Shifts and seatings over HTTP."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from tests.support.commute import HOUR, at
from tests.support.http import problem, serving, trip
from tests.support.rides import eventually
from tests.support.staff import EIGHT, FOUR, WORK, post, seat_and_book, shift, trio

HOURS = {"arrive_by": "2036-03-10T08:00", "leave_at": "2036-03-10T16:00", "time_zone": "Europe/Rome"}


def body(person, east, **more):
    return {"person_id": person, "home": at(east, 5)._asdict(), "work": WORK._asdict()} | HOURS | more


def test_a_shift_is_posted_listed_changed_and_cancelled(api, service):
    posted = api.post("/v1/shifts", json=body("p", 0, note="Gate 2"), headers={"Idempotency-Key": "k"}).json()
    assert (posted["role"], posted["max_wait_s"], posted["leave_at"]) == ("either", 900, "2036-03-10T16:00:00+01:00")
    path = f"/v1/shifts/{posted['id']}"
    changed = api.patch(path, json={"leave_at": "2036-03-10T17:00", "note": None}).json()["shift"]
    assert (service.shifts.get(posted["id"]).leave_at, changed["note"]) == (FOUR + HOUR, None)
    assert (
        api.get("/v1/shifts", params={"since": "2036-03-10", "person_id": "p"}).json()
        == [api.get(path).json()]
        == [changed]
    )
    assert api.get("/v1/shifts", params={"until": EIGHT.isoformat()}).json() == []
    assert problem(api.get("/v1/shifts", params={"until": "2036-03-10T08:00"})) == (422, "invalid_input")
    assert api.post(f"{path}/cancel").json()["shift"] == changed
    assert problem(api.get(path)) == (404, "not_found")
    service.log.erase_person("p")
    assert api.post("/v1/shifts", json=body("p", 0, note="Gate 2"), headers={"Idempotency-Key": "k"}).status_code == 404


def test_a_seating_is_booked_as_it_came(api):
    shifts = [body("d", 0, role="driver"), body("a", 3, role="rider"), body("x", 3, role="pilot")]
    batch = api.post("/v1/shifts/batch", json={"shifts": shifts, "skip_bad": True}).json()
    assert (batch["added"], [bad["index"] for bad in batch["refused"]]) == (2, [2])
    seating = api.post("/v1/seating").json()
    assert [(car["way"], car["driver_id"], car["rider_ids"]) for car in seating["cars"]] == [
        ("in", "d", ["a"]),
        ("out", "d", ["a"]),
    ]
    assert problem(api.post("/v1/seating/book", json=seating | {"cars": seating["cars"][:1]})) == (409, "conflict")
    assert problem(api.post("/v1/seating/book", json=seating | {"cars": [{}] * 100_000})) == (422, "invalid_input")
    first, again = (api.post("/v1/seating/book", json=seating, headers={"Idempotency-Key": "k"}) for _ in range(2))
    assert (first.status_code, again.json(), first.json()["totals"]) == (201, first.json(), seating["totals"])
    assert api.get("/v1/seating").json() == first.json()
    assert problem(api.post("/v1/seating/book", json=seating)) == (409, "conflict")


def test_a_sick_call_is_tried_and_made_once_and_the_papers_follow(api, service):
    driver, *_ = trio(service)
    seat_and_book(service), post(service, "e", (1, 5), "driver"), seat_and_book(service)
    path, key = f"/v1/shifts/{driver.id}", {"Idempotency-Key": "k"}
    late = api.patch(path, params={"dry_run": True}, json={"leave_at": "2036-03-10T18:00"}).json()
    assert [(move["way"], move["driver_id"]) for move in late["moved"]] == [("out", "e")] * 2
    tried = api.post(f"{path}/cancel", params={"dry_run": True}, headers=key).json()
    made, again = (api.post(f"{path}/cancel", headers=key).json() for _ in range(2))
    assert made == tried == again
    assert (len(made["moved"]), made["shift"]["leave_at"]) == (4, "2036-03-10T16:00:00+01:00")
    assert "Pick up a" in api.get("/v1/sheets", params={"driver_id": "e"}).json()[0]["text"]
    feed = api.get("/v1/people/a/calendar")
    assert (feed.headers["Content-Type"], feed.text) == ("text/calendar; charset=utf-8", service.calendar("a"))
    assert api.get("/v1/report", params={"month": "2036-03"}).json()["totals"]["shifts"] == 3
    assert problem(api.get("/v1/report", params={"month": "soon"})) == (422, "invalid_input")
    service.log.erase_person("b", cancel=True)
    assert api.post(f"{path}/cancel", headers=key).status_code == 404


@pytest.mark.slow
def test_a_long_seating_lets_matches_through_and_stops_when_its_client_hangs_up(api, service):
    service.shifts.post_many(shift(f"p{n}", (n % 11, n // 11 / 5)) for n in range(550))
    nobody = {"since": "2040-01-01"}

    def seat_until_refused():
        while (answer := api.post("/v1/seating", json={"time_limit_s": 3600}, timeout=12)).status_code == 503:
            pass  # The probe below had the worker.
        return answer

    with ThreadPoolExecutor(1) as threads:
        seating = threads.submit(seat_until_refused)
        eventually(lambda: api.post("/v1/seating", json=nobody).status_code == 503)
        assert api.post("/v1/matches", json=trip(at(0, 5), WORK, max_wait_s=60, max_price=9)).is_success
        assert isinstance(seating.exception(), httpx.ReadTimeout)  # It outlived the server's own time limit.
    eventually(lambda: api.post("/v1/seating", json=nobody).is_success)


@pytest.mark.slow
def test_a_post_that_mends_is_given_its_time(service, db, sharek_url, key, tmp_path):
    trio(service), seat_and_book(service)
    db.execute("""
        CREATE FUNCTION public.dawdle() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_sleep(2.3); RETURN NULL; END';
        CREATE TRIGGER dawdle AFTER INSERT OR UPDATE ON sharek._shift EXECUTE FUNCTION public.dawdle()
    """)  # The post and its repair then take longer than the time limit, though neither does alone.
    try:
        with serving(sharek_url, key, tmp_path / "log", "--timeout", "4s") as (api, _):
            assert api.post("/v1/shifts", json=body("a", 2, role="rider")).status_code == 201
            batch = api.post("/v1/shifts/batch", json={"shifts": [body("b", 5, role="rider")]})
            assert (batch.status_code, len(batch.json()["mending"]["cars"])) == (200, 2)
    finally:
        db.execute("DROP FUNCTION public.dawdle CASCADE")


@pytest.mark.slow
@pytest.mark.parametrize(("path", "sent"), [("shifts", body("p", 0)), ("shifts/batch", {"shifts": [body("p", 0)]})])
def test_posts_that_wait_count_as_load(db, sharek_url, key, tmp_path, path, sent):
    text = json.dumps(sent)
    headers = f"Authorization: Bearer {key}\r\nContent-Type: application/json\r\nContent-Length: {len(text)}"
    options = "--pool-size", 2, "--timeout", "60s"
    with serving(sharek_url, key, tmp_path / "log", *options) as (api, _), db.transaction(), ExitStack() as clients:
        db.execute("SELECT sharek._lock_shifts()")
        api.get("/v1/settings")  # The key is then known, so no post waits for that.
        for _ in range(2 + 100):
            client = clients.enter_context(socket.create_connection(("127.0.0.1", api.base_url.port)))
            client.sendall(f"POST /v1/{path} HTTP/1.1\r\nHost: here\r\n{headers}\r\n\r\n{text}".encode())
        eventually(lambda: problem(api.get("/v1/settings", headers={"Authorization": ""}))[1] == "overloaded", 20)
