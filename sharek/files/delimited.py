"""CSV and its relatives. The separator is the one that gives a header."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, tee
from typing import TextIO

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.table import HEADER_WITHIN_ROWS, Row, Table

_SEPARATORS = ",;\t|"
_LONGEST_LINE = 8 * limits.MAX_FIELD_CHARS


class _QuoteError(InvalidInputError):
    """With a wrong separator, or above the header, it means nothing."""


def read_delimited(text: TextIO, columns: Columns, notes: Notes) -> Iterator[Record]:
    lines, table = _lines(text, notes), Table(columns, notes)
    for number in range(1, HEADER_WITHIN_ROWS + 1):
        for separator in _SEPARATORS:
            lines, ahead = tee(lines)
            rows = []
            with suppress(_QuoteError):
                for row in islice(_rows(ahead, number, separator, notes), 2):
                    rows.append(row)
            if taken := rows and table.take_header(*rows):
                return table.records(islice(_rows(lines, number, separator, notes), taken, None), separator)
        next(lines, None)
    raise table.no_header()


def _rows(lines: Iterable[str], first: int, separator: str, notes: Notes) -> Iterator[Row]:
    """Each under the number of its first line."""
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), first
    try:
        for cells in reader:
            yield Row(number, cells)
            number = first + reader.line_num
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"a field is over the limit of {limits.MAX_FIELD_CHARS:,} characters. Is a quote left open?"
        else:
            cause = "a quote is left open, or has text after it."
        raise _QuoteError(f"{notes.place(number)}: {cause}") from None


def _lines(text: TextIO, notes: Notes) -> Iterator[str]:
    number = 0
    while line := text.readline(_LONGEST_LINE + 1):
        number += 1
        if len(line) > _LONGEST_LINE:
            raise InvalidInputError(
                f"{notes.place(number)}: it has over {_LONGEST_LINE:,} characters, which is the limit."
            )
        yield line.lstrip("\ufeff")
