"""Files of traffic by the hour, and of past drives. Either is of one time zone."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.names import DRIVES, TRAFFIC
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.files.times import is_time_of_day, parse_time_of_day, refuse_winter_zone
from sharek.files.values import parse_number
from sharek.files.weekdays import parse_weekdays
from sharek.model import WEEKDAYS, Point

_Row = TypeVar("_Row")


class PastDrive(NamedTuple):
    origin: Point
    destination: Point
    leave_at: datetime
    duration: timedelta


class _Hours(NamedTuple):
    weekdays: tuple[str, ...]
    hour: int
    factor: float


class _OneZoneFile(RowFile[_Row]):
    """`zone` is that of the rows read so far, if they have any. A second one stops the reading."""

    zone: ZoneInfo | None = None

    def _records(self) -> Iterator[Record]:
        first = 0
        for record in super()._records():
            try:
                zone = None if record.fault else record.zone(self._time_zone)
                refuse_winter_zone(zone)
            except InvalidInputError as error:
                raise InvalidInputError(f"{self.place(record.index)}: {error}") from None
            if zone and not self.zone:
                self.zone, first = zone, record.index
            elif zone and self.zone and zone.key != self.zone.key:
                raise InvalidInputError(
                    f"{self.place(record.index)}: the time zone is {zone.key}, but {self.zone.key} in "
                    f"{record.unit} {first}. Traffic follows the clock of one zone."
                )
            yield record


class TrafficFile(_OneZoneFile[_Hours]):
    columns = TRAFFIC

    def factors(self) -> dict[tuple[int, int], float]:
        """By the day, from 0 for Monday, and the hour. With a bad row there are none."""
        factors, places = {}, dict[tuple[int, int], int]()
        for index, row in self:
            if isinstance(row, InvalidInputError):
                raise InvalidInputError(f"{self.place(index)}: {row}")
            for day in row.weekdays:
                if (first := places.setdefault(hour := (WEEKDAYS.index(day), row.hour), index)) != index:
                    twice = f"{day} {row.hour:02}:00 is given twice: it is also in {self.place(first)}."
                    raise InvalidInputError(f"{self.place(index)}: {twice}")
                factors[hour] = row.factor
        if not factors:
            raise InvalidInputError(f"{self.name} has no rows. To have no traffic, use `sharek traffic clear`.")
        if not self.zone:
            raise InvalidInputError(
                f"{self.name} names no time zone. Give one like Europe/Rome, in a column time_zone or with --time-zone."
            )
        return factors

    def _convert(self, record: Record) -> _Hours:
        if record.fault:
            raise InvalidInputError(record.fault)
        return _Hours(
            record.required("weekdays", _some_weekdays),
            record.required("hour", _hour),
            # No factor runs into the thousands, so a comma or a point is always the decimal mark.
            record.required("factor", lambda text: checks.factor(parse_number(text, ".,"))),
        )


class DriveFile(_OneZoneFile[PastDrive]):
    columns = DRIVES

    def _convert(self, record: Record) -> PastDrive:
        origin, destination = record.point("origin"), record.point("destination")
        leave_at = self._moment(record, "depart_at", checks.moment)
        duration = record.duration("duration", timedelta.max)
        if duration is None and record.filled_in("arrive_at"):
            duration = self._moment(record, "arrive_at", checks.moment) - leave_at.astimezone(UTC)
        if duration is None:
            raise InvalidInputError("it has no duration_s, and no arrive_at.")
        return PastDrive(origin, destination, leave_at, duration)


def _some_weekdays(text: str) -> tuple[str, ...]:
    if days := parse_weekdays(text):
        return days
    raise InvalidInputError(f"{checks.shown(text)} names no weekday. Write it like mon, Mon-Fri or daily.")


def _hour(text: str) -> int:
    """`7`, `07:00` or `7 AM`."""
    if is_time_of_day(text):
        clock = parse_time_of_day(text)
        if clock == clock.replace(minute=0, second=0, microsecond=0):
            return clock.hour
    elif text[0].isdigit() and "-" not in text and (number := parse_number(text)) in range(24):
        return int(number)
    raise InvalidInputError(f"{checks.shown(text)} is not the start of one hour. Write 0 to 23, and a row for each.")
