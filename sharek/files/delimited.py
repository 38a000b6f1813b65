"""CSV and its relatives. The separator is the one that gives a header."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, tee
from typing import Any, TextIO

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.table import HEADER_WITHIN_ROWS, Row, Table

_SEPARATORS = ",;\t|"
_LONGEST_LINE = 8 * limits.MAX_FIELD_CHARS


def read_delimited(text: TextIO, columns: Columns, notes: Notes) -> Iterator[Record]:
    lines, table = _lines(text, notes), Table(columns, notes)
    for number in range(1, HEADER_WITHIN_ROWS + 1):
        for separator in _SEPARATORS:
            lines, ahead = tee(lines)
            found = _first_rows(ahead, number, separator)
            if taken := found and table.take_header(*(row for row, _ in found)):
                length = found[taken - 1][1]
                return table.records(_rows(islice(lines, length, None), number + length, separator, notes), separator)
        next(lines, None)
    raise table.no_header()


def _first_rows(lines: Iterator[str], first: int, separator: str) -> list[tuple[Row, int]]:
    """Up to two, each with the count of lines to its end. Only sound quotes may carry a heading over a line's end."""
    lines, again = tee(lines)
    reader, found, length = _reader(lines, separator, strict=True), [], 0
    with suppress(csv.Error):
        for cells in islice(reader, 2):
            found.append((Row(first + length, cells), length := reader.line_num))
    with suppress(csv.Error):
        found = found or [(Row(first, cells), 1) for cells in _reader(islice(again, 1), separator, strict=False)]
    return found


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(lines: Iterable[str], first: int, separator: str, notes: Notes) -> Iterator[Row]:
    """Each under the number of its first line."""
    reader, number = _reader(lines, separator, strict=True), first
    try:
        for cells in reader:
            yield Row(number, cells)
            number = first + reader.line_num
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"a field is over the limit of {limits.MAX_FIELD_CHARS:,} characters. Is a quote left open?"
        else:
            cause = "a quote is left open, or has text after it."
        raise InvalidInputError(f"{notes.place(number)}: {cause}") from None


def _lines(text: TextIO, notes: Notes) -> Iterator[str]:
    number = 0
    while line := text.readline(_LONGEST_LINE + 1):
        number += 1
        if len(line) > _LONGEST_LINE:
            raise InvalidInputError(
                f"{notes.place(number)}: it has over {_LONGEST_LINE:,} characters, which is the limit."
            )
        yield line.lstrip("\ufeff")
