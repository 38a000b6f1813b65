"""Rows that are no data are passed over and named. Those that only lack something are bad."""

import pytest

from sharek import InvalidInputError
from sharek.files.drivers import DriverFile
from sharek.files.trips import TripFile
from tests.support.sheets import workbook

HEADER = ["id", "name", "lon", "lat", "to_lon", "to_lat", "departure", "seats"]
ROW = ["a", "Eve", 1, 2, 3, 4, "2036-06-02T06:45Z", 2]


@pytest.mark.parametrize(
    "line",
    [
        "Night staff",
        "Week 23: 2 to 8 June 2036",
        ",,Cardiology",
        ",On leave until July",
        "Total,,,,,,,6",
        "Summe:,3 Fahrten,,,,,,6",
        ",,,,,,Total seats,6",
        ",,,,,,,6",
        "TOTAL,,-3.5,6,9,12,,6",
        ",,,,,,,,,ask the porter",
    ],
)
def test_a_title_a_total_or_a_note_is_passed_over_and_named(sheet, caplog, line):
    found = dict(TripFile(sheet(HEADER, line.split(","), ROW, line.split(","))))
    assert [(number, plan.seats) for number, plan in found.items()] == [(3, 2)]
    shown = repr(line.strip(",").split(",")[0])
    assert f" 2 ({shown}), " in caplog.messages[-1]
    assert caplog.messages[-1].endswith(f" 4 ({shown}).")


@pytest.mark.parametrize(
    "cells",
    [
        ["b", "Al"],
        ["b", *[""] * 6, 2],
        ["b", *[""] * 5, "2036-06-02T06:45Z"],
        ["Total", "", 1, 2, 3, "", "2036-06-02T06:45Z"],
        ["", "", 1.5],
        ["b;Al;1;2;3;4;2036-06-02T06:45Z;2"],
        ["b", "", *["#N/A"] * 4],
    ],
    ids=str,
)
def test_a_row_that_lacks_something_is_bad(sheet, cells):
    assert isinstance(dict(TripFile(sheet(HEADER, ROW, cells)))[3], InvalidInputError)


def test_a_merged_title_is_none_either(saved, caplog):
    path = saved(workbook([["Drivers"], HEADER, ["Ward 7"], ROW], merged=("A1:H1", "A3:H3")))
    assert ([*dict(TripFile(path))], "row 3 ('Ward 7')" in caplog.text) == ([4], True)


def test_a_note_in_the_margin_leaves_its_row_whole(sheet, caplog):
    assert dict(TripFile(sheet(HEADER, [*ROW, "new car"])))[2].seats == 2
    assert "2: column 9 has no heading" in caplog.text


def test_many_such_rows_are_counted(sheet, caplog):
    assert not list(DriverFile(sheet(HEADER, *([f"Ward {n}"] for n in range(30)))))
    assert "21 ('Ward 19') and 10 more." in caplog.text
