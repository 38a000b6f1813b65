"""A file of any kind but roads, read a row at a time. A bad row is an error in its place."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Generic, TypeVar, get_args
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.delimited import read_delimited
from sharek.files.geojson import read_geojson
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.settling import doubting_mixed_dates, refusing_flags, with_dates_settled
from sharek.files.text import open_text
from sharek.files.workbook import is_workbook, read_workbook
from sharek.model import DateOrder

_Row = TypeVar("_Row")


class RowFile(ABC, Generic[_Row]):
    """`time_zone` is for the times that name none, in rows that name none. `columns` has the user's headings, by name.

    `person` is the field of a row's person.
    """

    known: Columns
    person: str | None = None

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        time_zone: str | ZoneInfo | None = None,
        date_order: DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        if date_order not in (None, *get_args(DateOrder)):
            raise InvalidInputError(f"date_order must be 'dmy' or 'mdy', not {checks.shown(date_order)}.")
        self._path, self._encoding, self._date_order = path, encoding, date_order
        self._time_zone = time_zone if isinstance(time_zone, ZoneInfo | None) else checks.time_zone(time_zone)
        self._columns = self.known if columns is None else self.known.naming(columns)
        self.name, self._notes = path.name, Notes(path.name)

    def __iter__(self) -> Iterator[tuple[int, _Row | InvalidInputError]]:
        """Each row, under its number."""
        for record in self._records():
            try:
                yield record.index, self._convert(record)
            except InvalidInputError as error:
                yield record.index, error.with_traceback(None)
        self._notes.finish()

    def place(self, index: int) -> str:
        return self._notes.place(index)

    @abstractmethod
    def _convert(self, record: Record) -> _Row: ...

    def _records(self) -> Iterator[Record]:
        records = with_dates_settled(doubting_mixed_dates(self._counted(), self._notes), self._date_order, self._notes)
        return refusing_flags(records, self.person, self._notes) if self.person else records

    def _counted(self) -> Iterator[Record]:
        for count, record in enumerate(self._read()):
            if count == limits.MAX_FILE_ROWS:
                raise InvalidInputError(f"{self.name} has over {count:,} rows, which is the limit. Split it.")
            yield record

    def _read(self) -> Iterator[Record]:
        if is_workbook(self._path):
            yield from read_workbook(self._path, self._columns, self._notes)
        else:
            with open_text(self._path, self._encoding) as (text, is_json):
                yield from (read_geojson if is_json else read_delimited)(text, self._columns, self._notes)
