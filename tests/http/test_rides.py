"""Approval, lists of bookings, changes to a trip, and events."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

import sharek
from sharek.http.answers import shape
from sharek.keys import Keys
from tests.support.commute import at
from tests.support.http import problem, serving, trip
from tests.support.http_commute import COMMUTE, FRIDAY, MONDAY, book

PLAIN = {"timeout": 60, "trust_env": False, "verify": False}


@pytest.fixture
def planned(api):
    return api.put("/v1/trips/t", json=COMMUTE | {"approval": True, "until": "2036-06-30"}).json()


def ids(response):
    return [each["id"] for each in response.raise_for_status().json()]


def test_a_driver_answers_and_the_events_say_so(api, planned):
    first, second = book(api, ready_at=FRIDAY, rider_id="r"), book(api, ready_at=MONDAY)
    assert (planned["approval"], first["state"], first["origin"]) == (True, "requested", at(2, 5)._asdict())
    assert first.keys() == shape(sharek.Booking).model_fields.keys()
    assert api.post(f"/v1/bookings/{first['id']}/accept").json()["state"] == "confirmed"
    assert api.post(f"/v1/bookings/{second['id']}/decline").json()["cancel_reason"] == "declined"
    assert problem(api.post(f"/v1/bookings/{first['id']}/decline")) == (409, "conflict")

    events = api.get("/v1/events").json()
    assert [event["kind"] for event in events] == ["requested", "requested", "confirmed", "cancelled"]
    assert events[0].keys() == shape(sharek.Event).model_fields.keys()
    assert api.get("/v1/events", params={"after": events[1]["position"], "limit": 1}).json() == [events[2]]
    assert api.put("/v1/drivers/e", json=trip(at(0, 0), at(9, 0), approval=True)).json()["approval"]


def test_bookings_are_filtered_and_paged_and_without_a_filter_are_the_live_ones(api, planned):
    monday, friday = (book(api, ready_at=day, rider_id=rider)["id"] for day, rider in ((MONDAY, "r"), (FRIDAY, "s")))
    api.post(f"/v1/bookings/{friday}/cancel")
    assert ids(api.get("/v1/bookings")) == [monday]
    for query, expected in [
        ({"driver_id": "d", "trip_id": "t"}, [friday, monday]),
        ({"rider_id": "s"}, [friday]),
        ({"states": ["completed", "requested"]}, [monday]),
        ({"since": MONDAY}, [monday]),
        ({"until": MONDAY}, [friday]),
        ({"limit": 1}, [friday]),
        ({"after": friday}, [monday]),
    ]:
        assert ids(api.get("/v1/bookings", params=query)) == expected


@pytest.mark.parametrize(
    ("request_line", "words"),
    [
        ("GET /v1/bookings?rider_id=r&state=cancelled", "'state' is not a query parameter"),
        ("GET /v1/bookings?states=gone", "states"),
        ("GET /v1/bookings?since=2036-03-07T07:30", "no time zone"),
        ("GET /v1/events?wait=20", "'wait' is not a query parameter of this route, which takes only after, limit"),
        ("GET /v1/events?wait_s=61", "wait_s"),
        ("GET /v1/events?after=-1", "after"),
        ("PATCH /v1/trips/t?seats=1", "takes none"),
    ],
)
def test_an_unknown_or_bad_query_parameter_is_refused(api, request_line, words):
    response = api.request(*request_line.split(), json={})
    assert (problem(response), words in response.text) == ((422, "invalid_input"), True)


@pytest.mark.parametrize(
    ("sent", "changed"),
    [
        ({"seats": 2, "flex_s": 60, "approval": False, "until": None}, {}),
        ({"destination": at(8, 5)._asdict()}, {"trip_m": 8000}),
        ({"depart_at": "2036-03-07T08:00"}, {"depart_at": "2036-03-07T08:00:00+01:00"}),
        ({"depart_at": "2036-03-07T08:00Z"}, {"depart_at": "2036-03-07T09:00:00+01:00"}),
        ({"time_zone": "Europe/Lisbon"}, {"depart_at": "2036-03-07T07:30:00+00:00"}),
    ],
)
def test_a_patch_changes_only_what_is_sent(api, planned, sent, changed):
    api.post("/v1/trips/t/cancel", json={"on": "2036-03-10"})
    assert api.patch("/v1/trips/t", json=sent).json() == planned | {"skip": ["2036-03-10"]} | sent | changed


@pytest.mark.parametrize(
    "sent", [{"seats": None}, {"depart_at": None}, {"time_zone": None}, {"sets": 1}, {"seats": "1"}]
)
def test_a_bad_patch_changes_nothing(api, planned, sent):
    assert problem(api.patch("/v1/trips/t", json=sent)) == (422, "invalid_input")
    assert api.get("/v1/trips/t").json() == planned


@pytest.mark.slow
def test_long_polls_outlast_the_timeout_and_crowd_nothing_out(service, sharek_url, key, tmp_path):
    read_only = {"Authorization": f"Bearer {Keys(service._database).create('reader', read_only=True)}"}
    with serving(sharek_url, key, tmp_path / "log", "--timeout", "2s") as (api, _), ThreadPoolExecutor(120) as threads:
        assert api.get("/v1/events?wait_s=0.1").json() == []
        polls = []
        for _ in range(115):  # More than may wait for the database. One client would queue them itself.
            polls.append(
                threads.submit(httpx.get, api.base_url.join("/v1/events?wait_s=50"), headers=read_only, **PLAIN)
            )
            time.sleep(0.03)
        api.put("/v1/trips/t", json=COMMUTE).raise_for_status()
        booking = book(api, ready_at=FRIDAY)
        assert [poll.result().json()[0]["booking_id"] for poll in polls] == [booking["id"]] * 115
