from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sharek import InvalidInputError
from sharek.files.values import parse_duration, parse_moment, parse_number, parse_point


@pytest.mark.parametrize(
    "text",
    ["300", "300.0", "5m", "5 min", " 5 Minutes ", "0:05:00", "00:05:00.000", "4m60s", "PT5M", "0 days 00:05:00"],
)
def test_five_minutes_in_its_usual_spellings(text):
    assert parse_duration(text) == timedelta(minutes=5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("5:00", "minutes or hours"),
        ("-5m", "negative"),
        ("5 months", "not a duration"),
        ("1,500", "could be 1500 or 1.5"),
    ],
)
def test_a_doubtful_duration_is_refused(text, words):
    with pytest.raises(InvalidInputError, match=words):
        parse_duration(text)


@pytest.mark.parametrize("text", ["1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", "1'234.5", "+1.2345e3"])
def test_a_number_in_its_usual_spellings(text):
    assert parse_number(text) == Decimal("1234.5")


@pytest.mark.parametrize("text", ["nan", "inf", "1_0", "1,2,3", "", "0x10", "12,34.5"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InvalidInputError, match="not a number"):
        parse_number(text)


def test_a_point_is_longitude_first():
    assert parse_point("-122.4,37.7") == parse_point("(\u2212122.4, 37.7)") == (-122.4, 37.7)
    with pytest.raises(InvalidInputError, match="swapped"):
        parse_point("37.7,-122.4")


@settings(max_examples=2000)
@given(st.text("0123456789.,:+-eE mhsdptTZ'\u2212٣") | st.text())
def test_any_text_gives_a_value_or_a_clear_error(text):
    for parse in (parse_duration, parse_number, parse_point, parse_moment):
        try:
            message = "fine" if parse(text) is not None else ""
        except InvalidInputError as error:
            message = str(error)
        assert 0 < len(message) < 300
        assert "\n" not in message
