"""Which column is read as what: vague headings, units and zones, two rows, and the user's own word."""

import json
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from sharek import InvalidInputError
from sharek.files.drivers import DriverFile, ReportFile
from sharek.files.standing import StandingFile
from sharek.files.traffic import DriveFile
from sharek.files.trips import TripFile
from tests.support.sheets import workbook

LEAVES = datetime(2036, 6, 2, 6, 45, tzinfo=ZoneInfo("Europe/Berlin"))
WHEN = {"departure": "2036-06-02 06:45"}
SENT = "11/23/2025 19:02:41"
LIMITS = {"max_wait_min": 10, "max_price": 4}


@pytest.mark.parametrize(
    ("vague", "specific"),
    [
        ("Timestamp", "Departure time"),
        ("Timestamp", "Time"),
        ("Timestamp", "Start time"),
        ("Start time", "Departure"),
        ("Date/time", "Leave time"),
    ],
)
@pytest.mark.parametrize("day", [{}, {"Date": "2036-06-02"}])
def test_a_specific_heading_beats_a_vague_one(one, caplog, vague, specific, day):
    plan = one({vague: SENT, specific: "6:45:00 AM", "Days": "daily"} | day)
    assert plan.depart_at.time() == time(6, 45)
    assert plan.depart_at == LEAVES if day else plan.depart_at.year > 2025
    assert f"({vague}) is ignored, since column 7 ({specific}) gives the time" in caplog.text


def test_a_vague_heading_does_not_answer_for_an_empty_cell(one):
    error = one({"Timestamp": "2036-06-02 19:02", "Departure time": "", "Days": "Mon"})
    assert str(error) == "column 7 (Departure time): the value is missing."


@pytest.mark.parametrize("more", [{}, {"Departure time": "06:45"}, {"date": "2036-06-02"}])
def test_a_timestamp_is_the_departure_where_nothing_says_otherwise(one, more):
    assert one({"timestamp": "2036-06-02 06:45"} | more).depart_at == LEAVES


@pytest.mark.parametrize("stamp", ["Timestamp", "Start time"])
def test_when_a_form_was_sent_is_no_weekly_departure(one, stamp):
    row = {stamp: SENT, "Your usual time?": "6:45", "Days": "Tue"}
    assert f"({stamp}): '{SENT}' may be when a form was sent" in str(one(row))
    assert one(row, columns={"depart_at": "your usual time"}).depart_at.time() == time(6, 45)


def test_a_past_timestamp_on_the_minute_gets_a_warning(one, caplog):
    assert one({"Timestamp": "2025-11-23 19:02", "Days": "Tue"}).weekdays == ("tue",)
    assert "(Timestamp) may be when a form was sent" in caplog.text


@pytest.mark.parametrize(
    ("heading", "text"),
    [
        ("fix_time_utc", "04:45"),
        ("fixtimeutc", "04:45"),
        ("Time (UTC)", "04:45"),
        ("GMT time", "04:45"),
        ("timestampUTC", "04:45"),
        ("Time (UTC+3)", "07:45"),
        ("Time [Europe/London]", "05:45"),
        ("Time (UTC)", "08:45+04:00"),
    ],
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_headings_zone_beats_the_option(one, heading, text, zone):
    assert one({heading: f"2036-06-02 {text}"}, ReportFile, time_zone=zone).at == LEAVES


def test_a_headings_zone_holds_for_times_of_day_and_named_columns(one):
    row = {"date": "2036-06-02", "Abfahrt (UTC)": "4:45", "Arrive by (UTC)": "5:15"}
    plan = one(row, columns={"time": "Abfahrt (UTC)"})
    assert (plan.depart_at, plan.depart_at.hour, plan.arrive_by) == (LEAVES, 6, datetime(2036, 6, 2, 5, 15, tzinfo=UTC))
    assert "not a known time zone" in str(one({"Departure (PST)": "2036-06-02 06:45"}))


@pytest.mark.parametrize(
    ("heading", "text", "columns"),
    [
        ("Flex (hours)", 1.5, {}),
        ("flex_h", 1.5, {}),
        ("Flexibility in minutes", 90, {}),
        ("Flex (h)", "90 min", {}),
        ("Spielraum (Minuten)", 90, {"flex_s": "Spielraum (Minuten)"}),
        ("Marge [s]", 5400, {"flex_min": "Marge [s]"}),
        ("Margine", 90, {"flex_min": "Margine"}),
    ],
)
def test_a_headings_unit_beats_the_option(one, caplog, heading, text, columns):
    assert (one(WHEN | {heading: text}, columns=columns).flex, caplog.text) == (timedelta(minutes=90), "")


def test_a_detour_may_be_in_miles(one):
    assert one(WHEN | {"Max detour (miles)": 2}).max_detour_m == 3218.688


def test_a_small_number_without_any_unit_gets_a_warning(one, caplog):
    plan = one(WHEN | {"flex": 300, "max_detour": 2000})
    assert (plan.flex.seconds, one(WHEN | {"flex_s": 15, "max_detour_m": 3}).max_detour_m, caplog.text) == (300, 3, "")
    plan = one(WHEN | {"Puffer": 15, "max_detour": 3}, columns={"flex": "Puffer"})
    assert (plan.flex.seconds, plan.max_detour_m) == (15, 3)
    assert "(Puffer) has no unit, so it is read as seconds" in caplog.text
    assert "(max_detour) has no unit, so it is read as metres" in caplog.text


@pytest.mark.parametrize("text", ["07:10", "7 AM", "2036-06-02", "2.6.2036 7:10", "06/02/36", "Mon, 2 Jun 2036"])
def test_an_ignored_column_of_dates_or_times_shows_how_to_name_it(one, caplog, text):
    one(WHEN | LIMITS | {"Clinic slot": text}, StandingFile)
    assert "give --column NAME='Clinic slot', where NAME is one of arrive_by" in caplog.text


@pytest.mark.parametrize("text", ["7.30", "2036", "10.0.0.1", "0171-555-0100", "ring at 7:30", "3 Maple Road"])
def test_other_ignored_columns_do_not(one, caplog, text):
    one(WHEN | {"misc": text})
    assert "--column" not in caplog.text


def test_valid_from_is_the_first_date(one):
    plan = one({"time": "6:45", "days": "Mon-Fri", "Valid from": "2036-06-02", "Valid to": "2036-07-31"})
    assert (plan.depart_at, plan.until) == (LEAVES, date(2036, 7, 31))


def test_the_end_of_a_night_is_no_last_date(one, caplog):
    night = {"Start Date": "2036-06-02", "Start Time": "21:30", "End Date": "2036-06-03", "End Time": "05:30"}
    assert (one(night).until, "(End Date) is taken for the end of a night" in caplog.text) == (None, True)
    assert str(one(night | {"End Date": "2036-06-20"})).startswith("column 8 (End Date): it is read as until")
    assert (one(night | {"days": "Mon"}).until, "ends after a day" in caplog.text) == (date(2036, 6, 3), True)
    assert one(night | {"days": "Mon"}, columns={"until": ""}).until is None


def test_columns_may_be_named_in_any_language(sheet, caplog):
    header = ["№", "運転手", "Länge", "Breite", "Ziel", "Tag", "Uhrzeit", "Mo", "Di", "Mi", "Do", "Fr", "seats", "#"]
    row = ["t", "d", 1, 2, "POINT (3 4)", "2036-06-02", "6:45", "x", "", "x", "", "x", 9, 2]
    names = ("id", "driver", "home_lon", "origin_lat", "destination", "date", "time")
    columns = dict(zip(names, header, strict=False)) | {"tue": "DI", "wed": "Mi", "thu": "Do", "seats": "#"}
    [(_, plan)] = TripFile(sheet(header, row), time_zone="Europe/Berlin", columns=columns)
    assert (plan.trip_id, plan.driver_id, plan.origin, plan.destination) == ("t", "d", (1, 2), (3, 4))
    assert (plan.depart_at, plan.weekdays, plan.seats, plan.tags) == (LEAVES, ("mon", "wed", "fri"), 2, ())
    assert caplog.messages == ["'f.csv': ignored columns: 'seats'."]


def test_a_named_column_settles_a_rivalry_and_may_serve_twice(one):
    row = WHEN | {"free seats": 1, "available seats": 2, "flex_s": 600, "Puffer": 5}
    plan = one(row, columns={"seats": "available seats", "flex_min": "Puffer", "trip_id": "id", "driver_id": "id"})
    assert (plan.seats, plan.flex.seconds, plan.trip_id, plan.driver_id) == (2, 300, "a", "a")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"colour": "id"}, "'colour' is no column of this kind of file. Use one of origin_lon"),
        ({"seats": "Plätze"}, "1: the header lacks 'Plätze'"),
        ({"depart_at": "Abfahrt"}, "1: the header lacks 'Abfahrt'"),
        ({"id": "a", "trip_id": "b"}, "Two columns are named as trip_id"),
        (["seats"], "columns must be like"),
    ],
)
def test_a_wrong_name_or_heading_is_refused(one, columns, words):
    with pytest.raises(InvalidInputError, match=words):
        one(WHEN, columns=columns)


def test_geojson_has_named_properties_with_units_too(saved):
    line = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    path = saved(json.dumps({"type": "Feature", "geometry": line, "properties": {"Umweg (km)": 2}}))
    assert dict(DriverFile(path, columns={"max_detour_m": "Umweg (km)"}))[1].max_detour_m == 2000
    with pytest.raises(InvalidInputError, match="no feature has the property 'Weg'"):
        list(DriverFile(path, columns={"max_detour_m": "Weg"}))


def test_a_heading_may_have_a_line_break(sheet):
    header = ["Trip\nid", "lon", "lat", "to\r\nlon", "to lat", "Departure\ndate", "Departure\ntime"]
    row = ["a", 1, 2, 3, 4, "2036-06-02", "6:45"]
    good, bad = dict(TripFile(sheet(["Roster"], header, row, [*row[:-1], "x"]), None, "Europe/Berlin")).values()
    assert (good.trip_id, good.depart_at, str(bad).split(":")[0]) == ("a", LEAVES, "column 7 (Departure time)")


@pytest.mark.parametrize(
    "header",
    [
        ("id,Home,,Work,,date,time,flex_min", ",lon,lat,lon,lat"),
        ("id,Home,Home,Work,Work,date,time,Flex", "id,lon,lat,lon,lat,date,time,(min)"),
        (",From,,To,,Departure,,Flex", "id,x,y,x,y,date,time,minutes"),
        ("id,lon,lat,to lon,to lat,date,time,flex", ",,,,,,,min"),
        ("Who,Where,,,,When", "id,lon,lat,to lon,to lat,date,time,flex_min"),
        ("Driver", "id,lon,lat,to lon,to lat,date,time,flex_min"),
        ("Time zone,Asia/Tokyo,,,,,,,Seats", "id,lon,lat,to lon,to lat,date,time,flex_min,ward"),
    ],
)
def test_headings_over_two_rows_join(sheet, header):
    rows = [line.split(",") for line in (*header, "a,1,2,3,4,2036-06-02,6:45,10")]
    [(number, plan)] = TripFile(sheet(*rows, *rows[:2] * ("Home" in header[0])), None, "Europe/Berlin")
    assert (number, plan.trip_id, plan.origin, plan.destination) == (3, "a", (1, 2), (3, 4))
    assert (plan.depart_at, plan.flex, plan.driver_id) == (LEAVES, timedelta(minutes=10), None)


def test_days_and_the_way_back_may_stand_under_a_heading(saved, caplog):
    upper = ["id", "Home", None, "Work", None, "Outward", "Return", "Days"]
    lower = [None, "lon", "lat", "lon", "lat", "time", "time", *"MTWTF"]
    merged = "A1:A2", "B1:C1", "D1:E1", "H1:L1"
    path = saved(workbook([upper, lower, ["a", 1, 2, 3, 4, "6:45", "16:00", "x", "", "", "x"]], merged=merged))
    [(_, plan)] = TripFile(path, None, "Europe/Berlin")
    assert (plan.depart_at.time(), plan.weekdays, "A way back" in caplog.text) == (time(6, 45), ("mon", "thu"), True)


def test_a_first_row_that_holds_names_is_still_data(one):
    assert one(WHEN | {"kind": "driver", "remark": "seats"}).trip_id == "a"


def test_past_drives_follow_the_same_rules(one):
    drive = one({"Pickup (UTC)": "2036-06-02 04:45", "Duration (hours)": 0.25}, DriveFile)
    assert (drive.leave_at, drive.duration) == (LEAVES, timedelta(minutes=15))


def test_a_second_column_in_another_zone_or_unit_is_no_rival(one):
    plan = one(WHEN | {"departure_utc": "2036-06-02 04:45", "max_detour": 1600, "max_detour_miles": 1})
    assert (plan.depart_at, plan.max_detour_m) == (LEAVES, 1600)


def test_a_header_that_lacks_something_is_named_by_its_own_row(sheet):
    with pytest.raises(InvalidInputError, match=" 3: the header lacks destination_lat"):
        list(DriverFile(sheet(["Fleet"], [], ["id", "lon", "lat", "to_lon"])))
