"""A value is read whole or refused."""

import io
import json
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

from sharek import InvalidInputError
from sharek.files.drivers import DriverFile, ReportFile
from sharek.files.output import write_csv
from sharek.files.standing import StandingFile
from sharek.files.trips import TripFile
from tests.support.sheets import Cell, as_csv, workbook

WHEN = {"departure": "2036-06-02 06:45"}
ENDS = ["lon", "lat", "to_lon", "to_lat"]


@pytest.mark.parametrize(
    "window",
    [
        "06:45-07:15",
        "21:00-05:00",
        "7:00-8:00",
        "7:00 \u2013 7:30",
        "7:00-7:30 AM",
        "7h-8h",
        "07:00-08",
        "7:00 to 8:00",
        "07:00-08:00 CET",
        "07:00-08:00h",
        "7:00-8:00 daily",
        "07:00 +10 min",
        "07:00+15",
        "07:00 -10min",
    ],
)
def test_a_range_of_times_is_no_offset(one, window):
    for cells in ({"date": "2036-06-02", "time": window}, {"departure": f"2036-06-02 {window}"}):
        assert "is a range of times" in str(one(cells))
    assert "is a range of times" in str(one(WHEN | {"arrive_by": window}))


@pytest.mark.parametrize("text", ["2036-06-02T06:45-07:15", "2036-06-02T21:00-22:00", "2036-06-02 06:00+1"])
def test_what_no_zone_has_is_no_offset(one, text):
    assert isinstance(one({"departure": text}), InvalidInputError)


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("2036-06-02T07:00-08:00", None),
        ("2036-06-02 07:00:00-08:00", None),
        ("2036-06-02 07:00 -0800", None),
        ("2036-06-02 07:00-08:00", "America/Anchorage"),
        ("2036-06-02 07:00 UTC-8", None),
        ("2036-06-02 20:30 +5:30", None),
        ("2036-06-02T17:00+2", None),
    ],
)
def test_an_offset_is_still_one(one, text, zone):
    assert one({"departure": text}, time_zone=zone).depart_at == datetime.fromisoformat("2036-06-02T15:00Z")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *((text, "stands for no value") for text in ("NULL", "null", "N/A", "n/a", "NaN", r"\N", "?")),
        *((text, "has rounded") for text in ("3.93401E+11", "3,93401E+11", "4E+11")),
        *((text, "spreadsheet's error") for text in ("#N/A", "#REF!", "#NAME?", "#NV", "#¡VALOR!", "#N/D", "Err:502")),
    ],
)
@pytest.mark.parametrize("column", ["id", "rider", "requires", "exclude"])
def test_what_stands_for_no_name_is_none(one, text, words, column):
    error = one(WHEN | {"max_wait": "5m", "max_price": 4, column: text}, StandingFile)
    assert f"({column}): " in str(error)
    assert words in str(error)


def test_no_name_is_refused_among_others_and_in_reports(one):
    assert "'N/A' stands for no value" in str(one(WHEN | {"tags": "staff; N/A"}))
    assert "'NULL' stands for no value" in str(one({"id": "NULL"}, ReportFile))
    assert "spreadsheet's error" in str(one({"valid": "#N/A"}, ReportFile))


@pytest.mark.parametrize("name", ["Nan", "Null", "NA", "1e5", "#12", "#ward!", "E+1"])
def test_a_name_that_only_looks_so_is_read(one, caplog, name):
    assert one(WHEN | {"driver": name}).driver_id == name
    assert ("is read as a name" in caplog.text) == (name in ("Null", "NA"))


def test_such_a_name_outlasts_an_export(saved):
    names, written = ["NULL", "'NULL", "#N/A", "4E+11", "-", "'x", "a\u00a0b"], io.StringIO()
    write_csv(written, ["id", *ENDS, "tags"], (dict.fromkeys(ENDS, 1) | {"id": n, "tags": '["N/A"]'} for n in names))
    assert [(row.driver_id, row.tags) for _, row in DriverFile(saved(written.getvalue()))] == [
        (name, ("N/A",)) for name in names
    ]
    feature = {"type": "Feature", "id": "NULL", "properties": dict.fromkeys(ENDS, 1)}
    assert dict(DriverFile(saved(json.dumps(feature))))[1].driver_id == "NULL"


@pytest.mark.parametrize(
    "text", ["$7.50", "7,50 €", "7,50\u00a0€", "£ 7.5", "CHF 7.50", "7.5 EUR", "R$ 7,50", "7,5 zł"]
)
def test_a_price_may_have_its_currencys_sign(one, text):
    assert one(WHEN | {"max_wait": "5m", "max_price": text}, StandingFile).max_price == Decimal("7.5")


@pytest.mark.parametrize("text", ["50¢", "80p", "$5-8", "$5k", "$", "$7 €", "-$5", "($5.00)"])
def test_other_words_beside_a_price_are_refused(one, text):
    assert str(one(WHEN | {"max_wait": "5m", "max_price": text}, StandingFile)).startswith("column 8 (max_price)")


def test_several_currencies_get_a_warning(sheet, caplog):
    rows = ([1, 2, 3, 4, "2036-06-02T06:45Z", "5m", price] for price in ("$5", "€5"))
    list(StandingFile(sheet([*ENDS, "ready_at", "max_wait", "max_price"], *rows)))
    assert "3: column 7 (max_price) has the signs of several currencies" in caplog.text


@pytest.mark.parametrize(
    ("text", "order"), [("06/24/36", "mdy"), ("24.06.36", "dmy"), ("24-Jun-36", "dmy"), ("Jun 24, 36", "mdy")]
)
def test_a_year_of_two_digits_needs_the_order(one, text, order):
    row = {"departure": f"{text} 06:45", "days": "daily", "until": text, "skip": f"{text}; 2036-06-25"}
    plan, day = one(row, date_order=order), date(2036, 6, 24)
    assert (plan.depart_at.date(), plan.depart_at.time(), plan.until, plan.skip[0]) == (day, time(6, 45), day, day)
    assert "give --date-order" in str(one(row))


def test_dates_beside_text_of_the_other_order_get_a_warning(sheet, caplog):
    def read(*days):
        rows = ([1, 2, 3, 4, day, "6:45"] for day in days)
        return list(TripFile(sheet([*ENDS, "date", "time"], *rows), None, "Europe/Berlin"))

    read(date(2036, 6, 6), date(2036, 6, 23), "24/06/2036")
    assert "swapped" not in caplog.text
    read(date(2036, 11, 6), "16/06/2036")
    assert "column 5 (date) has dates like 2036-11-06 in" in caplog.text


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        (Cell(time(20), "h:mm", "20:00"), None),
        (Cell(time(20), "hh:mm:ss AM/PM", "08:00:00 PM"), None),
        (Cell(time(20), "hh:mm:ss", "20:00:00"), None),
        (Cell(time(5), "h:mm", "5:00"), None),
        (Cell(time(0, 20), "h:mm", "0:20"), 20),
        (Cell(time(0, 20), "hh:mm:ss AM/PM", "12:20:00 AM"), 20),
        (Cell(time(1, 20), "[h]:mm:ss", "1:20:00"), 80),
    ],
)
def test_minutes_that_a_spreadsheet_took_for_hours_are_refused(one, cell, minutes):
    found = one(WHEN | {"Max wait (min)": cell, "max_price": 4}, StandingFile)
    assert found.max_wait == timedelta(minutes=minutes) if minutes else "(Max wait (min)): " in str(found)


def test_many_hours_under_a_heading_without_a_unit_get_a_warning(one, caplog):
    assert one(WHEN | {"flex": "10:00:00"}).flex == timedelta(hours=10)
    assert "(flex) is read as hours, minutes and seconds" in caplog.text


def test_cells_that_may_have_been_merged_before_they_were_csv_get_a_warning(saved, caplog):
    people = ("eve", "staff"), ("", ""), ("", ""), ("al", "staff"), ("bo", "")
    rows = [["driver", "requires", *ENDS, "departure"], *([*who, 1, 2, 3, 4, "2036-06-02T06:45Z"] for who in people)]
    found = list(TripFile(saved(workbook(rows))))
    assert "merged" not in caplog.text
    assert list(TripFile(saved(as_csv(rows)))) == found
    assert "3 and 1 more: it lacks what the row above has in column 1 (driver) and column 2 (requires)" in caplog.text


def test_a_space_that_does_not_break_makes_no_second_person(one):
    assert one(WHEN | {"driver": "Eve\u00a0B"}).driver_id == "Eve B"


def test_metres_may_have_a_thousands_separator(one):
    assert one(WHEN | {"max_detour_m": Cell(2500, "#,##0", "2,500")}).max_detour_m == 2500
    assert one(WHEN | {"lon": "1,5", "max_detour_m": "2.500"}).max_detour_m == 2500
    assert "could be 2500 or 2.5" in str(one(WHEN | {"max_detour_km": "2,500"}))


def test_a_list_that_says_none_is_empty_but_a_person_is_not(one):
    assert (one(WHEN | {"requires": "None", "tags": "none"}).requires, one(WHEN | {"id": "none"}).trip_id) == (
        (),
        "none",
    )
    assert "stands for no value" in str(one(WHEN | {"driver": "None"}))


def test_a_row_counts_once_in_a_warning(one, caplog):
    one(WHEN | {"id": "NA"})
    assert " 2: column 1 (id) holds 'NA'" in caplog.text
