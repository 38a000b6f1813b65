import sharek
from sharek.http.answers import shape
from sharek.keys import Keys
from tests.support.commute import at
from tests.support.http import problem
from tests.support.http_commute import COMMUTE, FRIDAY, RIDER, book, match


def drive(api, destination, **more):
    names = "origin_lon", "origin_lat", "destination_lon", "destination_lat"
    return api.get("/v1/drive", params=dict(zip(names, (*at(0, 5), *destination), strict=True)) | more)


def test_a_read_only_key_reads_the_traffic_and_times_a_drive(api, service):
    service.traffic.set({"fri": {7: 2}}, time_zone="Europe/Rome")
    api.headers["Authorization"] = f"Bearer {Keys(service._database).create('reader', read_only=True)}"
    week = shape(sharek.Traffic)(**api.get("/v1/traffic").json())
    assert (week.time_zone, week.factors["fri"][6:9]) == ("Europe/Rome", [1, 2, 1])
    assert drive(api, at(9, 5), leave_at=FRIDAY).json() == {
        "length_m": 9000,
        "duration_s": 1800,
        "arrive_at": "2036-03-07T07:00:00+00:00",
    }
    assert problem(drive(api, at(50, 5))) == (422, "off_road")
    for bad in {"leave_at": "2036-03-07T07:30"}, {"leaves_at": FRIDAY}, {"origin_lon": "nan"}:
        assert problem(drive(api, at(9, 5), **bad)) == (422, "invalid_input")
    assert api.get("/v1/settings").json().keys() == shape(sharek.Settings).model_fields.keys()


def test_trips_and_matches_take_deadlines(api):
    planned = api.put("/v1/trips/t", json=COMMUTE | {"arrive_by": "2036-03-07T08:00"}).json()
    assert planned.keys() == shape(sharek.Trip).model_fields.keys()
    assert (planned["arrive_by"], planned["flex_s"]) == ("2036-03-07T08:00:00+01:00", 1800)
    assert book(api, arrive_by="2036-03-10T07:50+01:00")["wait_s"] == 0

    changed = api.patch("/v1/trips/t", json={"arrive_by": "2036-03-07T07:10Z", "flex_s": 60 * 20}).json()
    assert (changed["arrive_by"], changed["flex_s"]) == ("2036-03-07T08:10:00+01:00", 1200)
    assert problem(api.patch("/v1/trips/t", json={"arrive_by": "2036-03-07T07:50"})) == (409, "conflict")
    assert problem(api.patch("/v1/trips/t", json={"arrive_by": "2036-03-07T07:40"})) == (422, "invalid_input")
    assert api.patch("/v1/trips/t", json={"arrive_by": None}).json()["arrive_by"] is None

    assert match(api, arrive_by=FRIDAY)["reason"] == "max_arrival"
    for bad in {"arrive_by": "2036-03-07T08:00"}, {"arrive_by": "2020-03-07T08:00Z"}, {"max_arrival_s": 60}:
        response = api.post("/v1/matches", json=RIDER | {"arrive_by": FRIDAY} | bad)
        assert problem(response) == (422, "invalid_input")
        assert "arrive_by" in response.json()["detail"]


def test_a_flex_may_last_until_the_deadline_and_else_twelve_hours(api):
    terms = COMMUTE | {"flex_s": 13 * 3600}
    assert problem(api.put("/v1/trips/t", json=terms)) == (422, "invalid_input")
    assert api.put("/v1/trips/t", json=terms | {"arrive_by": "2036-03-07T21:00"}).json().get("flex_s") == 13 * 3600
