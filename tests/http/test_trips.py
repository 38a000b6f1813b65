import json
from datetime import datetime, timedelta
from urllib.parse import quote

import pytest

import sharek
from sharek.http.answers import shape
from sharek.keys import Keys
from sharek.testing import Town
from tests.support.http import problem, trip
from tests.support.http_commute import COMMUTE, FRIDAY, MONDAY, ONCE, RIDER, book, match

at = Town().at


def after(start, moment):
    return (datetime.fromisoformat(moment) - datetime.fromisoformat(start)).total_seconds()


@pytest.mark.parametrize("name", ["t1", "batch", "a/itinerary", "50% & <b>東京?#"])
def test_a_trip_is_planned_changed_started_and_cancelled(api, name):
    path = f"/v1/trips/{quote(name, safe='')}"
    terms = {"flex_s": 600, "until": "2036-06-30", "skip": ["2036-04-14"], "seats": 2, "max_detour_m": 900}
    terms |= {"approval": False, "tags": [], "requires": []}
    planned = api.put(path, json=COMMUTE | terms).json()
    assert planned == COMMUTE | terms | {
        "id": name,
        "origin": pytest.approx(ONCE["origin"]),
        "destination": pytest.approx(ONCE["destination"]),
        "depart_at": "2036-03-07T07:30:00+01:00",
        "weekdays": ["mon", "fri"],
        "trip_m": 9000,
        "problem": None,
        "arrive_by": None,
        "shift_id": None,
    }
    assert api.get("/v1/trips").json() == [api.get(path).json()] == [planned]
    assert api.put(path, json=COMMUTE).json()["skip"] == []
    assert api.get(f"{path}/itinerary").json()["run_date"] == "2036-03-07"
    assert api.post(f"{path}/start").json()["trip_id"] == name
    assert api.post(f"{path}/cancel").json() == []
    assert problem(api.get(path)) == (404, "not_found")


def test_trips_are_listed_by_driver_and_a_page_at_a_time(api):
    for name, driver in zip("abcd", "xyxx", strict=True):
        assert api.post("/v1/trips", json=ONCE | {"trip_id": name, "driver_id": driver}).status_code == 201
    assert [t["id"] for t in api.get("/v1/trips?driver_id=x&after=a&limit=1").json()] == ["c"]


@pytest.mark.parametrize(
    ("sent", "zone", "stored"),
    [
        ("2036-03-07T07:30-05:00", None, "2036-03-07T07:30:00-05:00"),
        ("2036-03-07T06:30:00.000Z", "europe/rome", "2036-03-07T07:30:00+01:00"),
        ("2036-03-07 07:30", "Asia/Kolkata", "2036-03-07T07:30:00+05:30"),
        ("2036-03-30T02:30:00+01:00", "Europe/Rome", "2036-03-30T02:30:00+01:00"),  # The clocks leap over it.
    ],
)
def test_a_departure_is_local_or_has_an_offset(api, sent, zone, stored):
    assert api.post("/v1/trips", json=ONCE | {"depart_at": sent, "time_zone": zone}).json()["depart_at"] == stored


def test_one_date_is_booked_and_cancelled_alone(api):
    api.put("/v1/trips/t", json=COMMUTE)
    (offer,) = match(api, ready_at=MONDAY)["offers"]
    assert (offer["trip_id"], offer["run_date"], offer["ride_time_s"]) == ("t", "2036-03-10", 300)
    assert [after(MONDAY, offer[name]) for name in ("depart_at", "pickup_at", "arrive_at")] == [0, 200, 500]
    friday, monday = book(api, ready_at=FRIDAY), book(api, ready_at=MONDAY)
    assert [after(MONDAY, monday[name]) for name in ("pickup_at", "pickup_by", "arrive_at")] == [200, 600, 500]
    assert problem(api.put("/v1/trips/t", json=COMMUTE | {"weekdays": ["fri"]})) == (409, "conflict")

    (cancelled,) = api.post("/v1/trips/t/cancel", json={"on": "2036-03-10"}).json()
    assert (cancelled["id"], cancelled["state"], cancelled["run_date"]) == (monday["id"], "cancelled", "2036-03-10")
    assert api.get("/v1/trips/t").json()["skip"] == ["2036-03-10"]
    assert problem(api.get("/v1/trips/t/itinerary?on=2036-03-10")) == (404, "not_found")
    assert [booking["id"] for booking in api.post("/v1/trips/t/cancel").json()] == [friday["id"]]


def test_a_date_in_the_wrong_place_never_cancels_the_whole_trip(api):
    api.put("/v1/trips/t", json=COMMUTE)
    for response in (
        api.post("/v1/trips/t/cancel?on=2036-03-10"),
        api.post("/v1/trips/t/cancel", json={"date": "2036-03-10"}),
        api.post("/v1/trips/t/cancel", data={"on": "2036-03-10"}),
        api.post("/v1/trips/t/start?on=2036-03-10"),
        api.get("/v1/trips/t/itinerary?date=2036-03-10"),
    ):
        assert problem(response) == (422, "invalid_input")
    assert api.get("/v1/trips/t").json()["skip"] == []


def test_two_parties_share_a_run_from_its_plan_to_the_road(api, sharek_clock):
    sharek_clock.set(datetime.fromisoformat(FRIDAY))
    api.put("/v1/trips/t", json=COMMUTE)
    first = book(api, max_delay_s=300, party_size=2, rider_id="first")
    assert match(api)["offers"] == []
    second = trip(at(3, 5), at(7, 5), max_delay_s=0, rider_id="second")
    (offer,) = match(api, **second)["offers"]
    assert (offer["shared_with"], offer["ride_m"], offer["price"], len(offer["stops"])) == (2, 4000, 4, 6)
    book(api, **second)

    planned = api.get("/v1/trips/t/itinerary").json()
    assert [(s["kind"], s["rider_id"], after(FRIDAY, s["at"]), s["on_board"]) for s in planned["stops"]] == [
        ("start", None, 0, 0),
        ("pickup", "first", 200, 2),
        ("pickup", "second", 300, 3),
        ("drop_off", "first", 500, 1),
        ("drop_off", "second", 700, 0),
        ("destination", None, 900, 0),
    ]
    line, *points = api.get("/v1/trips/t/itinerary.geojson?on=2036-03-07").json()["features"]
    assert (line["geometry"], len(points)) == (planned["route"]["line"], 6)

    driver = api.post("/v1/trips/t/start", json={"on": "2036-03-07"}).json()
    assert (driver["id"], driver["parties"]) == ("d", 2)
    assert api.get("/v1/drivers/d/itinerary").json() == planned
    assert api.get("/v1/drivers/d/itinerary.geojson").json()["features"] == [line, *points]
    api.post(f"/v1/bookings/{first['id']}/pick-up")
    assert problem(api.post("/v1/trips/t/cancel")) == (409, "conflict")

    described = {
        shape(sharek.Offer): offer,
        shape(sharek.Booking): first,
        shape(sharek.Driver): driver,
        shape(sharek.Itinerary): planned,
        shape(sharek.Stop): planned["stops"][1],
        shape(sharek.Trip): api.get("/v1/trips/t").json(),
        shape(sharek.Settings): api.get("/v1/settings").json(),
    }
    for model, sent in described.items():
        assert model.model_validate(sent).model_dump().keys() == sent.keys()


def test_a_batch_is_all_or_nothing_unless_bad_trips_are_skipped(api):
    trips = [COMMUTE | {"weekdays": ["noday"]}, ONCE, 7, COMMUTE | {"origin": {"lon": 0, "lat": 0}}]
    refused = api.post("/v1/trips/batch", json={"trips": trips})
    assert (problem(refused), api.get("/v1/trips").json()) == ((422, "bad_rows"), [])
    assert "row 0: 'weekdays.0': 'noday' is not a weekday" in refused.json()["detail"]
    result = api.post("/v1/trips/batch", json={"trips": trips, "skip_bad": True}).json()
    assert result["written"] == len(api.get("/v1/trips").json()) == 1
    assert [(r["index"], r["driver_id"], r["code"]) for r in result["refused"]] == [
        (0, "d", "invalid_input"),
        (2, None, "invalid_input"),
        (3, "d", "off_road"),
    ]


def test_a_batch_that_is_large_enough_to_be_vacuumed_may_have_a_key(api):
    response = api.post("/v1/trips/batch", json={"trips": [ONCE] * 1000}, headers={"Idempotency-Key": "k"})
    assert response.json()["written"] == 1000


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"time_zone": None}, "depart_at, 2036-03-07T07:30:00, has no time zone"),
        ({"time_zone": None, "depart_at": "2036-03-07T07:30Z"}, "needs a time_zone"),
        ({"time_zone": "Rome"}, "time_zone 'Rome' is not a known"),
        ({"time_zone": "\ud800"}, "time_zone"),
        ({"depart_at": "2036-03-07"}, "'depart_at': '2036-03-07' is not written like"),
        ({"depart_at": 2088484200}, "'depart_at': 2088484200 is not written like"),
        ({"depart_at": "0001-01-01T00:00+14:00"}, "depart_at"),
        ({"depart_at": "9999-12-31T23:59-12:00"}, "depart_at"),
        ({"depart_at": "2020-03-07T07:30", "weekdays": None}, "past"),
        ({"weekdays": ["mon", "funday"]}, "'weekdays.1': 'funday' is not a weekday"),
        ({"weekdays": "mon"}, "'weekdays'"),
        ({"until": "2036-03-06"}, "until, 2036-03-06, is before"),
        ({"until": "03/07/2036"}, "'until': '03/07/2036' is not written like"),
        ({"skip": ["2036-02-30"]}, "'skip.0'"),
        ({"flex_s": 1e9}, "'flex_s'"),
        ({"flex": 600}, "'flex'"),
        ({"trip_id": "another"}, "the path names 't'"),
    ],
)
def test_a_bad_trip_is_a_problem_that_names_its_field(api, change, words):
    response = api.put(
        "/v1/trips/t", content=json.dumps(COMMUTE | change), headers={"Content-Type": "application/json"}
    )
    assert (problem(response), api.get("/v1/trips").json()) == ((422, "invalid_input"), [])
    assert words in response.json()["detail"]


@pytest.mark.parametrize(
    ("field", "value"),
    [("ready_at", "2036-03-07T07:30"), ("ready_at", 600), ("ready_at", "2020-03-07T07:30Z"), ("max_delay_s", -1)],
)
def test_a_bad_time_in_a_match_is_a_problem_that_names_its_field(api, field, value):
    response = api.post("/v1/matches", json=RIDER | {field: value})
    assert (problem(response), field in response.json()["detail"]) == ((422, "invalid_input"), True)


def test_maintaining_clears_a_past_trip(api, sharek_clock):
    api.post("/v1/trips", json=ONCE)
    sharek_clock.set(datetime.fromisoformat(FRIDAY) + timedelta(days=30))
    assert api.post("/v1/maintain").json() == dict.fromkeys(shape(sharek.Upkeep).model_fields, 0) | {"past_trips": 1}
    assert api.get("/v1/trips").json() == []


def test_a_read_only_key_reads_trips_and_writes_nowhere(api, service):
    api.put("/v1/trips/id", json=COMMUTE)
    viewer = {"Authorization": f"Bearer {Keys(service._database).create('viewer', read_only=True)}"}
    assert api.get("/v1/trips/id/itinerary", headers=viewer).is_success
    for path, methods in api.get("/openapi.json").json()["paths"].items():
        for method in methods.keys() - {"get"} if path != "/v1/matches" else ():
            response = api.request(method, path.replace("{id}", "id"), headers=viewer)
            assert problem(response) == (403, "read_only_key"), path
