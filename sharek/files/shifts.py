"""Rosters: files of shifts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from unicodedata import normalize

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.leftovers import unguarded
from sharek.files.moments import dated_by
from sharek.files.names import SHIFTS
from sharek.files.record import Record
from sharek.files.schedules import ScheduleFile
from sharek.files.terms import read_terms
from sharek.files.times import as_typed, is_time_of_day, parse_date_and_time
from sharek.files.values import parse_moment
from sharek.model import Role, ShiftPlan

_ROLES: dict[Role, str] = {
    "driver": "drivers?|drives?",
    "rider": "riders?|rides?|passengers?",
    "either": "either|both|flexible",
}
_END_OF_DAY = re.compile(r"(?<![\d:.+-])24(?=[:.h]00(:00)?(?![\d:]))")


class ShiftFile(ScheduleFile[ShiftPlan]):
    known, person = SHIFTS, "person_id"

    def days(self) -> set[date]:
        """Of the rows that were read. A weekly one speaks of every date up to its last."""
        spans = {(each.first.date(), each.until if each.weekdays else None) for _, each in self._understood.values()}
        return {day for first, until in spans for day in _days(first, until or first)}

    def passed_over(self) -> set[str]:
        """The texts of the rows that were taken for no data. Such a row may be a person's, with the rest missing."""
        texts = (unguarded(text) or text for text in self._notes.passed_texts)
        return {
            normalize("NFC", text.replace("\u00a0", " ")) for text in texts if text.replace("\u00a0", "").isprintable()
        }

    def _convert(self, record: Record) -> ShiftPlan:
        home, work = record.point("origin", "home"), record.point("destination", "work")
        terms = read_terms(record, ShiftPlan)
        terms["person_id"] = record.required_id("person_id")
        record = dated_by(record, "arrive_by", "arrive_date")
        if record.keys.get("until") == "enddate" and not self._weekdays(record):  # It is the date of the shift's end.
            record = dated_by(record, "leave_at", "until")
            record = replace(record, cells=record.cells | {"until": ""})
        arrive_by, weekdays, until, skip = self._schedule(record, "arrive_by")
        return ShiftPlan(
            home,
            work,
            **terms,
            role=record.required("role", _role),
            arrive_by=arrive_by,
            leave_at=record.required("leave_at", partial(_leave_at, arrive_by)),
            note=record.optional("note", lambda text: checks.note(" ".join(text.split()), "the note")),
            weekdays=weekdays,
            until=until,
            skip=skip,
        )


def parse_end(text: str, arrive_by: datetime) -> datetime:
    """A moment; or the next time after a shift's start that the clock shows this. 24:00 is the end of a date."""
    text, is_end_of_day = _END_OF_DAY.subn("00", text, 1)
    if not is_time_of_day(text):
        return parse_moment(text, arrive_by.tzinfo) + timedelta(days=is_end_of_day)
    same_day = parse_date_and_time(text, arrive_by.tzinfo, arrive_by.date())
    return same_day if same_day > arrive_by else same_day + timedelta(days=1)


def _leave_at(arrive_by: datetime, text: str) -> datetime:
    return checks.shift_end(arrive_by, checks.moment_ahead(parse_end(text, arrive_by), "leave_at"))


def _role(text: str) -> Role:
    for role, words in _ROLES.items():
        if re.fullmatch(words, as_typed(text).rstrip(".")):
            return role
    raise InvalidInputError(f"{checks.shown(text)} is no role in a carpool. Write driver, rider or either.")


def _days(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(later) for later in range(min((last - first).days + 1, limits.MAX_SHIFT_DATES)))
