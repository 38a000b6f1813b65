"""What the limits on a body let through, and what they keep from holding the server."""

import json

import pytest
from pydantic import ValidationError

from sharek import limits
from sharek.http.plans import TripBody
from tests.support.commute import at
from tests.support.http import problem, trip

WEEKLY = trip(at(0, 5), at(9, 5), depart_at="2036-03-10T07:30:00", arrive_by="2036-03-10T08:30:00") | {
    "time_zone": "Europe/Rome",
    "weekdays": ["monday", "tuesday", "wednesday", "thursday", "friday"],
    "until": "2036-12-19",
    "skip": ["2036-04-14", "2036-05-01"],
    "tags": ["staff"],
    "requires": ["staff"],
}


@pytest.mark.slow
def test_the_largest_batch_of_weekly_trips_fits(api):
    ids = (f"{number:036}" for number in range(limits.MAX_HTTP_BATCH))
    body = json.dumps({"trips": [WEEKLY | {"trip_id": id_, "driver_id": id_} for id_ in ids]}, indent=2)
    assert len(body) > 3 * limits.MAX_BODY_BYTES
    assert api.post("/v1/trips/batch", content=body, headers={"Content-Type": "application/json"}).status_code != 413
    too_large = api.post("/v1/trips/batch", content=" " * (limits.MAX_BATCH_BYTES + 1))
    assert problem(too_large) == (413, "too_large")


@pytest.mark.parametrize(
    "flood", [{"weekdays": ["x"] * 190_000}, {f"k{number}": 0 for number in range(100_000)}], ids=["weekdays", "keys"]
)
def test_a_flood_of_faults_is_not_gone_through(flood):
    with pytest.raises(ValidationError) as refusal:
        TripBody.model_validate(WEEKLY | flood)
    assert refusal.value.error_count() <= 101
