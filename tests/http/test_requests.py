import pytest

import sharek
from sharek.http.answers import shape
from sharek.keys import Keys
from tests.support import commute, standing
from tests.support.commute import at
from tests.support.http import problem, trip
from tests.support.http_commute import COMMUTE, MONDAY, RIDER, match

WEEK = RIDER | {"ready_at": "2036-03-10T07:30", "time_zone": "Europe/Rome", "weekdays": ["mon", "tue"], "rider_id": "r"}

pytestmark = pytest.mark.usefixtures("clock")


def test_a_week_is_posted_offered_booked_once_and_cancelled(api, service):
    api.put("/v1/trips/t", json=COMMUTE).raise_for_status()
    posted = api.post("/v1/requests", json=WEEK | {"request_id": "a/b"})
    assert (posted.status_code, posted.json().keys()) == (201, shape(sharek.StandingRequest).model_fields.keys())
    assert api.get("/v1/requests", params={"rider_id": "r"}).json() == [api.get("/v1/requests/a%2Fb").json()]
    (offer,) = api.get("/v1/requests/a%2Fb/offers").json()
    assert (offer.keys(), offer["dates"]) == (
        shape(sharek.StandingOffer).model_fields.keys(),
        ["2036-03-10", "2036-03-17"],
    )
    assert api.get("/v1/trips/t/riders").json() == [offer]
    assert api.post("/v1/maintain").json()["offered_requests"] == 1

    def book(**headers):
        return api.post("/v1/requests/a%2Fb/book", json={"trip_id": "t"}, headers=headers)

    first, again = (book(**{"Idempotency-Key": "k"}) for _ in range(2))
    assert (first.status_code, first.json()) == (201, again.json())
    assert shape(sharek.Series)(**first.json()).unserved == {"2036-03-11": "no_run", "2036-03-18": "no_run"}
    assert problem(book()) == (409, "offer_unavailable")
    monday, _ = api.get("/v1/bookings", params={"request_id": "a/b"}).json()
    api.post(f"/v1/bookings/{monday['id']}/cancel", json={"by_driver": True}).raise_for_status()
    assert shape(sharek.Event)(**api.get("/v1/events").json()[-1]).kind == "unserved"
    assert problem(api.post("/v1/requests/a%2Fb/cancel?on=2036-03-17")) == (422, "invalid_input")
    assert len(api.post("/v1/requests/a%2Fb/cancel").json()) == 1
    service.log.erase_rider("r")
    assert problem(book(**{"Idempotency-Key": "k"})) == (404, "not_found")


def test_requests_are_replaced_changed_and_posted_in_batches(api, service):
    api.put("/v1/requests/q", json=WEEK | {"arrive_by": "2036-03-10T08:00", "max_delay_s": 60}).raise_for_status()
    changed = api.patch(
        "/v1/requests/q", json={"time_zone": "Europe/London", "max_delay_s": None, "tags": ["a"]}
    ).json()
    assert (changed["arrive_by"], changed["max_delay_s"], changed["tags"]) == ("2036-03-10T08:00:00+00:00", None, ["a"])
    assert api.patch("/v1/requests/q", json={"ready_at": None}).json()["arrive_by"] == changed["arrive_by"]
    for bad in {"ready_at": None}, {"time_zone": None, "ready_at": MONDAY}, {"request_id": "other"}, {"seats": 1}:
        assert problem(api.put("/v1/requests/q", json=WEEK | bad)) == (422, "invalid_input")
    batch = {"requests": [WEEK, WEEK | {"max_price": "dear"}, WEEK | trip(at(50, 5), at(5, 5))], "skip_bad": True}
    result = api.post("/v1/requests/batch", json=batch).json()
    assert (result["written"], [bad["code"] for bad in result["refused"]]) == (1, ["invalid_input", "off_road"])
    api.headers["Authorization"] = f"Bearer {Keys(service._database).create('reader', read_only=True)}"
    assert api.get("/v1/requests/q/offers").json() == []
    assert problem(api.post("/v1/requests/q/cancel")) == (403, "read_only_key")


def test_drivers_trips_and_matches_take_tags(api):
    assert api.put("/v1/drivers/live", json=trip(at(0, 5), at(9, 5), tags=["staff"])).json()["tags"] == ["staff"]
    api.put("/v1/drivers/near", json=trip(at(1, 5), at(9, 5), requires=["staff"])).raise_for_status()
    api.put("/v1/trips/t", json=COMMUTE | {"tags": ["staff"], "requires": ["a"]}).raise_for_status()
    assert api.patch("/v1/trips/t", json={"requires": []}).json()["tags"] == ["staff"]

    def drivers(**terms):
        return [offer["driver_id"] for offer in match(api, **terms)["offers"]]

    assert (drivers(), drivers(tags=["staff"]), drivers(ready_at=MONDAY, requires=["staff"])) == (
        ["live"],
        ["near"],
        ["d"],
    )
    everyone = RIDER | {"tags": ["staff"], "skyline": False}
    first, again = (api.post("/v1/matches", json=everyone, headers={"Idempotency-Key": "k"}).json() for _ in range(2))
    assert (len(first["offers"]), first["is_truncated"], again) == (2, False, first)
    assert problem(api.post("/v1/matches", json=RIDER | {"tags": "staff"})) == (422, "invalid_input")


def test_a_change_can_cancel_what_it_would_leave_behind(api, service, clock):
    commute.plan(service)
    standing.post(service, weekdays=None)
    service.requests.book("q", "t")
    later = {"ready_at": "2036-03-10T09:00"}
    assert api.patch("/v1/requests/q", json=later).status_code == 409
    assert api.patch("/v1/requests/q", json=later | {"cancel": True}).json()["open_dates"] == ["2036-03-10"]
    event = api.get("/v1/events").json()[-1]
    assert (event["kind"], event["cancelled_by"], event["depart_at"][:16]) == ("cancelled", "rider", "2036-03-10T06:30")
