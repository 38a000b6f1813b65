"""A file of drivers, reports or requests, read a row at a time. A bad row is an error in its place."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.delimited import read_delimited
from sharek.files.geojson import read_geojson
from sharek.files.record import Record
from sharek.files.text import open_text

_Row = TypeVar("_Row")


class RowFile(ABC, Generic[_Row]):
    columns: ClassVar[Columns]

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self._path, self._encoding, self._unit = path, encoding, "line"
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

    def _records(self) -> Iterator[Record]:
        with open_text(self._path, self._encoding) as (text, is_json):
            read = read_geojson if is_json else read_delimited
            for count, record in enumerate(read(self.name, text, self.columns)):
                if count == limits.MAX_FILE_ROWS:
                    raise InvalidInputError(f"{self.name} has over {count:,} rows, which is the limit. Split it.")
                self._unit = record.unit
                yield record
