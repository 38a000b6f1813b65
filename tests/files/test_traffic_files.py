from datetime import time

import pytest

from sharek import InvalidInputError
from sharek.files.traffic import TrafficFile
from tests.support.sheets import Cell


@pytest.fixture
def factors(sheet):
    def read(*rows, **options):
        rows = [row.split(",") if isinstance(row, str) else row for row in rows]
        return TrafficFile(sheet(*rows), time_zone="Europe/Rome", **options).factors()

    return read


@pytest.mark.parametrize(
    "rows",
    [
        ("Hour,Mon,Tue,Wed,Thu,Fri,Sat,Sun", "06:00,1.2,1.3,,,,,", "17:00,1.7,,,,,,"),
        (",Monday,Tuesday", "6,1.2,1.3", "5 PM,1.7,", "Average,1.45,1.3"),
        ("Ora,M,T,W,T,F,S,S", "6,1.2,1.3", "17,1.7"),
        ("Rush hours", "Day,6,17,Remark", "Mon,1.2,1.7,school", "Tue,130%"),
        (["", time(6), time(17)], ["mon", 1.2, 1.7], ["tue", 1.3]),
    ],
)
def test_a_grid_is_read_either_way_round(factors, rows):
    assert factors(*rows) == {(0, 6): 1.2, (1, 6): 1.3, (0, 17): 1.7}


def test_a_grid_may_group_its_days(factors):
    assert factors("time,Weekdays,Weekend", "8,2,1.1") == {(day, 8): 2 if day < 5 else 1.1 for day in range(7)}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (("hour,Mon,Tue", "7,1.2,slow"), r"2: column 3 \(Tue\): 'slow' is not a number"),
        (("hour,Mon-Fri,Fri", "7,1.2,1.3"), "fri 07:00 is given twice"),
        (("hour,Mon,Tue,Tue", "7,1.2,1.3,1.4"), "tue 07:00 is given twice"),
        (("Giorno,Ora,Fattore", "mon,7,2", "tue,8,3"), "has no header"),
        (("day,from,to,factor", "mon,7,10,2"), "could be the last hour or the end"),
        (("day,time,end_time,factor", "mon,22:00,05:00,2"), "give each day a row"),
        (("day,time,end_time,factor", "mon,07:00,09:30,2"), "not the start of one hour"),
        (("day,hour,factor", "mon,07:00-09:00,2"), "not the start of one hour"),
        (("day,hour,factor", "mon,7,+140%"), "may be the extra time"),
        (("day,hour,factor (%)", "mon,7,5"), "may be the extra time"),
        (("day,hour,factor", "mon,7,80%", "mon,8,95%"), r"2: column 3 \(factor\): '80%' may be the extra time"),
        (("day,hour,factor", ["mon", 7, Cell(0.35, "0%", "35%")], "mon,8,120%"), "'35%' may be the extra time"),
    ],
)
def test_doubtful_traffic_is_refused(factors, rows, words):
    with pytest.raises(InvalidInputError, match=words):
        factors(*rows)


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("15:00", "18:00", [15, 16, 17]),
        ("15", "16:59", [15, 16]),
        ("22:00", "24:00", [22, 23]),
        ("23", "0:00", [23]),
        (7, 8, [7]),
    ],
)
def test_a_period_gives_all_its_hours(factors, start, end, hours):
    assert factors("day,start time,end time,factor", ["mon", start, end, 2]) == {(0, hour): 2 for hour in hours}


def test_a_percentage_is_a_factor(factors, caplog):
    assert factors("day,hour,factor", ["mon", 7, Cell(1.35, "0.0%", "135.0%")]) == {(0, 7): 1.35}
    assert not caplog.text
    assert factors("day,hour,factor %", "mon,3,90", "mon,7,135") == {(0, 3): 0.9, (0, 7): 1.35}
    assert "90% is faster than a free road" in caplog.text


def test_the_zone_of_the_hours_heading_beats_the_option(sheet):
    file = TrafficFile(sheet(["day", "Hour (UTC)", "factor"], ["mon", 7, 2]), time_zone="Europe/Rome")
    assert (file.factors(), file.zone.key) == ({(0, 7): 2}, "UTC")


def test_a_grid_in_another_language_is_refused_until_its_days_are_named(factors):
    rows = ",,Mo,Di,Mi,Do,Fr", ",7,2,3,4,5,6"
    with pytest.raises(InvalidInputError, match="--column"):
        factors(*rows)
    assert factors(*rows, columns={"tue": "Di", "wed": "Mi", "thu": "Do"}) == {(day, 7): day + 2 for day in range(5)}
