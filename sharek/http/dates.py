"""Dates and times in requests. Only ISO 8601 is taken: Pydantic alone would read a number as a time in UTC."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from sharek import checks
from sharek.errors import InvalidInputError


def _written_like(example: str, parse: Callable[[str], date]) -> Any:
    def read(sent: object) -> date:
        with suppress(ValueError):
            if isinstance(sent, str):
                return parse(sent)
        raise InvalidInputError(f"{checks.shown(sent)} is not written like {example}, or is not in the calendar.")

    return BeforeValidator(read)


def _date_and_time(text: str) -> datetime:
    """A date alone is not taken for its midnight."""
    if not any(mark in text for mark in "Tt "):
        raise ValueError(text)
    return datetime.fromisoformat(text.upper())


def _with_offset(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise InvalidInputError(f"{moment.isoformat()} has no time zone. Add an offset like +01:00, or Z for UTC.")
    return moment


def _day_or_moment(text: str) -> date:
    with suppress(ValueError):
        return date.fromisoformat(text)
    return _date_and_time(text)


Day = Annotated[date, _written_like("2036-03-07", date.fromisoformat), Field(examples=["2036-03-07"])]
Moment = Annotated[
    datetime,
    _written_like("2036-03-07T07:30+01:00", _date_and_time),
    AfterValidator(_with_offset),
    Field(examples=["2036-03-07T07:30:00+01:00"]),
]
DayOrMoment = Annotated[
    datetime | date,
    _written_like("2036-03-07 or 2036-03-07T07:30+01:00", _day_or_moment),
    WithJsonSchema({"type": "string", "examples": ["2036-03-07"]}),
]
LocalTime = Annotated[
    datetime,
    _written_like("2036-03-07T07:30", _date_and_time),
    WithJsonSchema({"type": "string", "examples": ["2036-03-07T07:30"]}),
]


def in_zone(moment: datetime, zone: ZoneInfo, name: str) -> datetime:
    """A time with another zone's offset is converted. Any other keeps its clock, even one that the zone leaps over."""
    local = moment.replace(tzinfo=zone)
    if moment.utcoffset() in (None, local.utcoffset()):
        return local
    return checks.moment_ahead(moment, name).astimezone(zone)


def on_clock(moment: datetime, name: str, time_zone: str | None, *, is_weekly: bool) -> datetime:
    """The first time of a trip, a standing request or a shift."""
    if time_zone is not None:
        return in_zone(moment, checks.time_zone(time_zone), name)
    if moment.tzinfo is None:
        raise InvalidInputError(
            f"{name}, {moment.isoformat()}, has no time zone. Give a time_zone like Europe/Rome, "
            "or for a single date an offset like +01:00."
        )
    if is_weekly:  # Even Z says nothing of summer time: many clients write every moment that way.
        raise InvalidInputError(f"With weekdays, {name} needs a time_zone like Europe/Rome, to follow the local clock.")
    return moment
