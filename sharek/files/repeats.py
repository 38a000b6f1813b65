"""Columns that ask for a repeat which SHAREK cannot make. Passed over, they would offer seats on the wrong dates."""

import re

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.record import Record
from sharek.files.values import YES

# Of the columns' names. Others, like billing_frequency, only get a warning.
_OWN = "(trip|ride|commute|schedule|repeats?|recurs?|recurrence|recurring|weeks?|weekly)?"
_RULE = _OWN + "(freq(uency)?|r?rule|pattern|type|cycle|parity|schedule|rota|period|repetition|interval|every|unit)?"
_STEP = _OWN + "(interval|every)(n|x)?(th)?(in)?(weeks?)?"
_SWITCH = "(is|repeats?)?(bi?weekly|fortnightly|monthly|(alternate|alternating|odd|even|everyother)weeks?)"
_TIMES = "(num|numberof|noof|total|max|repeat)?(occurr?ences|repetitions|weeks)|(repeat|recurrence|occurr?ence)s?count"
# Of their cells.
_NOT_WEEKLY = re.compile(
    r"bi-? ?weekly|fortnight|month|year|annual|alternat|\b(odd|even)\b|every[ _]?(other|second|two|third|three|[2-9])"
    r"|(\b|p)([2-9]|\d\d) ?-?w(eeks?|eekly)?\b|interval=(?!1\b)|^(week ?)?[ab]$"
)
_ENDS = re.compile("count=|until=")


def refuse_other_repeats(record: Record, *, is_weekly: bool, has_end: bool) -> None:
    cells, is_endless = record.suspects("repeat"), is_weekly and not has_end
    for field, text in cells.items():
        key, number = record.keys[field], float(text) if re.fullmatch(r"\d{1,9}(\.0*)?", text, re.ASCII) else 0
        is_rule = re.fullmatch(f"{_RULE}|{_STEP}", key)
        if (
            (is_rule and _NOT_WEEKLY.search(text))
            or (is_weekly and number > 1 and re.fullmatch(_STEP, key))
            or (text in YES and re.fullmatch(_SWITCH, key))
        ):
            why = "is a repeat that is not weekly. Give each date a row, or put the dates between in `skip`"
        elif is_endless and (
            (is_rule and _ENDS.search(text))
            or (number and (re.fullmatch(_TIMES, key) or (key == "count" and len(cells) > 1)))
        ):
            why = "ends the repeat in a way that is not read. Give the last date in a column `until`"
        else:
            continue
        raise InvalidInputError(f"{record.labels[field]}: {checks.shown(record.cells[field])} {why}.")
