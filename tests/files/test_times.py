import re
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sharek import InvalidInputError
from sharek.files.times import parse_day, parse_days
from sharek.files.values import parse_moment
from sharek.files.weekdays import parse_weekdays

ROME = ZoneInfo("Europe/Rome")


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2036-03-25",
            "2036/3/25",
            "2036.03.25",
            "20360325",
            "2036年3月25日",
            "25/03/2036",
            "3/25/2036",
            "25.03.2036",
        ),
        *("25 Mar 2036", "25-MAR-2036", "March 25, 2036", "Tue, 25th of March 2036", "2036-03-25 00:00:00"),
        *("3/25/2036 12:00:00 AM", "2036-W13-2"),
    ],
)
def test_a_date_in_its_usual_spellings(text):
    assert parse_day(text) == date(2036, 3, 25)


@pytest.mark.parametrize(
    "text",
    [
        *("2036-03-25T19:30", "2036-03-25 19:30:00.000", "2036-03-25 7:30 PM", "25 Mar 2036, 7:30\u202fp.m."),
        *(
            "March 25, 2036 at 7:30pm",
            "25.03.2036 19.30",
            "Tue 25.03.2036 19h30",
            "2036-03-25T18:30Z",
            "20360325T183000Z",
        ),
        *("2036-03-25 19:30+01", "2036-03-25 10:30 -0800", "2036-03-25 18:30 UTC", "2036-03-25 19:30 GMT+1"),
        *("2036-03-25 18:30 Europe/London", "2036-03-25T19:30+01:00[Europe/Rome]", "2036-03-25 10:30 -0800 (PST)"),
        *("Tue, 25 Mar 2036 18:30:00 GMT", "2090082600", "2090082600.0", "2090082600000", "2090082600000000000"),
    ],
)
def test_a_moment_in_its_usual_spellings(text):
    assert parse_moment(text, ROME) == datetime(2036, 3, 25, 18, 30, tzinfo=UTC)


@pytest.mark.parametrize(("text", "hour"), [("12 am", 0), ("12:00 PM", 12), ("7am", 7), ("7h", 7), ("0:00", 0)])
def test_noon_and_midnight_are_told_apart(text, hour):
    assert parse_moment(f"2036-03-25 {text}", ROME) == datetime(2036, 3, 25, hour, tzinfo=ROME)


@pytest.mark.parametrize("text", ["2036-03-30T02:30:00", "2036-10-26T02:30:00"])
def test_a_local_time_that_is_skipped_or_repeated_stays_as_typed(text):
    moment = parse_moment(text, ROME)
    assert (moment.replace(tzinfo=None).isoformat(), moment.tzinfo, moment.fold) == (text, ROME, 0)


@given(st.integers(10**8, 5 * 10**15), st.integers(-56, 56))
def test_what_python_writes_is_read_back(microseconds, quarters):
    moment = datetime.fromtimestamp(microseconds / 10**6, timezone(timedelta(minutes=15 * quarters)))
    assert parse_moment(moment.isoformat()) == parse_moment(str(moment)) == moment


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2036-03-07 07:30", "has no time zone"),
        ("2036-03-07 07:30 Mars/Olympus", "is not a known time zone"),
        ("2036-03-07 07:30 PST", "is not a known time zone"),
        ("03/07/2036 07:30Z", "could be 7 March or 3 July"),
        ("07.03.2036 07:30Z", "ambiguous"),
        ("7/25/36 07:30Z", "with the whole year"),
        ("2036-02-30 07:30Z", "is not a date"),
        ("Mon 2036-03-07 07:30Z", "2036-03-07 is a Fri"),
        ("2036-03-07 24:00Z", "on no clock"),
        ("2036-03-07 13:00 PM UTC", "on no clock"),
        ("2036-03-07", "is not a date with a time"),
        ("2036-03-07+01:00", "is not a date with a time"),
        ("7:30", "has no date"),
        ("49744.35", "a spreadsheet's number"),
        ("1.75473E+12", "is not a date with a time"),
    ],
)
def test_a_doubtful_moment_is_refused_with_the_cause(text, words):
    with pytest.raises(InvalidInputError, match=re.escape(words)):
        parse_moment(text)


@pytest.mark.parametrize(
    "text",
    [
        "2036-03-24 2036-03-25 2036-03-26",
        "2036-03-24;2036-03-25, 2036-03-26;",
        "['2036-03-24', '2036-03-25', '2036-03-26']",
        "24 Mar 2036, March 25, 2036 and 26/03/2036",
        "2036-03-24 00:00:00|2036-03-25..2036-03-26",
        "24 March 2036 to 26 March 2036",
        "2036-03-24 \u2013 2036-03-26",
    ],
)
def test_dates_come_in_lists_and_ranges(text):
    assert parse_days(text) == (date(2036, 3, 24), date(2036, 3, 25), date(2036, 3, 26))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2036-03-24 03/07/2036", "ambiguous"),
        ("2036-03-24 soon", "'soon' is not a date"),
        ("2036-03-24..", "is not a date"),
        ("2036-03-24..2036-03-01", "end before they start"),
        ("2036-03-24..2096-03-01", "the limit"),
    ],
)
def test_no_doubtful_date_is_dropped_from_a_list(text, words):
    with pytest.raises(InvalidInputError, match=words):
        parse_days(text)


@pytest.mark.parametrize(
    ("texts", "days"),
    [
        (
            ["Mon-Fri", "mon \u2013 fri", "Monday to Friday", "weekdays", "Every weekday", "MO,TU,WE,TH,FR", "M-F"],
            "mon tue wed thu fri",
        ),
        (["monday;friday", "Fri/Mon", "Mondays and Fridays", "Mon. & Fri.", "{mon,fri}", "mon mon fri"], "mon fri"),
        (["Fri-Mon", "weekends, mon+fri"], "mon fri sat sun"),
        (["Mon-Wed-Fri"], "mon wed fri"),
        (["Tues, Thurs-Sat"], "tue thu fri sat"),
        (["daily", "Every day", "sun-sat"], "mon tue wed thu fri sat sun"),
        (["MWF", "M/W/F", "M-W-F", "MoWeFr", "m, w, f", "weekdays except Tu/Th"], "mon wed fri"),
        (["TTh", "TR", "Tu/Th", "T/Th", "TuTh"], "tue thu"),
        (["M-Th", "MTWR", "MTWTh", "M T W T", "Mon-Fri but not Fri"], "mon tue wed thu"),
        (["daily except Sun", "M-Sa", "MTWTFSa", "except sunday"], "mon tue wed thu fri sat"),
        (["SaSu", "SS"], "sat sun"),
        (["once"], ""),
    ],
)
def test_weekdays_in_their_usual_spellings(texts, days):
    assert {text: " ".join(parse_weekdays(text)) for text in texts} == dict.fromkeys(texts, days)


@pytest.mark.parametrize(
    "text", ["mon funday", "1-5", "T", "mon-", "MT", "FS", "T-F", "except", "mon except mon", "every other monday"]
)
def test_an_unknown_weekday_is_refused(text):
    with pytest.raises(InvalidInputError, match="is not a weekday"):
        parse_weekdays(text)


PIECES = [
    *"7-/.:,TZ+h ٣",
    "2036",
    "0001",
    "9999",
    "03",
    "25",
    "00",
    "..",
    "am",
    "mar",
    "mon",
    "to",
    "UTC",
    "Asia/Tokyo",
]


@settings(max_examples=500)
@given(st.sampled_from(["", "2036-03-07 ", "9999-12-31T23:"]), st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_a_date_or_a_clear_error(start, rest):
    for parse in (parse_day, parse_days, parse_weekdays, lambda text: parse_moment(text, ROME)):
        try:
            message = "fine" if parse(start + rest) is not None else ""
        except InvalidInputError as error:
            message = str(error)
        assert 0 < len(message) < 300
