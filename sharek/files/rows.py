"""A file of drivers, trips, reports or requests, read a row at a time. A bad row is an error in its place."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Generic, TypeVar
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.delimited import read_delimited
from sharek.files.geojson import read_geojson
from sharek.files.record import Record
from sharek.files.text import open_text

_Row = TypeVar("_Row")


class RowFile(ABC, Generic[_Row]):
    """`time_zone` is for the times that name none, in rows that name none."""

    columns: Columns

    def __init__(self, path: Path, encoding: str | None = None, time_zone: str | ZoneInfo | None = None) -> None:
        self._path, self._encoding, self._unit = path, encoding, "line"
        self._time_zone = time_zone if isinstance(time_zone, ZoneInfo | None) else checks.time_zone(time_zone)
        self._warned: set[str] = set()
        self.name = path.name

    def __iter__(self) -> Iterator[tuple[int, _Row | InvalidInputError]]:
        """Each row, under its line or its feature's number."""
        for record in self._records():
            try:
                yield record.index, self._convert(record)
            except InvalidInputError as error:
                yield record.index, error.with_traceback(None)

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

    def _records(self) -> Iterator[Record]:
        with open_text(self._path, self._encoding) as (text, is_json):
            read = read_geojson if is_json else read_delimited
            for count, record in enumerate(read(self.name, text, self.columns, self._warn)):
                if count == limits.MAX_FILE_ROWS:
                    raise InvalidInputError(f"{self.name} has over {count:,} rows, which is the limit. Split it.")
                self._unit = record.unit
                yield record
