"""What files of trips and of standing requests share: a first time, and the dates on which it repeats."""

from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import count, takewhile
from typing import NamedTuple, TypeVar

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.moments import moment, moment_fields
from sharek.files.record import Record
from sharek.files.repeats import refuse_other_repeats
from sharek.files.rows import RowFile
from sharek.files.settling import doubting_unmerged
from sharek.files.times import is_time_of_day, parse_date_and_time, parse_days, refuse_winter_zone
from sharek.files.values import parse_flag, parse_local_day
from sharek.files.weekdays import parse_weekdays
from sharek.model import WEEKDAYS, ImportSummary

_Plan = TypeVar("_Plan")
_NO_END_FROM_YEAR = 2999  # Databases write 9999-12-31 and its like for that.


class Schedule(NamedTuple):
    first: datetime
    weekdays: tuple[str, ...] | None
    until: date | None
    skip: tuple[date, ...]

    def runs(self) -> Iterator[datetime]:
        last = (self.until or date.max) if self.weekdays else self.first.date()
        times = takewhile(lambda at: at.date() <= last, (self.first + timedelta(days) for days in count()))
        skip = {*self.skip}
        return (at for at in times if WEEKDAYS[at.weekday()] in (self.weekdays or WEEKDAYS) and at.date() not in skip)


class ScheduleFile(RowFile[_Plan]):
    person: str

    def __iter__(self) -> Iterator[tuple[int, _Plan | InvalidInputError]]:
        self._understood: dict[int, tuple[str | None, Schedule]] = {}
        return super().__iter__()

    def summary(self, refused: Collection[int]) -> ImportSummary:
        """Of the rows that were read, less those with these numbers."""
        rows = {index: row for index, row in self._understood.items() if index not in refused}
        schedules = [schedule for _, schedule in rows.values()]
        weekly = [schedule for schedule in schedules if schedule.weekdays]
        return ImportSummary(
            single=len(schedules) - len(weekly),
            weekly=len(weekly),
            endless=sum(schedule.until is None for schedule in weekly),
            people=len({person or index for index, (person, _) in rows.items()}),
            time_zones=tuple(sorted({str(schedule.first.tzinfo) for schedule in schedules})),
            first_at=min(filter(None, (next(schedule.runs(), None) for schedule in schedules)), default=None),
        )

    def _records(self) -> Iterator[Record]:
        return doubting_unmerged(super()._records(), (self.person, "requires"))

    def _schedule(self, record: Record, name: str) -> Schedule:
        """`name` is the field of the first time."""
        weekdays = self._weekdays(record)
        first = self._first(record, name, is_weekly=bool(weekdays))
        until = _until(record, first, is_weekly=bool(weekdays))
        skip = record.optional("skip", partial(parse_days, parse=partial(_skipped_day, first)))
        refuse_other_repeats(record, is_weekly=bool(weekdays), has_end=until is not None)
        schedule = Schedule(first, weekdays or None, until, skip or ())
        if weekdays:
            refuse_winter_zone(first.tzinfo)
        for doubt in _doubts(record, schedule):
            record.doubt(doubt)
        self._understood[record.index] = record.cells.get(self.person), schedule
        return schedule

    def _weekdays(self, record: Record) -> tuple[str, ...]:
        if record.keys.get("weekdays", "").startswith("repeat") and len(record.cells.get("weekdays", "")) == 1:
            record.required("weekdays", lambda text: text == "-" or checks.weekday(text))  # W could be "weekly".
        return record.optional("weekdays", parse_weekdays) or tuple(
            day for day in WEEKDAYS if record.optional(day, parse_flag)
        )

    def _first(self, record: Record, name: str, *, is_weekly: bool) -> datetime:
        field, *others = fields = moment_fields(record, name)
        if others or not is_weekly or not is_time_of_day(record.cells.get(field, "")):
            first = moment(record, name, self._time_zone, checks.moment_ahead, fields)
            if not others and record.header.vagueness[field] > 0 and first < datetime.now(UTC):
                _doubt_stamp(record, field, name, first)
            return first
        zone, now = record.zone(self._time_zone), datetime.now(UTC)
        clock = record.required(field, lambda text: parse_date_and_time(text, zone, now.date()))
        return datetime.combine(now.astimezone(clock.tzinfo), clock.timetz())


def _doubt_stamp(record: Record, field: str, name: str, first: datetime) -> None:
    """For a past moment under a vague heading. Nobody plans to leave at 21:14:09."""
    advice = (
        f"may be when a form was sent. Give --column {name}=HEADING for the true time, or with no heading for none."
    )
    if first.second:
        raise InvalidInputError(f"{record.labels[field]}: {checks.shown(record.cells[field])} {advice}")
    if record.keys[field] == "timestamp":
        record.doubt(f"{record.labels[field]} {advice}")


def _until(record: Record, first: datetime, *, is_weekly: bool) -> date | None:
    until = record.optional("until", partial(_last_day, first))
    may_end_a_night = record.keys.get("until") == "enddate" and until == first.date() + timedelta(days=1)
    if is_weekly and may_end_a_night:
        record.doubt(f"it ends after a day, by {record.labels['until']}. If that ends a night, give --column until=.")
    if is_weekly or until is None or until <= first.date():
        return until
    if may_end_a_night:
        record.doubt(f"it has no weekdays, so {record.labels['until']} is taken for the end of a night, and ignored.")
        return None
    raise InvalidInputError(
        f"{record.labels['until']}: it is read as until, the last date of a weekly row, but this has no weekdays. "
        "Give those, or ignore the column with --column until=."
    )


def _last_day(first: datetime, text: str) -> date | None:
    day = parse_local_day(text, first)
    return None if day.year >= _NO_END_FROM_YEAR else checks.day(day, "until")


def _skipped_day(first: datetime, text: str) -> date:
    return checks.day(parse_local_day(text, first), "skip")


def _doubts(record: Record, schedule: Schedule) -> Iterator[str]:
    first, weekdays, until, _ = schedule
    if not weekdays and record.labels.keys() & WEEKDAYS:
        yield "no day is ticked, so it is for its one date."
    may_be_a_label = not record.keys.get("weekdays", "weekdays").startswith(("weekdays", "repeat"))
    if may_be_a_label and not until and weekdays == (WEEKDAYS[first.weekday()],):
        yield (
            f"it repeats every week without end, by {record.labels['weekdays']}. If that only names the date's day, "
            "take it out; if not, name it weekdays."
        )
    if weekdays and (first.tzinfo == UTC or str(first.tzinfo) == "GMT"):
        yield (
            "it repeats by UTC, so its local time moves when the clocks change. Name a zone like Europe/Rome, in a "
            "column time_zone or with --time-zone."
        )
    if not (until and until < first.date()) and not next(schedule.runs(), None):
        yield "it never runs: its weekdays, `until` and `skip` leave no date."
