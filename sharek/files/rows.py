"""A file of any kind but roads, read a row at a time. A bad row is an error in its place."""

import logging
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Generic, TypeVar, get_args
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.delimited import read_delimited
from sharek.files.geojson import read_geojson
from sharek.files.record import Record
from sharek.files.settling import refusing_flags, with_dates_settled
from sharek.files.text import open_text
from sharek.files.workbook import is_workbook, read_workbook
from sharek.model import DateOrder

_Row = TypeVar("_Row")


class RowFile(ABC, Generic[_Row]):
    """`time_zone` is for the times that name none, in rows that name none. `person` is the field of a row's person."""

    columns: Columns
    person: str | None = None

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        time_zone: str | ZoneInfo | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        if date_order not in (None, *get_args(DateOrder)):
            raise InvalidInputError(f"date_order must be 'dmy' or 'mdy', not {checks.shown(date_order)}.")
        self._path, self._encoding, self._date_order, self._unit = path, encoding, date_order, "line"
        self._time_zone = time_zone if isinstance(time_zone, ZoneInfo | None) else checks.time_zone(time_zone)
        self._warned: set[str] = set()
        self._doubts, self._first_in_doubt = Counter[str](), dict[str, int]()
        self.name = path.name

    def __iter__(self) -> Iterator[tuple[int, _Row | InvalidInputError]]:
        """Each row, under its number."""
        for record in self._records():
            try:
                yield record.index, self._convert(record)
            except InvalidInputError as error:
                yield record.index, error.with_traceback(None)
        for doubt, count in self._doubts.items():
            more = f" and {count - 1:,} more" if count > 1 else ""
            self._warn(f"{self._unit} {self._first_in_doubt[doubt]}{more}: {doubt}")

    def place(self, index: int) -> str:
        return f"{self.name}, {self._unit} {index}"

    @abstractmethod
    def _convert(self, record: Record) -> _Row: ...

    def _moment(self, record: Record, name: str, check: Callable[[datetime, str], datetime]) -> datetime:
        used = record.moment_fields(name)
        for field in record.filled_in(name):
            if field not in used:
                self._warn(f"{record.labels[field]} is ignored, since {record.labels[used[0]]} gives the date.")
        return record.moment(name, self._time_zone, check)

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            logging.getLogger("sharek").warning("%r: %s", self.name, warning)

    def _doubt(self, record: Record, doubt: str) -> None:
        """The rows with one doubt share a warning, at the file's end."""
        self._doubts[doubt] += 1
        self._first_in_doubt.setdefault(doubt, record.index)

    def _records(self) -> Iterator[Record]:
        records = with_dates_settled(self._counted(), self._date_order, self.place)
        return refusing_flags(records, self.person, self.name, self._warn) if self.person else records

    def _counted(self) -> Iterator[Record]:
        for count, record in enumerate(self._read()):
            if count == limits.MAX_FILE_ROWS:
                raise InvalidInputError(f"{self.name} has over {count:,} rows, which is the limit. Split it.")
            self._unit = record.unit
            yield record

    def _read(self) -> Iterator[Record]:
        if is_workbook(self._path):
            yield from read_workbook(self._path, self.columns, self._warn)
        else:
            with open_text(self._path, self._encoding) as (text, is_json):
                yield from (read_geojson if is_json else read_delimited)(self.name, text, self.columns, self._warn)
