import tracemalloc
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from sharek import InvalidInputError, limits
from sharek.files.drivers import DriverFile, ReportFile
from sharek.files.formats import formatted
from sharek.files.requests import RequestFile
from sharek.files.standing import StandingFile
from sharek.files.traffic import DriveFile, TrafficFile
from sharek.files.trips import TripFile
from tests.support.sheets import Cell, repacked, workbook

ENDS = {"id": (7, "7"), "lon": (1.0, "1"), "lat": (2.125, "2.125"), "to_lon": ("3", "3"), "to_lat": (4e-05, "0.00004")}
ZONE = {"tz": ("Europe/Rome", "Europe/Rome")}
MOMENT = datetime(2036, 3, 3, 7, 30), "2036-03-03 7:30"  # noqa: DTZ001
DAY, CLOCK = (date(2036, 3, 3), "2036-03-03"), (time(7, 30), "7:30")
LIMITS = {"max_wait": (timedelta(minutes=5), "300"), "max_price": (1.125, "1.125")}
HEADER, ROW = [*ENDS], ["d", 1, 2, 3, 4]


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


@pytest.mark.parametrize(
    ("number", "code", "text"),
    [
        (0.1 + 0.2, "General", "0.3"),
        (393401234567, "General", "393401234567"),
        (4111111111111110, "0", "4.11111111111111E+15"),
        (9.123456, "0.00", "9.123456"),
        (-9.5, "#,##0.00;[Red]-#,##0.00", "-9.5"),
        (1234567, "#,##0", "1234567"),
        (1234.5, "0.00E+00", "1234.5"),
        (0.07, "0.00%", "7%"),
        (7, '"EMP"000', "EMP007"),
        (12345, r"000\-000", "012-345"),
        (15, '0 "min"', "15 min"),
        (2.5, 'General" km"', "2.5 km"),
        (8, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\)', "$8"),
        (8, "#,##0.00\\ [$€-407]", "8 "),
        (1, '"Yes";;"No"', "1"),
        (49800.3125, "mm-dd-yy", "2036-05-05"),
        (49800.3125, "[$-F800]dddd, mmmm dd, yyyy", "2036-05-05"),
        (49800.3125, "dddd", "mon"),
        (49800, "d.m.yyyy h:mm", "2036-05-05 00:00"),
        (49800.3125, "m/d/yy h:mm AM/PM", "2036-05-05 7:30 AM"),
        (49800.3125, "hh:mm;@", "07:30"),
        (0.31249999999, "h:mm", "07:30"),
        (0.3125 + 20 / 86400, "h:mm", "07:30:20"),
        (1.0104166666667, "hh:mm", "00:15"),
        (0.5, "h:mm:ss AM/PM", "12:00:00 PM"),
        (1.0104166666667, "[h]:mm", "24:15:00"),
        (15 / 1440, "mm:ss", "0:15:00"),
        (1e9, "yyyy-mm-dd", "########"),
    ],
)
def test_a_format_says_what_kind_of_value_a_number_is(number, code, text):
    assert formatted(number, code, WINDOWS_EPOCH) == text


@pytest.mark.parametrize("change", [{}, {"epoch": MAC_EPOCH}, {"iso_dates": True}], ids=str)
def test_a_time_past_midnight_is_on_the_next_date(saved, change):
    def edit(book):
        for name, value in change.items():
            setattr(book, name, value)

    rows = [[*HEADER, "date", "time", "arrive by"], [*ROW, DAY[0], time(23, 50), Cell(1 + 20 / 1440, "hh:mm")]]
    [(_, plan)] = TripFile(saved(workbook(rows, edit=edit)), None, "UTC")
    assert (str(plan.depart_at), str(plan.arrive_by)) == ("2036-03-03 23:50:00+00:00", "2036-03-04 00:20:00+00:00")


def test_merged_cells_fill_what_they_cover(saved):
    rows = [
        ["driver", "requires", "lon", "lat", "to_lon", "to_lat", "time", "Mon", "Tue", "Wed", "Thu", "Fri", "remark"],
        ["eve", "staff", 1, 2, 3, 4, "6:00", "x"],
        [*[None] * 6, "14:00", None, None, None, "x"],
        [*[None] * 12, "only a remark"],
        ["al", None, 1, 2, 3, 4, "7:00", None, "x"],
    ]
    merged = *(f"{column}2:{column}4" for column in "ABCDEF"), "H2:J2", "K3:L3"
    plans = [plan for _, plan in TripFile(saved(workbook(rows, merged=merged)), None, "UTC")]
    assert [(p.driver_id, p.requires, p.origin, p.depart_at.hour, " ".join(p.weekdays)) for p in plans] == [
        ("eve", ("staff",), (1, 2), 6, "mon tue wed"),
        ("eve", ("staff",), (1, 2), 14, "thu fri"),
        ("al", (), (1, 2), 7, "tue"),
    ]


def test_a_zero_that_waits_to_be_calculated_is_no_result(saved):
    content = workbook([[*HEADER, "seats"], [*ROW, "=1-1"]])
    zero = repacked(content, lambda xml: xml.replace(b"</f><v />", b"</f><v>0</v>"))
    assert "the formula has no stored result" in str(dict(DriverFile(saved(zero)))[2])
    calculated = repacked(zero, lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""), "workbook.xml")
    assert dict(DriverFile(saved(calculated)))[2].seats == 0


def test_a_line_break_in_a_cell_parts_its_words(saved):
    content = workbook([[*HEADER, "tags"], [*ROW, "ramp_x000D_\nstaff"]])
    assert dict(DriverFile(saved(content)))[2].tags == ("ramp", "staff")


def test_cells_and_rows_need_not_state_their_places(saved):
    texts = ("".join(f'<c t="inlineStr"><is><r><t>{cell}</t></r></is></c>' for cell in row) for row in (HEADER, ROW))
    rows = '<row r="3"><c r="A3" s="0"/></row><row>{}</row><row/><row>{}</row>'.format(*texts).encode()
    content = repacked(workbook([]), lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + rows))
    assert [(number, row.destination) for number, row in DriverFile(saved(content))] == [(6, (3, 4))]


def test_empty_formatted_rows_take_no_memory_and_hide_no_data(saved):
    def pad(xml):
        cells = "".join(f'<c r="{column}{{0}}" s="0"/>' for column in ("A", "B", "XFD"))
        empty = "".join(f'<row r="{n}" customHeight="1">{cells.format(n)}</row>' for n in range(3, 200_000))
        return xml.replace(b'<row r="3"', empty.encode() + b'<row r="200000"')

    path = saved(repacked(workbook([HEADER, ROW, ROW]), pad))
    tracemalloc.start()
    try:
        assert [*dict(DriverFile(path))] == [2, 200_000]
        assert tracemalloc.get_traced_memory()[1] < 5 << 20
    finally:
        tracemalloc.stop()


def test_a_value_past_the_last_column_is_refused(sheet):
    with pytest.raises(InvalidInputError, match="2: column 1,001 has a value; the limit is 1,000 columns"):
        list(DriverFile(sheet(HEADER, [*ROW, *[""] * 995, "x"])))
