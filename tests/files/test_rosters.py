"""Trips and standing requests as people keep them. Each rule holds for both kinds of file."""

import json
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from sharek import InvalidInputError
from sharek.files.drivers import DriverFile, ReportFile
from sharek.files.requests import RequestFile
from sharek.files.standing import StandingFile
from sharek.files.traffic import DriveFile, TrafficFile
from sharek.files.trips import TripFile

ROME = ZoneInfo("Europe/Rome")
ROW = {"lon": 1, "lat": 2, "to_lon": 3, "to_lat": 4, "departure": "2036-03-03 07:30", "time_zone": "Europe/Rome"}
LIMITS = {"max_wait_s": 60, "max_price": 5}
WEEKLY = {"weekdays": "mon"}


def table(rows):
    rows = [{name: cell for name, cell in row.items() if cell is not None} for row in rows]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in (rows[0], *map(dict.values, rows)))


@pytest.fixture(params=[TripFile, StandingFile])
def read(request, saved):
    """The plan or the error of each row, which is given as its changes to ROW."""

    def read(*changes, **options):
        base = ROW | (LIMITS if request.param is StandingFile else {})
        path = saved(table([{"id": f"u{n}"} | base | change for n, change in enumerate(changes)]))
        return [row for _, row in request.param(path, **options)]

    read.person = "driver" if request.param is TripFile else "rider"
    return read


def first(plan):
    return getattr(plan, "depart_at", None) or plan.ready_at


@pytest.mark.parametrize(
    ("values", "more"),
    [
        (["1", "1", "0"], {}),
        (["1"], {"passenger": "0"}),
        (["TRUE"], {}),
        (["no", "no"], {}),
        (["Y", "N", "Y"], {}),
        (["x", "", "x"], {}),
        (["driver", "passenger"], {}),
    ],
)
def test_a_column_that_says_who_drives_is_not_taken_for_ids(read, values, more):
    with pytest.raises(InvalidInputError, match=rf"f.csv: column \d+ \({read.person}\) holds"):
        read(*({read.person: value} | more for value in values))


@pytest.mark.parametrize(("values", "is_doubtful"), [("112", False), ("010d", False), ("11", True), ("01", True)])
def test_small_numbers_are_still_ids(read, caplog, values, is_doubtful):
    assert [getattr(plan, f"{read.person}_id") for plan in read(*({read.person: v} for v in values))] == [*values]
    assert ("read as ids" in caplog.text) == is_doubtful
    assert len(read(*({f"{read.person}_id": value} for value in "0101"))) == 4


@pytest.mark.parametrize(
    "repeat",
    [
        *({name: 2} for name in ("everyWeeks", "interval", "Repeat every", "week_interval", "every_n_weeks")),
        *({"frequency": word} for word in ("biweekly", "Fortnightly", "MONTHLY", "every 3 weeks", "2 weeks", "P2W")),
        *({"rrule": f"FREQ=WEEKLY;{part}"} for part in ("INTERVAL=2", "COUNT=6", "UNTIL=20360630T000000Z")),
        {"recurrence": "every other week"},
        {"weeks": "odd"},
        {"biweekly": "yes"},
        {"occurrences": 6},
        {"count": 6, "frequency": "weekly"},
        {"repeat": "alternate weeks"},
    ],
    ids=str,
)
def test_a_repeat_that_is_not_simply_weekly_is_refused_by_its_column(read, repeat):
    [error] = read(WEEKLY | repeat)
    assert isinstance(error, InvalidInputError)
    assert f"({next(iter(repeat))})" in str(error)


@pytest.mark.parametrize(
    "repeat",
    [
        {"everyWeeks": 1},
        {"interval": ""},
        {"frequency": "weekly"},
        {"frequency": 5},
        {"rrule": "FREQ=WEEKLY;INTERVAL=1;BYDAY=MO"},
        {"biweekly": "no"},
        {"count": 2},
        {"occurrences": 4, "until": "2036-03-24"},
    ],
    ids=str,
)
def test_a_repeat_that_may_be_weekly_is_read_with_a_warning(read, caplog, repeat):
    assert read(WEEKLY | repeat)[0].weekdays == ("mon",)
    assert "looks like a repeat" in caplog.text


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Mo,Tu,We,Th,Fr", "x,,X,,x"),
        ("monday,tuesday,wednesday,thursday,friday,saturday,sunday", "1,0,1,0,1,0,0"),
        ("Sun,Mon,Tues,Weds,Thurs,Fri,Sat", "no,yes,no,yes,-,yes,"),
        ("runs_mon,runs_wed,runs_fri", "TRUE,✓,Y"),
        ("M,T,W,Th,F", "x,,x,,x"),
    ],
)
def test_a_column_for_each_day_gives_the_weekdays(read, caplog, names, cells):
    [plan] = read(dict(zip(names.split(","), cells.split(","), strict=True)))
    assert (plan.weekdays, caplog.text) == (("mon", "wed", "fri"), "")


def test_columns_of_days_that_may_mean_something_else_are_not_guessed_at(read, caplog):
    assert "(Tue): '8:15' is neither" in str(read({"Mon": "x", "Tue": "8:15"})[0])
    assert read(dict.fromkeys(("Mo", "Di", "Mi", "Do", "Fr"), "x"))[0].weekdays is None
    assert "looks like a repeat" in caplog.text


def test_geojson_may_tick_its_days_with_true(saved):
    properties = ROW | {"mon": True, "tue": False, "rrule": {"freq": "weekly"}}
    [(_, plan)] = TripFile(saved(json.dumps({"type": "Feature", "properties": properties})))
    assert plan.weekdays == ("mon",)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weekday": "Monday"}, "repeats every week without end"),
        ({"Day of week": "Mon"}, "repeats every week without end"),
        (WEEKLY | {"departure": "2036-03-03T06:30:00.000Z", "time_zone": None}, "by UTC"),
        (WEEKLY | {"departure": "2036-03-03 06:30 +00:00", "time_zone": None}, "by UTC"),
        (WEEKLY | {"time_zone": "GMT"}, "by UTC"),
        ({"weekdays": "sat", "until": "2036-03-05"}, "never runs"),
        (WEEKLY | {"until": "2036-03-10", "skip": "2036-03-03 2036-03-10"}, "never runs"),
        ({"skip": "2036-03-03"}, "never runs"),
        ({"Mon": "", "Tue": "0"}, "no day is ticked"),
    ],
    ids=str,
)
def test_doubtful_rows_are_read_and_share_one_warning(read, caplog, changes, words):
    assert all(map(first, read(changes, changes, changes)))
    [warning] = caplog.messages
    assert "line 2 and 2 more" in warning
    assert words in warning


@pytest.mark.parametrize("changes", [WEEKLY, {"weekday": "tue"}, WEEKLY | {"time_zone": "UTC"}], ids=str)
def test_plain_rows_get_no_warning(read, caplog, changes):
    assert (read(changes)[0].until, caplog.text) == (None, "")


@pytest.mark.parametrize(
    "changes",
    [
        WEEKLY | {"departure": "2036-01-07 7:30 AM EST", "time_zone": None},
        WEEKLY | {"time_zone": "MST"},
        {"departure": "2036-07-07 7:30 AM EST", "time_zone": None},
        {"departure": "2036-07-07 7:30", "time_zone": "est"},
    ],
)
def test_a_winter_zone_is_refused_where_summer_comes_into_it(read, changes):
    assert "America/" in str(read(changes)[0])
    assert first(read({"departure": "2036-01-07 7:30 AM EST"})[0]).isoformat() == "2036-01-07T07:30:00-05:00"


@pytest.mark.parametrize(
    ("departure", "skip", "days"),
    [
        ("2036-03-04T00:00:00Z", "2036-03-05T00:00:00Z", [4]),
        ("2036-03-04T00:00:00Z", "2036-03-12T23:00:00.000Z; 2036-03-14T00:00Z", [12, 13]),
        ("2036-03-03 19:00", "2036-03-05 00:00:00+00", [4]),
        ("2036-03-03 21:00", "2036-03-05T02:00Z, 2036-03-06 9:00 PM", [4, 6]),
        ("2036-03-03 07:30", "2036-03-05T00:00:00.000Z", [5]),
    ],
)
def test_a_skipped_instant_is_a_date_on_the_rows_own_clock(read, departure, skip, days):
    [plan] = read({"departure": departure, "time_zone": "America/New_York", "weekdays": "daily", "skip": skip})
    assert plan.skip == tuple(date(2036, 3, day) for day in days)


@pytest.mark.parametrize(
    "until",
    [
        *("2036-06-30 23:59:59", "20360630T215959Z", "2036-06-29T22:00:00.000Z", "2036-06-30T00:00:00+02:00"),
        *("2036-06-30T00:00:00Z", "6/30/2036 11:59 PM", "20360630", "2098389600"),
    ],
)
def test_until_may_have_a_time(read, until):
    assert [plan.until for plan in read(WEEKLY | {"until": until}, WEEKLY | {"until": "9999-12-31"})] == [
        date(2036, 6, 30),
        None,
    ]


def test_weekdays_and_a_time_begin_today(read):
    before = datetime.now(ZoneInfo("Pacific/Kiritimati")).date()
    [plan, error] = read(*({"departure": "7:30", "time_zone": "Pacific/Kiritimati", "days": d} for d in ("MWF", "")))
    assert before <= first(plan).date() <= datetime.now(ZoneInfo("Pacific/Kiritimati")).date()
    assert (first(plan).time(), "has no date" in str(error)) == (time(7, 30), True)


def test_a_weekly_deadline_needs_no_date_either(saved):
    row = ROW | LIMITS | WEEKLY | {"departure": None, "arrive_by": "8:00"}
    assert dict(StandingFile(saved(table([row]))))[2].arrive_by.timetz() == time(8, tzinfo=ROME)


def test_the_way_out_is_read_and_the_way_back_gets_a_word(read, caplog):
    [plan] = read({"departure": None, "date": "2036-03-03", "outwardTime": "07:30", "inboundTime": "17:00"})
    assert first(plan) == datetime(2036, 3, 3, 7, 30, tzinfo=ROME)
    assert "('inboundTime') is ignored. A way back" in caplog.text


@pytest.mark.parametrize(
    ("others", "order", "day"),
    [
        (["3/25/2036"], None, date(2036, 3, 4)),
        (["2036-03-25", "25.03.2036"], None, date(2036, 4, 3)),
        ([], "mdy", date(2036, 3, 4)),
        (["13/4/2036"], "dmy", date(2036, 4, 3)),
        ([], None, None),
        (["3/25/2036", "25/3/2036"], None, None),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_columns_other_dates_or_an_option_settle_the_order(read, others, order, day, step):
    rows = [{"departure": f"{text} 7:30 AM"} for text in ("3/4/2036", *others)]
    plan = read(*rows[::step], **({"date_order": order} if order else {}))[::step][0]
    assert first(plan).date() == day if day else "--date-order" in str(plan)


def test_the_order_is_settled_for_each_column_and_is_never_overruled(read):
    assert read(WEEKLY | {"skip": "3/10/2036..3/11/2036; 3/17/2036"})[0].skip[1] == date(2036, 3, 11)
    assert "ambiguous" in str(read(WEEKLY | {"departure": "3/25/2036 7:30", "until": "6/7/2036"})[0])
    with pytest.raises(InvalidInputError, match=r"line 2: column 6 \(departure\): '25/3/2036' .* mdy"):
        read({"departure": "25/3/2036 7:30"}, date_order="mdy")
    with pytest.raises(InvalidInputError, match="date_order must be"):
        read({}, date_order="us")


@pytest.mark.parametrize(
    ("kind", "column", "moment"),
    [
        (ReportFile, "at", lambda row: row.at),
        (RequestFile, "ready_at", lambda row: row.request.ready_at),
        (DriveFile, "depart_at", lambda row: row.leave_at),
    ],
)
def test_other_files_settle_their_dates_in_the_same_way(saved, kind, column, moment):
    base = ROW | LIMITS | {"departure": None, "duration": 60}
    rows = [base | {"id": day, column: f"{day}/4/2036 7:30"} for day in (3, 13)]
    assert moment(dict(kind(saved(table(rows))))[2]).date() == date(2036, 4, 3)


@pytest.mark.parametrize("word", ["journey", "Trip", "ride"])
def test_a_word_before_every_name_is_passed_over(saved, read, word):
    ends = {f"{word}_{name}": n for n, name in enumerate(("start_lon", "start_lat", "end_lon", "end_lat"), 1)}
    [plan] = read(dict.fromkeys(("lon", "lat", "to_lon", "to_lat")) | ends)
    request = dict(RequestFile(saved(table([ends | LIMITS]))))[2].request
    driver = dict(DriverFile(saved(table([ends]))))[2]
    assert {(row.origin, row.destination) for row in (plan, request, driver)} == {((1, 2), (3, 4))}


def test_traffic_is_not_by_a_winter_zone(saved):
    with pytest.raises(InvalidInputError, match=r"line 2: .*America/New_York"):
        TrafficFile(saved("day,hour,factor,tz\nmon,7,2,EST")).factors()
