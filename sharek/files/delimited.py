"""CSV and its relatives. The header is found by its names, and with it the separator."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TextIO

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.record import Record
from sharek.files.shapes import cell_ends

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 100
_LONGEST_LINE = 8 * limits.MAX_FIELD_CHARS
_PADDING = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\ufeff\x1a"
# The two ways in which text is kept from a spreadsheet's formulas: ="007", and '=x as `write_csv` does.
_GUARDED = re.compile(r"""="([^"]*)"|'('*[=+\-@].*)""", re.DOTALL)


def read_delimited(name: str, text: TextIO, columns: Columns, warn: Callable[[str], None]) -> Iterator[Record]:
    lines = _lines(name, text)
    header_line, separator, header, places = _find_header(name, lines, columns)
    labels = {field: f"column {place + 1} ({header[place]})" for field, place in places.items()}
    shapes = [role for role in ("origin", "destination", "geometry") if role in places]
    for warning in columns.warnings(header, places):
        warn(warning)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        line = header_line + reader.line_num + 1
        try:
            cells = _trimmed(next(reader))
        except StopIteration:
            return
        except csv.Error as error:
            if "field limit" in str(error):
                cause = f"a field is over the limit of {limits.MAX_FIELD_CHARS:,} characters. Is a quote left open?"
            else:
                cause = "a quote is left open, or has text after it."
            raise InvalidInputError(f"{name}, line {line}: {cause}") from None
        if cells and cells != header:
            fault = None
            if len(cells) > len(header):
                fault = (
                    f"column {len(cells)} has a value, but the header ends at column {len(header)}. "
                    f"Is there a {checks.shown(separator)} inside a value, such as a decimal comma?"
                )
            values = {field: _unguarded(cells[place]) for field, place in places.items() if place < len(cells)}
            record = Record("line", line, values, labels, fault)
            yield _with_coordinates(record, shapes) if shapes and not fault else record


def _with_coordinates(record: Record, shapes: Sequence[str]) -> Record:
    """Those of its geometries, where it has no column for them."""
    cells, labels = dict(record.cells), dict(record.labels)
    try:
        for role in shapes:
            for field, value in record.required(role, partial(cell_ends, role)).items():
                if field not in labels:
                    cells[field], labels[field] = value, labels[role]
    except InvalidInputError as error:
        return replace(record, fault=str(error))
    return replace(record, cells=cells, labels=labels)


def _lines(name: str, text: TextIO) -> Iterator[str]:
    number = 0
    while line := text.readline(_LONGEST_LINE + 1):
        number += 1
        if len(line) > _LONGEST_LINE:
            raise InvalidInputError(
                f"{name}, line {number}: it has over {_LONGEST_LINE:,} characters, which is the limit."
            )
        yield line


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unguarded(cell: str) -> str:
    guarded = _GUARDED.fullmatch(cell)
    return (guarded[1] or guarded[2] or "") if guarded else cell


def _find_header(name: str, lines: Iterator[str], columns: Columns) -> tuple[int, str, list[str], dict[str, int]]:
    closest, fewest_missing = "", len(columns.required)
    for number, line in zip(range(1, _HEADER_WITHIN_LINES + 1), lines, strict=False):
        for separator in _SEPARATORS:
            try:
                header = _trimmed(
                    next(csv.reader([line.lstrip("\ufeff")], delimiter=separator, skipinitialspace=True), [])
                )
                places = columns.find(header)
            except csv.Error:
                continue
            except InvalidInputError as error:
                raise InvalidInputError(f"{name}, line {number}: {error}") from None
            places |= columns.find_shapes(header, places)
            missing = columns.missing(places)
            if not missing:
                return number, separator, header, places
            if len(missing) < fewest_missing:
                closest, fewest_missing = (
                    f"line {number}: the header lacks {', '.join(missing)}.",
                    len(missing),
                )
    if closest:
        raise InvalidInputError(f"{name}, {closest}")
    raise InvalidInputError(f"{name} has no header with the columns {', '.join(columns.required)}.")
