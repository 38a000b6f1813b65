"""Files of what happens later: planned trips, and requests with a time."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from sharek import InvalidInputError
from sharek.files.requests import RequestFile
from sharek.files.trips import TripFile
from sharek.model import TripPlan

ROME = ZoneInfo("Europe/Rome")
PLAN = TripPlan(
    origin=(1, 2),
    destination=(3, 4),
    trip_id="t",
    driver_id="d",
    depart_at=datetime(2036, 3, 7, 7, 30, tzinfo=ROME),
    flex=timedelta(minutes=10),
    weekdays=("mon", "fri"),
    until=date(2036, 6, 30),
    skip=(date(2036, 4, 14), date(2036, 4, 18)),
    seats=2,
    max_detour_m=5000,
)
ENDS = {"origin_lon": 1, "origin_lat": 2, "destination_lon": 3, "destination_lat": 4}
ROW = {"id": "t", "seats": 2, "max_detour_m": 5000, "driver_id": "d", "depart_at": "2036-03-07T07:30:00"} | {
    "time_zone": "Europe/Rome",
    "flex_s": 600,
    "weekdays": "mon fri",
    "until": "2036-06-30",
    "skip": "2036-04-14 2036-04-18",
}
LIMITS = {"max_wait": timedelta(minutes=5), "max_price": Decimal(9)}


def table(cells):
    cells = {name: cell for name, cell in (ENDS | cells).items() if cell is not None}
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in (cells, cells.values()))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"depart_at": None, "date": "7 March 2036", "time": "7:30"},
        {"depart_at": None, "Departure Date": "2036-03-07 00:00:00", "Departure Time": "7:30 AM"},
        {"depart_at": None, "depart_at_date": "2036-03-07", "depart_at_time": "0730"},
        {"depart_at": None, "Departure time": "2036-03-07 7:30"},
        {"depart_at": "7:30", "start_date": "2036-03-07"},
        {"depart_at": "2036-03-07", "time": "07:30:00"},
        {"depart_at": "2036-03-07T06:30Z"},
        {"depart_at": "2036-03-07 07:30 Europe/Rome", "time_zone": None},
        {"time_zone": None, "TZ": "europe/rome"},
        {"flex_s": None, "Flex (min)": 10},
        {"flex_s": None, "flex": "10 minutes"},
        {"weekdays": None, "days": "monday;friday"},
        {"until": "30/06/2036", "skip": "14 Apr 2036; 18 Apr 2036"},
    ],
    ids=str,
)
def test_a_trip_reads_the_same_however_it_was_typed(saved, caplog, changes):
    [(line, plan)] = TripFile(saved(table(ROW | changes)))
    assert (line, plan, plan.depart_at.tzinfo, caplog.text) == (2, PLAN, ROME, "")


def test_geojson_may_hold_weekdays_and_dates_in_lists(saved):
    lists = {"weekdays": ["mon", "fri"], "skip": ["2036-04-14", "2036-04-18"]}
    line = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    path = saved(json.dumps({"type": "Feature", "geometry": line, "properties": ROW | lists}))
    assert list(TripFile(path)) == [(1, PLAN)]


def test_the_given_zone_is_for_rows_that_name_none(saved):
    def zone(cell):
        return dict(TripFile(saved(table(ROW | {"time_zone": cell})), None, "Asia/Tokyo"))[2].depart_at.tzinfo.key

    assert (zone(None), zone(""), zone("Europe/Rome")) == ("Asia/Tokyo", "Asia/Tokyo", "Europe/Rome")
    with pytest.raises(InvalidInputError, match="'Rome' is not a known time zone"):
        TripFile(saved(""), None, "Rome")


def test_a_bare_trip_happens_once(saved):
    path = saved(table({"depart_at": "2036-03-07T07:30+01:00"}))
    assert dict(TripFile(path))[2] == TripPlan(origin=(1, 2), destination=(3, 4), depart_at=PLAN.depart_at)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time_zone": ""}, "column 9 (depart_at): '2036-03-07T07:30:00' has no time zone"),
        ({"time_zone": "Europe/Roma"}, "column 10 (time_zone): time_zone 'Europe/Roma' is not a known time zone"),
        ({"weekdays": "mon fry"}, "column 12 (weekdays): 'fry' is not a weekday"),
        ({"depart_at": "03/07/2036 7:30"}, "column 9 (depart_at): '03/07/2036' is ambiguous"),
        ({"depart_at": "7:30", "date": "03/07/2036"}, "column 15 (date): '03/07/2036' is ambiguous"),
        ({"depart_at": "2036-03-07", "time": "early"}, "column 15 (time): 'early' is not a time of day"),
        ({"depart_at": "7:30", "weekdays": ""}, "column 9 (depart_at): '7:30' has no date"),
        ({"depart_at": ""}, "column 9 (depart_at): the value is missing"),
        ({"depart_at": "2936-03-07 7:30"}, "column 9 (depart_at): depart_at is in the year 2936"),
        ({"until": "03/07/2036"}, "column 13 (until): '03/07/2036' is ambiguous"),
        ({"skip": "2036-04-31"}, "column 14 (skip): '2036-04-31' is not a date"),
        ({"flex_s": "13h"}, "column 11 (flex_s): flex is 13:00:00; the limit is 12 hours"),
    ],
)
def test_a_bad_trip_is_an_error_that_names_its_column(saved, changes, words):
    assert str(dict(TripFile(saved(table(ROW | changes))))[2]).startswith(words)


@pytest.mark.parametrize(
    ("cells", "zone"),
    [
        ({"ready_at": "2036-03-07T07:30:00+01:00", "max_delay_s": 600}, None),
        ({"Ready": "2036-03-07 7:30", "time_zone": "Europe/Rome", "max_delay_min": 10}, None),
        ({"ready_date": "2036-03-07", "ready_time": "7:30 am", "Max delay": "10m"}, "Europe/Rome"),
        ({"date": "2036-03-07", "time": "7:30", "tz": "Europe/Rome", "max_delay_s": 600}, None),
        ({"date": "2036-03-07", "time": "7:30", "max_delay_s": 600}, "Europe/Rome"),
    ],
)
def test_a_request_says_when_the_rider_is_ready_and_what_delay_is_fine(saved, caplog, cells, zone):
    request = dict(RequestFile(saved(table(cells)), None, LIMITS, zone))[2].request
    assert (request.ready_at, request.max_delay, caplog.text) == (PLAN.depart_at, timedelta(minutes=10), "")


def test_defaults_fill_a_time_and_a_delay_that_are_left_empty(saved):
    defaults = LIMITS | {"ready_at": datetime(2036, 1, 1, tzinfo=UTC), "max_delay": timedelta(minutes=3)}
    empty, zero = (
        dict(RequestFile(saved(table({"ready_at": "", "max_delay_s": cell})), None, defaults))[2].request
        for cell in ("", 0)
    )
    assert (empty.ready_at, empty.max_delay, zero.max_delay) == (
        defaults["ready_at"],
        defaults["max_delay"],
        timedelta(0),
    )


def test_when_a_recorded_trip_happened_is_not_when_the_rider_is_ready(saved, caplog):
    path = saved(table({"date": "2016-01-01", "starttime": "2016-01-01 00:00:00"}))
    assert dict(RequestFile(path, None, LIMITS))[2].request.ready_at is None
    assert caplog.text.count("If it is meant as ready_at") == 2
