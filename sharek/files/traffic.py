"""Files of traffic by the hour, and of past drives. Either is of one time zone."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import product
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files import amounts
from sharek.files.grids import unfolded
from sharek.files.moments import filled_in, moment
from sharek.files.names import DRIVES, TRAFFIC
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.files.times import as_typed, parse_hour, refuse_winter_zone
from sharek.files.values import parse_number
from sharek.files.weekdays import parse_weekdays
from sharek.model import WEEKDAYS, Point

_Row = TypeVar("_Row")
# 140% is a factor of 1.4. But no road is a quarter faster than when it is free, nor faster at every hour that is given.
_LEAST_PERCENTAGE = 0.75
_OF_WHAT = "may be the extra time. Write the factor: 45% more is 1.45, or 145%."


class PastDrive(NamedTuple):
    origin: Point
    destination: Point
    leave_at: datetime
    duration: timedelta


class _Hours(NamedTuple):
    weekdays: tuple[str, ...]
    hours: range
    factor: float
    percentage: str | None  # its column and its text, if it was written as one


class _OneZoneFile(RowFile[_Row]):
    """`zone` is that of the rows read so far, if they have any. A second one stops the reading."""

    zone: ZoneInfo | None = None

    def _records(self) -> Iterator[Record]:
        first = 0
        for record in super()._records():
            try:
                named = record.header.measures.get("hour")
                zone = None if record.fault else checks.time_zone(named) if named else record.zone(self._time_zone)
                refuse_winter_zone(zone)
            except InvalidInputError as error:
                raise InvalidInputError(f"{self.place(record.index)}: {error}") from None
            if zone and not self.zone:
                self.zone, first = zone, record.index
            elif zone and self.zone and zone.key != self.zone.key:
                raise InvalidInputError(
                    f"{self.place(record.index)}: the time zone is {zone.key}, but {self.zone.key} in "
                    f"{self._notes.unit} {first}. Traffic follows the clock of one zone."
                )
            yield record


class TrafficFile(_OneZoneFile[_Hours]):
    known = TRAFFIC

    def factors(self) -> dict[tuple[int, int], float]:
        """By the day, from 0 for Monday, and the hour. With a bad row there are none."""
        factors, places, percentages = {}, dict[tuple[int, int], int](), dict[float, str]()
        for index, row in self:
            if isinstance(row, InvalidInputError):
                raise InvalidInputError(f"{self.place(index)}: {row}")
            if row.percentage:
                percentages[row.factor] = f"{self.place(index)}: {row.percentage}"
            for day, hour in product(map(WEEKDAYS.index, row.weekdays), row.hours):
                if (day, hour) in places:
                    twice = (
                        f"{WEEKDAYS[day]} {hour:02}:00 is given twice: it is also in {self.place(places[day, hour])}."
                    )
                    raise InvalidInputError(f"{self.place(index)}: {twice}")
                factors[day, hour], places[day, hour] = row.factor, index
        if (least := min(percentages, default=1)) < 1:
            if max(percentages) < 1:
                raise InvalidInputError(f"{percentages[least]} {_OF_WHAT}")
            self._notes.warn(f"its percentages are read as factors, so {least:.0%} is faster than a free road.")
        if not factors:
            raise InvalidInputError(f"{self.name} has no rows. To have no traffic, use `sharek traffic clear`.")
        if not self.zone:
            raise InvalidInputError(
                f"{self.name} names no time zone. Give one like Europe/Rome, in a column time_zone or with --time-zone."
            )
        return factors

    def _read(self) -> Iterator[Record]:
        return (each for record in super()._read() for each in unfolded(record))

    def _convert(self, record: Record) -> _Hours:
        if record.fault:
            raise InvalidInputError(record.fault)
        weekdays, hour = record.required("weekdays", _some_weekdays), record.required("hour", parse_hour)
        hours = record.optional("end_hour", partial(_hours, hour)) or range(hour, hour + 1)
        factor, text = record.required("factor", _factor), record.cells["factor"]
        percentage = f"{record.labels['factor']}: {checks.shown(text)}" if text.endswith("%") else None
        return _Hours(weekdays, hours, factor, percentage)


class DriveFile(_OneZoneFile[PastDrive]):
    known = DRIVES

    def _convert(self, record: Record) -> PastDrive:
        origin, destination = record.point("origin"), record.point("destination")
        leave_at = moment(record, "depart_at", self._time_zone, checks.moment)
        duration = amounts.duration(record, "duration", timedelta.max)
        if duration is None and filled_in(record, "arrive_at"):
            duration = moment(record, "arrive_at", self._time_zone, checks.moment) - leave_at.astimezone(UTC)
        if duration is None:
            raise InvalidInputError("it has no duration_s, and no arrive_at.")
        return PastDrive(origin, destination, leave_at, duration)


def _some_weekdays(text: str) -> tuple[str, ...]:
    if days := parse_weekdays(text):
        return days
    raise InvalidInputError(f"{checks.shown(text)} names no weekday. Write it like mon, Mon-Fri or daily.")


def _factor(text: str) -> float:
    # No factor runs into the thousands, so a comma or a point is always the decimal mark.
    factor = parse_number(text.removesuffix("%"), ".,")
    if text.endswith("%") and ((factor := factor / 100) < _LEAST_PERCENTAGE or text.startswith("+")):
        raise InvalidInputError(f"{checks.shown(text)} {_OF_WHAT}")
    return checks.factor(factor)


def _hours(start: int, text: str) -> range:
    """Up to the end of a period. A bare 10 could be its last hour or the one after, so it will do only for one hour."""
    typed = as_typed(text)
    if last := re.fullmatch(r"(\d\d?):59(:59)?", typed):
        end = int(last[1]) + 1
    elif typed in (str(start), f"{start:02}", str(start + 1), f"{start + 1:02}"):
        end = start + 1
    elif typed.isdigit():
        raise InvalidInputError(f"{checks.shown(text)} could be the last hour or the end. Write the end, like 10:00.")
    else:
        end = 24 if re.fullmatch("24:00(:00)?", typed) else parse_hour(text) or 24
    if not start < end <= 24:
        raise InvalidInputError(f"{checks.shown(text)} is not after the start. Past midnight, give each day a row.")
    return range(start, end)
