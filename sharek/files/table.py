"""Rows of cells under a header, which is found by its names."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns, ignored_line, key_of
from sharek.files.record import Record
from sharek.files.shapes import cell_ends

HEADER_WITHIN_ROWS = 100
_PADDING = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\ufeff\x1a"
# The two ways in which text is kept from a spreadsheet's formulas: ="007", and '=x as `write_csv` does.
_GUARDED = re.compile(r"""="([^"]*)"|'('*[=+\-@].*)""", re.DOTALL)


class Table:
    """It is offered rows until one is its header, and then turns the others into records. `unit` is a row's name."""

    def __init__(self, name: str, unit: str, columns: Columns, warn: Callable[[str], None]) -> None:
        self._name, self._unit, self._columns, self._warn = name, unit, columns, warn
        self._closest = len(columns.required), f" has no header with the columns {', '.join(columns.required)}."

    def take_header(self, number: int, cells: Iterable[str]) -> bool:
        header = _trimmed(cells)
        try:
            places = self._columns.find(header)
        except InvalidInputError as error:
            raise InvalidInputError(f"{self._name}, {self._unit} {number}: {error}") from None
        places |= self._columns.find_shapes(header, places)
        if missing := self._columns.missing(places):
            if len(missing) < self._closest[0]:
                self._closest = len(missing), f", {self._unit} {number}: the header lacks {', '.join(missing)}."
            return False
        if ignored := [name for place, name in enumerate(header) if place not in places.values()]:
            self._warn(ignored_line(ignored))
        for warning in self._columns.warnings(header, places):
            self._warn(warning)
        self._header, self._places = header, places | self._columns.find_suspects(header, places)
        self._labels = {field: f"column {place + 1} ({header[place]})" for field, place in self._places.items()}
        self._keys = {field: key_of(header[place]) for field, place in self._places.items()}
        self._shapes = [role for role in ("origin", "destination", "geometry") if role in places]
        return True

    def no_header(self) -> InvalidInputError:
        return InvalidInputError(self._name + self._closest[1])

    def record(self, number: int, row: Iterable[str], separator: str = "") -> Record | None:
        """None for an empty row, or the header again."""
        cells, fault = _trimmed(row), None
        if not cells or cells == self._header:
            return None
        if len(cells) > len(self._header):
            fault = f"column {len(cells)} has a value, but the header ends at column {len(self._header)}."
            if separator:
                fault += f" Is there a {checks.shown(separator)} inside a value, such as a decimal comma?"
        values = {field: _unguarded(cells[place]) for field, place in self._places.items() if place < len(cells)}
        record = Record(self._unit, number, values, self._labels, self._keys, fault)
        return _with_coordinates(record, self._shapes) if self._shapes and not fault else record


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


def _trimmed(row: Iterable[str]) -> list[str]:
    cells = [cell.strip(_PADDING) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unguarded(cell: str) -> str:
    guarded = _GUARDED.fullmatch(cell)
    return (guarded[1] or guarded[2] or "") if guarded else cell
