"""A row's moment, whose date and time may stand in one column or in two."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from sharek.files.record import Record
from sharek.files.times import is_midnight, is_same_time, is_time_of_day, parse_date_and_time, parse_day
from sharek.files.values import is_moment, parse_moment


def moment(
    record: Record,
    name: str,
    zone: ZoneInfo | None,
    check: Callable[[datetime, str], datetime],
    fields: Sequence[str] = (),
) -> datetime:
    """The row's own time zone wins over `zone`. `fields` are its `moment_fields`, if those are known."""
    zone = record.zone(zone)
    *apart, field = fields or moment_fields(record, name)
    if apart:
        day = record.required(apart[0], parse_day)
        return record.required(field, lambda text: check(parse_date_and_time(text, zone, day), name))
    return record.required(field, lambda text: check(parse_moment(text, zone), name))


def dated_by(record: Record, field: str, date_field: str) -> Record:
    """If a field holds a time of day alone, it gets the date of another."""
    if not (record.cells.get(date_field) and is_time_of_day(record.cells.get(field, ""))):
        return record
    return replace(
        record, cells=record.cells | {field: f"{record.required(date_field, parse_day)} {record.cells[field]}"}
    )


def filled_in(record: Record, name: str) -> list[str]:
    """Of the fields that can hold a moment: `x_at`, `x_date` and `x_time`."""
    return [field for part in ("at", "date", "time") if record.cells.get(field := name.removesuffix("at") + part)]


def moment_fields(record: Record, name: str) -> list[str]:
    """The field with both the date and the time; or the date's, and then the time's. It warns of the others."""
    filled = filled_in(record, name)
    timed = [field for part in ("at", "time") if (field := name.removesuffix("at") + part) in record.labels]
    best = min(timed, key=record.header.vagueness.__getitem__, default=name)
    used = [field for field in filled if field == best or not _is_outdone(record, field, best)] or [best]
    used = _whole_or_parts(record, used) if len(used) > 1 else used
    for field in filled:
        if field not in used:
            part = "date" if field.endswith("date") else "time"
            record.header.notes.warn(
                f"{record.labels[field]} is ignored, since {record.labels[used[-1]]} gives the {part}."
            )
    return used


def _whole_or_parts(record: Record, fields: list[str]) -> list[str]:
    clocks = [field for field in fields if is_time_of_day(record.cells[field])]
    whole = [field for field in fields if is_moment(record.cells[field])]
    if whole and not (clocks and is_midnight(record.cells[whole[0]])):
        return whole[:1]
    clock = clocks[0] if clocks else next(field for field in reversed(fields) if not field.endswith("date"))
    return [next(field for field in fields if field != clock), clock]


def _is_outdone(record: Record, field: str, best: str) -> bool:
    """Whether it holds another moment than a column whose heading says more, such as when a form was sent."""
    text, vagueness = record.cells[field], record.header.vagueness
    if vagueness[field] <= vagueness.get(best, vagueness[field]) or not is_moment(text) or is_midnight(text):
        return False
    return not is_same_time(text, record.cells.get(best, ""))
