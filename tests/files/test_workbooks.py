import io
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from sharek import InvalidInputError, limits
from sharek.files.drivers import DriverFile, ReportFile
from sharek.files.requests import RequestFile
from sharek.files.standing import StandingFile
from sharek.files.traffic import DriveFile, TrafficFile
from sharek.files.trips import TripFile

ENDS = {"id": (7, "7"), "lon": (1.0, "1"), "lat": (2.125, "2.125"), "to_lon": ("3", "3"), "to_lat": (4e-05, "0.00004")}
ZONE = {"tz": ("Europe/Rome", "Europe/Rome")}
MOMENT = datetime(2036, 3, 3, 7, 30), "2036-03-03 7:30"  # noqa: DTZ001
DAY, CLOCK = (date(2036, 3, 3), "2036-03-03"), (time(7, 30), "7:30")
LIMITS = {"max_wait": (timedelta(minutes=5), "300"), "max_price": (1.125, "1.125")}
HEADER, ROW = [*ENDS], ["d", 1, 2, 3, 4]


def workbook(*sheets, edit=lambda book: None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Site {number}")
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(saved)
    return saved.getvalue()


def repacked(content, change):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return saved.getvalue()


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        (DriverFile, ENDS | {"approval": (True, "yes"), "seats": (None, "")}),
        (ReportFile, ENDS | ZONE | {"at": MOMENT}),
        (TripFile, ENDS | ZONE | {"depart_at": MOMENT, "flex": (time(0, 10), "600"), "until": DAY, "skip": DAY}),
        (TripFile, ENDS | ZONE | {"date": DAY, "time": CLOCK, "arrive_by": (time(8), "8:00")}),
        (RequestFile, ENDS | ZONE | LIMITS | {"ready_at": MOMENT}),
        (StandingFile, ENDS | ZONE | LIMITS | {"arrive_by": MOMENT, "mon": (True, "x"), "tue": (0, "")}),
        (TrafficFile, ZONE | {"day": ("mon", "mon"), "hour": (time(7), "7"), "factor": (1.5, "1.5")}),
        (DriveFile, ENDS | ZONE | {"depart_at": MOMENT, "duration": (timedelta(hours=25), "90000")}),
    ],
)
def test_a_workbook_reads_like_the_same_csv(saved, kind, cells):
    typed, texts = zip(*cells.values(), strict=True)
    [(_, expected)] = kind(saved(f"{','.join(cells)}\n{','.join(texts)}"))
    assert not isinstance(expected, Exception)
    assert list(kind(saved(workbook([["Roster"], [], [*cells], typed, []])))) == [(4, expected)]


def test_a_cell_means_what_it_shows(saved):
    def pad(book):
        book.active["A2"].number_format = "000"

    rows = [[*HEADER, "depart_at", "tz"], [7, 1, 2, 3, 4, MOMENT[0], "UTC"], [*ROW, DAY[0], "UTC"]]
    file = TripFile(saved(workbook(rows, edit=pad)))
    padded, dateless = dict(file).values()
    assert (padded.trip_id, file.place(3)) == ("007", "f.csv, row 3")
    assert "'2036-03-03' is not a date with a time" in str(dateless)


def test_a_formula_counts_by_its_stored_result_and_is_refused_without_one(saved):
    content = workbook([[*HEADER, "seats", "notes"], [*ROW, "=1+1", "=2+2"]])
    assert "column 6 (seats): the formula has no stored result" in str(dict(DriverFile(saved(content)))[2])
    computed = repacked(content, lambda xml: xml.replace(b"1+1</f><v />", b"1+1</f><v>2</v>"))
    assert dict(DriverFile(saved(computed)))[2].seats == 2


def test_the_first_visible_sheet_with_a_header_is_read_and_others_are_named(saved, caplog):
    def hide(book):
        book.active = 1
        book["Site 1"].sheet_state = "hidden"

    sheets = [[HEADER, [name, *ROW[1:]]] if name else [["notes"]] for name in ("old", None, "a", "b")]
    assert [row.driver_id for _, row in DriverFile(saved(workbook(*sheets, edit=hide)))] == ["a"]
    assert caplog.messages == ["'f.csv': only the sheet 'Site 3' is read, and not 'Site 2', 'Site 4'."]


def test_rows_beyond_a_sheets_stated_size_are_read(saved):
    content = repacked(workbook([HEADER, ROW, ROW]), lambda xml: xml.replace(b'ref="A1:E3"', b'ref="A1:A1"'))
    assert [row.destination for _, row in DriverFile(saved(content))] == [(3, 4)] * 2


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda content: content[:-40], "damaged"),
        (lambda content: repacked(content, lambda xml: xml[:-200]), "damaged"),
        (lambda content: repacked(content, lambda xml: xml + b" " * 10**6), "unpacks to 1,0"),
        (lambda content: repacked(content, lambda xml: xml.replace(b'<row r="2"', b'<row r="9999999999"')), "rows"),
        (lambda content: workbook([HEADER[:-1]]), "row 1: the header lacks destination_lat"),
    ],
)
def test_a_workbook_that_cannot_be_read_says_why(saved, monkeypatch, harm, words):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 10**6, raising=False)
    monkeypatch.setattr(limits, "MAX_FILE_ROWS", 10**5)
    with pytest.raises(InvalidInputError, match=f"f.csv.*{words}"):
        list(DriverFile(saved(harm(workbook([HEADER, ROW])))))
