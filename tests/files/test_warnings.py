import json

import pytest

from sharek.files.drivers import DriverFile, ReportFile
from sharek.files.requests import RequestFile
from sharek.files.trips import TripFile

ENDS = {"id": "a", "lon": "1", "lat": "2", "to_lon": "3", "to_lat": "4"}
WHEN = {"depart_at": "2036-03-07T07:30Z"}


def as_csv(cells):
    return "\n".join(map(",".join, (cells, cells.values(), cells.values())))


def as_geojson(cells):
    return json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature", "properties": cells}] * 2})


@pytest.mark.parametrize("form", [as_csv, as_geojson])
@pytest.mark.parametrize(
    ("kind", "cells", "words"),
    [
        (
            DriverFile,
            {"capacity": "4"},
            "column 6 ('capacity') is ignored. If it is meant as seats, give --column seats='capacity'.",
        ),
        (DriverFile, {"max_detour_minutes": "4"}, "meant as max_detour_m"),
        (DriverFile, WHEN, "use `sharek trips import`"),
        (ReportFile, {"serverTime": "1767600030"}, "meant as at"),
        (ReportFile, {"direction": "90"}, "meant as heading"),
        (ReportFile, {"deviceId": "d"}, "column 1 ('id') is ignored, since column 6 ('deviceId') is read as driver_id"),
        (ReportFile, {"date": "2026-01-05"}, "is ignored where no time of day goes with it"),
        (RequestFile, {"passenger_count": "2"}, "meant as party_size"),
        (RequestFile, {"max_pirce": "2"}, "meant as max_price"),
        (RequestFile, {"departure_time": "7:30"}, "meant as ready_at"),
        (TripFile, WHEN | {"monday": "1"}, "looks like a repeat"),
        *((TripFile, WHEN | {name: "1"}, "looks like a role") for name in ("is_passenger", "Role", "isDriver", "type")),
        *((TripFile, WHEN | {name: "1"}, "looks like a status") for name in ("status", "Active", "cancelled_at")),
        *((TripFile, WHEN | {name: "1"}, "looks like a repeat") for name in ("recurring", "freq", "schedule")),
        (DriverFile, {"available": "no"}, "looks like a status"),
        (RequestFile, {"driver": "1"}, "looks like a role"),
        (ReportFile, {"outdated": "true"}, "looks like a status"),
        (TripFile, WHEN | {"holidays": "2036-04-14"}, "meant as skip"),
        (TripFile, WHEN | {"return_time": "17:00"}, "a trip of its own"),
        (TripFile, WHEN | {"start_date": "2036-04-14"}, "gives the date"),
    ],
)
def test_an_ignored_column_that_looks_as_if_it_mattered_gets_one_warning(saved, caplog, form, kind, cells, words):
    list(kind(saved(form(ENDS | cells))))
    [warning] = [message for message in caplog.messages if "ignored columns" not in message]
    assert warning.startswith("'f.csv': ")
    assert words in warning


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        (DriverFile, {"seats": "2", "seat_colour": "red", "trip_m": "9", "seen_at": "", "trip_id": "", "parties": "0"}),
        (ReportFile, {"fixTime": "1767600030", "serverTime": "1767600031", "speed": "9", "altitude": "9"}),
        (RequestFile, {"tripduration": "600", "start station name": "x", "tip_amount": "1"}),
        (TripFile, WHEN | {"trip_m": "9", "problem": ""}),
    ],
)
def test_other_ignored_columns_are_only_named_in_one_line(saved, caplog, kind, cells):
    assert len(list(kind(saved(as_csv(ENDS | cells | {"notes": "x", "": ""}))))) == 2
    ignored = ["to_lon", "to_lat"] * (kind is ReportFile)
    ignored += [name for name in cells if name not in ("seats", "fixTime", "depart_at")]
    assert caplog.messages == [f"'f.csv': ignored columns: {', '.join(map(repr, [*ignored, 'notes']))}."]


def test_one_line_names_the_ignored_properties_of_all_features(saved, caplog):
    features = [{"type": "Feature", "properties": ENDS | {name: 1}} for name in ("ward", "a\nb", "ward")]
    list(DriverFile(saved(json.dumps({"type": "FeatureCollection", "features": features}))))
    assert caplog.messages == ["'f.csv': ignored columns: 'ward', 'a\\nb'."]
