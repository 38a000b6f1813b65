import json
import re
from urllib.parse import quote

import pytest

from sharek import limits
from sharek.testing import Town
from tests.support.http import problem, trip
from tests.support.programs import require, run

at = Town().at
RIDER = trip(at(2, 5), at(5, 5), max_wait_s=600, max_price=20)
DRIVER = trip(at(2, 6), at(5, 6))


@pytest.mark.parametrize("name", ["d1", "a/location", "50% & <b>東京?#"])
def test_a_driver_is_registered_moved_and_unregistered(api, name):
    path = f"/v1/drivers/{quote(name, safe='')}"
    assert api.put(path, json=DRIVER | {"seats": 2}).json()["id"] == name
    assert api.put(f"{path}/location", json=at(3, 6)._asdict() | {"heading": 90}).json()["trip_m"] == 2000
    assert api.get("/v1/drivers").json() == [api.get(path).json()]
    assert api.delete(path).status_code == 204
    assert problem(api.get(path)) == (404, "not_found")


def test_an_offer_is_matched_routed_booked_and_ridden(api, sharek_clock):
    sharek_clock.set(sharek_clock.now)  # Or the booking's present times would differ from answer to answer.
    driver = api.post("/v1/drivers", json=DRIVER).json()["id"]
    match, rival = (api.post("/v1/matches", json=RIDER).json() for _ in range(2))
    assert [(o["driver_id"], o["wait_s"], o["price"]) for o in match["offers"]] == [(driver, 100, 5)]
    rough, route = (
        api.get(f"/v1/matches/{match['id']}/offers/{driver}/route{query}").json() for query in ("", "?exact=true")
    )
    assert rough != route
    assert [leg["properties"]["length_m"] for leg in rough["features"] + route["features"]] == [1000, 3000, 1000] * 2

    def book(of, key):
        return api.post(
            "/v1/bookings", json={"match_id": of["id"], "driver_id": driver}, headers={"Idempotency-Key": key}
        )

    booking = book(match, "k").json()
    path = f"/v1/bookings/{booking['id']}"
    assert book(match, "k").json() == api.get(path).json() == api.get("/v1/bookings").json()[0] == booking
    assert problem(book(rival, "k")) == (409, "idempotency_key_reused")
    assert (problem(book(rival, "j")), book(rival, "j").json()["reason"]) == (
        (409, "offer_unavailable"),
        "driver_taken",
    )
    assert api.get(f"{path}/route").json() == route
    assert [api.post(f"{path}/{step}").json()["state"] for step in ("pick-up", "complete")] == [
        "picked_up",
        "completed",
    ]
    assert problem(api.post(f"{path}/cancel")) == (409, "conflict")


def test_one_bad_location_does_not_stop_the_batch(api):
    api.put("/v1/drivers/d", json=DRIVER)
    reports = [
        {"driver_id": "d", "lon": None},
        {"driver_id": "d", "lon": 0, "lat": 0},
        {"driver_id": "d"} | at(3, 6)._asdict(),
        7,
        {"driver_id": 12} | at(3, 6)._asdict(),
        {"driver_id": "e", "heading": 400} | at(3, 6)._asdict(),
    ]
    result = api.post("/v1/locations", json={"reports": reports}).json()
    assert result["written"] == 1
    assert [(r["index"], r["driver_id"], r["code"]) for r in result["refused"]] == [
        (0, "d", "invalid_input"),
        (1, "d", "off_road"),
        (3, None, "invalid_input"),
        (4, "12", "invalid_input"),
        (5, "e", "invalid_input"),
    ]


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/v1/drivers", "/v1/drivers/ghost", "/", "/static/page.js"])
def test_head_gives_the_headers_of_get_and_no_body(api, path):
    head, get = api.head(path), api.get(path)  # On one connection, which a body after the first would spoil.
    assert (head.status_code, head.headers["Content-Length"]) == (get.status_code, str(len(get.content)))


def test_a_405_lists_every_method_of_its_path(api):
    pages = {path: ["get"] for path in ("/", "/openapi.json", "/static/page.js")}
    paths = api.get("/openapi.json").json()["paths"]
    for kind in "trips", "requests", "shifts":  # One may be called batch.
        paths[f"/v1/{kind}/batch"] |= paths[f"/v1/{kind}/{{id}}"]
    for path, methods in (paths | pages).items():
        response = api.request("TRACE", path.replace("{", "").replace("}", ""))
        assert problem(response) == (405, "method_not_allowed")
        assert set(response.headers["Allow"].lower().split(", ")) == {*methods, *["head"] * ("get" in methods)}, path


def test_an_answer_is_compressed_only_for_those_who_accept_it(api):
    accepting = ["gzip", "br, GZip;q=0.5", "*", "gzip;q=0.001", "*;q=0, gzip"]
    refusing = ["", "identity", "gzip;q=0", "br, gzip ; Q=0.000", "*, gzip;q=0", "*;q=0", "notgzip"]
    for header in accepting + refusing:
        response = api.get("/v1/map/drivers", headers={"Accept-Encoding": header})
        assert (response.json(), response.headers["Vary"]) == ([], "Accept-Encoding")
        assert ("Content-Encoding" in response.headers) == (header in accepting), header


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (RIDER | {"origin": {"lon": 0, "lat": -30}}, "off_road", "swapped"),
        (RIDER | {"origin": {"lon": 37, "lat": -122}}, "invalid_input", "swapped"),
        (RIDER | {"origin": {"lon": float("nan"), "lat": 0}}, "invalid_input", "longitude"),
        (RIDER | {"max_wait_s": -1}, "invalid_input", "max_wait_s"),
        (RIDER | {"max_wait_s": float("nan")}, "invalid_input", "max_wait_s"),
        (RIDER | {"max_price": -1}, "invalid_input", "max_price"),
        (RIDER | {"partysize": 4}, "invalid_input", "partysize"),
        (RIDER | {"rider_id": "\ud800"}, "invalid_input", "rider_id"),
        ("{", "invalid_input", "not JSON"),
    ],
)
def test_bad_input_is_a_problem_with_its_cause(api, body, code, words):
    content = body if isinstance(body, str) else json.dumps(body)
    response = api.post("/v1/matches", content=content, headers={"Content-Type": "application/json"})
    assert problem(response) == (422, code)
    assert words in response.json()["detail"]


def test_sizes_past_the_limits_are_refused(api):
    too_much = b" " * (limits.MAX_BODY_BYTES + 1)
    for content in (too_much, iter([too_much])):
        assert problem(api.post("/v1/matches", content=content)) == (413, "too_large")
    response = api.post("/v1/locations", json={"reports": [{}] * (limits.MAX_HTTP_BATCH + 1)})
    assert (problem(response), "5000" in response.text) == ((422, "invalid_input"), True)
    assert problem(api.patch("/v1/matches")) == (405, "method_not_allowed")


def test_every_route_but_the_health_checks_needs_a_key(api):
    schema = api.get("/openapi.json").json()
    routes = [(method, path, about) for path, item in schema["paths"].items() for method, about in item.items()]
    assert len(routes) > 20
    for method, path, about in routes:
        assert about["description"]
        for header in ("", "Bearer", "Bearer wrong", "Basic abc"):
            response = api.request(method, path.replace("{", "").replace("}", ""), headers={"Authorization": header})
            assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401), path
    assert api.get("/%761/drivers", headers={"Authorization": ""}).status_code == 404


def test_keys_are_hashed_can_be_read_only_and_are_revoked(api, cli, db, server_log):
    secret = cli("keys", "create", "viewer", "--read-only").stdout.removesuffix("\n")
    viewer = {"Authorization": f"Bearer {secret}"}
    assert api.post("/v1/matches", json=RIDER, headers=viewer).json()["reason"] == "no_drivers"
    assert problem(api.put("/v1/drivers/d", json=DRIVER, headers=viewer)) == (403, "read_only_key")
    assert "already a key" in cli("keys", "create", "viewer", status=1).stderr
    assert api.get(f"/v1/drivers?after={secret}", headers=viewer).is_success
    cli("keys", "revoke", "viewer")
    assert problem(api.get("/v1/drivers", headers=viewer)) == (401, "unauthorized")

    listed = cli("keys", "list").stdout
    assert "read-only" in listed
    assert secret not in listed + server_log.read_text() + str(db.execute("TABLE sharek._api_key").fetchall())


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(api, key, tmp_path):
    api.put("/v1/drivers/d1", json=DRIVER)
    api.put("/v1/trips/d1", json=DRIVER | {"depart_at": "2036-03-07T07:30Z"})
    (tmp_path / "schemathesis.toml").write_text("[parameters]\nwait_s = 0")  # A long poll would look like a hang.
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    report = run(
        *(require("schemathesis"), "run", f"{api.base_url}/openapi.json", "--header", f"Authorization: Bearer {key}"),
        *("--checks", checks, "--seed", 1, "--max-examples", 12, "--generation-database", "none"),
        *("--suppress-health-check", "all"),
        cwd=tmp_path,
    )
    assert "passed" in report


@pytest.mark.parametrize("heading", [-1, -0.5, -999])
def test_a_negative_heading_means_none(api, heading):
    api.put("/v1/drivers/d", json=DRIVER)
    assert api.put("/v1/drivers/d/location", json=at(3, 6)._asdict() | {"heading": 90}).json()["heading"] == 90
    moved = api.put("/v1/drivers/d/location", json=at(4, 6)._asdict() | {"heading": heading}).json()
    assert (moved["heading"], moved["trip_m"]) == (None, 1000)
    report = {"driver_id": "d", "heading": heading} | at(3, 6)._asdict()
    assert api.post("/v1/locations", json={"reports": [report]}).json()["written"] == 1


def test_every_route_refuses_what_it_would_ignore(api):
    paths = api.get("/openapi.json").json()["paths"]
    routes = [(method, path, about) for path, item in paths.items() for method, about in item.items()]
    assert len(routes) > 50
    for method, path, about in routes:
        url = re.sub(r"{\w+}", "01a29771-99ed-7e3f-a713-6e927879796e", path)
        strays = [(f"{url}?rider=r1", None, "'rider' is not a query parameter")]
        if "{" in path:
            strays.append((re.sub(r"{\w+}", "Jos%E9", path), None, "UTF-8"))
        if "requestBody" not in about and path.startswith("/v1"):
            strays.append((url, {"rider_id": "r1"}, "no body"))
        for target, body, words in strays:
            response = api.request(method, target, json=body)
            assert (problem(response), words in response.text) == ((422, "invalid_input"), True), (method, target)


def test_a_filter_is_read_whole_or_refused(api):
    for query in ("rider_id=r1&rider_id=r2", "rider_id=Jos%E9", "rider_id=", "rider_id"):
        assert problem(api.get(f"/v1/bookings?{query}")) == (422, "invalid_input"), query
    assert api.get("/v1/bookings?states=confirmed&states=requested&rider_id=Jos%C3%A9").json() == []


def test_a_driver_who_is_put_again_keeps_what_is_left_out(api):
    terms = {"seats": 1, "max_detour_m": 500, "approval": True, "requires": ["staff"]}
    api.put("/v1/drivers/d", json=DRIVER | terms)
    assert api.put("/v1/drivers/d", json=trip(at(0, 1), at(9, 1))).json().items() >= terms.items()
    assert api.put("/v1/drivers/d", json=DRIVER | {"max_detour_m": None}).json()["max_detour_m"] is None


def test_a_person_is_erased_and_the_other_side_keeps_the_booking(api):
    api.put("/v1/drivers/Jose%CC%81", json=DRIVER)
    match = api.post("/v1/matches", json=RIDER, headers={"Idempotency-Key": "k"}).json()
    again = api.post("/v1/matches", json=RIDER, headers={"Idempotency-Key": "k"}).json()
    assert match["offers"][0]["driver_location"] == again["offers"][0]["driver_location"] != DRIVER["origin"]
    booking = api.post("/v1/bookings", json={"match_id": match["id"], "driver_id": "Jos\xe9"}).json()
    assert problem(api.post("/v1/people/Jos%C3%A9/erase")) == (409, "conflict")
    erased = api.post("/v1/people/Jos%C3%A9/erase", json={"cancel": True}).json()
    assert erased == {"matches": 0, "offers": 1, "cancelled_bookings": [booking["id"]]}
    kept = api.get(f"/v1/bookings/{booking['id']}").json()
    assert (kept["driver_id"], kept["price"], kept["cancel_reason"]) == (None, 5, "driver_erased")
