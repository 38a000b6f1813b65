import json
from datetime import UTC, datetime

import pytest

from sharek import Report
from sharek.files.drivers import ReportFile

AT = datetime(2026, 1, 5, 8, 0, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("id,fixTime,course", "d,2026-01-05T08:00:30Z,90"),
        ("id,deviceId,serverTime,deviceTime,fixTime,course", "9001,d,1767700000,1767700000,1767600030,90"),
        ("id,vehicle_id,recorded_at,Heading (deg)", "9001,d,2026-01-05 09:00:30+01,90"),
        ("id,driver,timestamp,bearing,course", "9001,d,1767600030000,90,180"),
        ("tracker_id,timestamp_ms,cog", "d,1767600030000,90"),
        ("id,date,time,time_zone,heading", "d,2026-01-05,9:00:30,Europe/Rome,90"),
        ("id,date,timestamp,heading", "d,2026-01-05,1767600030,90"),
        ("id,date,heading", "d,2026-01-05T08:00:30Z,90"),
    ],
)
def test_a_fix_reads_the_same_from_any_tracker(saved, names, cells):
    assert list(ReportFile(saved(f"latitude,longitude,{names}\n50,10,{cells}"))) == [(2, Report("d", (10, 50), AT, 90))]


def test_a_unix_time_keeps_its_fraction(saved):
    path = saved("id;lon;lat;time\nd;10;50;1767600030250\nd;10;50;1767600030,25\nd;10;50;1767600030250000")
    assert [report.at for _, report in ReportFile(path)] == [AT.replace(microsecond=250_000)] * 3


def test_a_negative_heading_means_none(saved):
    path = saved("id,lon,lat,heading\nd,10,50,-1\nd,10,50,-1.0\nd,10,50,0")
    assert [report.heading for _, report in ReportFile(path)] == [None, None, 0]


def test_a_local_time_needs_its_zone(saved):
    path = saved("id,lon,lat,gps_time\nd,10,50,2026-01-05 09:00:30")
    assert "column 4 (gps_time): '2026-01-05 09:00:30' has no time zone" in str(dict(ReportFile(path))[2])
    assert dict(ReportFile(path, None, "Europe/Rome"))[2].at == AT


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("valid", "true", "FALSE"),
        ("isValid", "", "0"),
        ("gps_status", "A", "V"),
        ("fix", "3d", "none"),
        ("invalid", "0", "1"),
    ],
)
def test_a_fix_that_its_device_disowns_is_passed_over(saved, caplog, name, good, bad):
    path = saved(f"id,lon,lat,{name}\nd,10,50,{good}\nd,11,50,{bad}\nd,,,{bad}\nd,12,50,{good}")
    assert [report.location.lon for _, report in ReportFile(path)] == [10, 12]
    assert caplog.messages == [
        f"'f.csv': line 3 and 1 more: passed over, since column 4 ({name}) says the fix is not valid."
    ]


def test_a_feature_without_a_driver_is_an_error_in_its_place(saved):
    path = saved(json.dumps({"type": "Feature", "geometry": {"type": "Point", "coordinates": [10, 50]}}))
    assert str(dict(ReportFile(path))[1]) == "driver_id: the value is missing."
