"""CSV and its relatives. The separator is the one that gives a header."""

import csv
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TextIO

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.record import Record
from sharek.files.table import HEADER_WITHIN_ROWS, Table

_SEPARATORS = ",;\t|"
_LONGEST_LINE = 8 * limits.MAX_FIELD_CHARS


def read_delimited(name: str, text: TextIO, columns: Columns, warn: Callable[[str], None]) -> Iterator[Record]:
    lines, table = _lines(name, text), Table(name, "line", columns, warn)
    header_line, separator = _find_header(lines, table)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        line = header_line + reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if "field limit" in str(error):
                cause = f"a field is over the limit of {limits.MAX_FIELD_CHARS:,} characters. Is a quote left open?"
            else:
                cause = "a quote is left open, or has text after it."
            raise InvalidInputError(f"{name}, line {line}: {cause}") from None
        if record := table.record(line, cells, separator):
            yield record


def _lines(name: str, text: TextIO) -> Iterator[str]:
    number = 0
    while line := text.readline(_LONGEST_LINE + 1):
        number += 1
        if len(line) > _LONGEST_LINE:
            raise InvalidInputError(
                f"{name}, line {number}: it has over {_LONGEST_LINE:,} characters, which is the limit."
            )
        yield line


def _find_header(lines: Iterator[str], table: Table) -> tuple[int, str]:
    for number, line in zip(range(1, HEADER_WITHIN_ROWS + 1), lines, strict=False):
        for separator in _SEPARATORS:
            with suppress(csv.Error):
                cells = next(csv.reader([line.lstrip("\ufeff")], delimiter=separator, skipinitialspace=True), [])
                if table.take_header(number, cells):
                    return number, separator
    raise table.no_header()
