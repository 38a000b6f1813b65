"""Rows of cells under a header, which is found by its names and may take two rows."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.asides import is_aside
from sharek.files.columns import SHAPES, Columns
from sharek.files.header import Header, ignored_line
from sharek.files.headings import is_unit, key_of, measure_of
from sharek.files.leftovers import unguarded
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.weekdays import day_columns

HEADER_WITHIN_ROWS = 100
_PADDING = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\ufeff\x1a"
_VALUE = re.compile(r"^[-+#]?\d|\d[.,: ]-?\d")


class Merge(NamedTuple):
    """A cell that covers others: up to the place `right`, and down to the row `bottom`."""

    left: int
    right: int
    bottom: int


class Row(NamedTuple):
    """`merges` begin in it. What they cover is empty in `cells`, as in a CSV file."""

    number: int
    cells: Sequence[str]
    merges: Sequence[Merge] = ()


class _Reading(NamedTuple):
    """Headings that have every required field, and how many rows they take."""

    headings: list[str]
    places: dict[str, int]
    rows: int

    def score(self) -> tuple[int, int]:
        return len(self.places), sum(bool(measure_of(self.headings[at], field)) for field, at in self.places.items())


class Table:
    """It is offered rows until it has its header, and then turns the others into records."""

    def __init__(self, columns: Columns, notes: Notes) -> None:
        self._columns, self._notes = columns, notes
        wanted = columns.missing({})
        self._fewest_missing = len(wanted)
        self._no_header = f"{notes.name} has no header with the columns {columns.listed(wanted)}."

    def take_header(self, row: Row, following: Row | None = None) -> int:
        """How many of the two rows are the header: none, if it does not begin in the first."""
        best = max(self._readings(row, following), key=_Reading.score, default=None)
        if best is None or not best.rows:
            return 0
        self._header = Header(best.headings, best.places, self._columns, self._notes)
        self._header_rows = [self._trimmed(each) for each in (row, following)[: best.rows] if each]
        self._unheaded = [at for at, text in enumerate(best.headings) if not text and at not in best.places.values()]
        self._width = max(len(row.cells), len(best.headings))
        self._labels = {field: f"column {at + 1} ({best.headings[at]})" for field, at in self._header.places.items()}
        if self._header.ignored:
            self._notes.warn(ignored_line([*self._header.ignored.values()]))
        for warning in self._header.warnings.values():
            self._notes.warn(warning)
        return best.rows

    def no_header(self) -> InvalidInputError:
        return InvalidInputError(f"{self._no_header} For a column with another heading, give --column NAME=HEADING.")

    def records(self, rows: Iterable[Row], separator: str = "") -> Iterator[Record]:
        """Only a `separator` inside a value can shift the cells after it."""
        header, covered = self._header, dict[str, tuple[int, str]]()
        for row in rows:
            cells = self._trimmed(row)
            if not cells or cells in self._header_rows:
                continue
            own = {field: cells[place] for field, place in header.places.items() if place < len(cells)}
            above = {field: text for field, (bottom, text) in covered.items() if row.number <= bottom}
            covered |= (beside := _covered(header.places, cells, row.merges))
            if is_aside(own, above, cells[: len(header.headings)]):
                self._notes.pass_over(row.number, [*filter(None, cells)])
                continue
            header.watch(cells)
            texts = own | above | {field: text for field, (_, text) in beside.items()}
            guarded = {field: inner for field, text in texts.items() if (inner := unguarded(text)) is not None}
            fault = self._fault(row, cells, separator)
            yield Record(header, row.number, texts | guarded, self._labels, fault, guarded).completed()

    def _fault(self, row: Row, cells: Sequence[str], separator: str) -> str | None:
        """A spreadsheet gives all lines as many cells, so a note in its margin makes none longer than the header."""
        headings = self._header.headings
        if separator and len(cells) > len(headings) and len(row.cells) > self._width:
            return (
                f"column {len(cells)} has a value, but the header ends at column {len(headings)}. "
                f"Is there a {checks.shown(separator)} inside a value, such as a decimal comma?"
            )
        for place in (*self._unheaded, *range(len(headings), len(cells))):
            if place < len(cells) and cells[place]:
                self._notes.doubt(row.number, f"column {place + 1} has no heading, so what it holds is passed over.")
        return None

    def _readings(self, row: Row, following: Row | None) -> list[_Reading]:
        """Of the lower row alone, of both joined, and of the upper alone. Of equal ones, the first counts."""
        upper, lower = self._headings(row), self._headings(following) if following else []
        found = []
        if following and upper and lower and not any(map(_VALUE.search, lower)):
            below = self._reading(following.number, lower, 0, is_sure=False)
            joined = _joined(upper, lower, self._columns, may_drop_lower=below is None)
            both = self._reading(row.number, joined, 2, is_sure=False)
            found += [below] if below else []
            # A title above a whole header must not change it, and a title below one is no part of it.
            keeps_lower = both and (not below or below.places.items() <= both.places.items())
            if both and keeps_lower and any(joined[at : at + 1] != upper[at : at + 1] for at in both.places.values()):
                found.append(both)
        alone = self._reading(row.number, upper, 1, is_sure=not found)
        return [*found, alone] if alone else found

    def _reading(self, number: int, headings: list[str], rows: int, *, is_sure: bool) -> _Reading | None:
        """Two columns for one field are an error if it `is_sure` that the rows have no better reading."""
        try:
            places = self._columns.find(headings)
        except InvalidInputError as error:
            if is_sure:
                raise InvalidInputError(f"{self._notes.place(number)}: {error}") from None
            return None
        places |= self._columns.find_shapes(headings, places)
        if 0 < len(missing := self._columns.missing(places)) < self._fewest_missing:
            self._fewest_missing = len(missing)
            self._no_header = f"{self._notes.place(number)}: the header lacks {self._columns.listed(missing)}."
        return None if missing else _Reading(headings, places, rows)

    def _headings(self, row: Row) -> list[str]:
        return [" ".join(cell.split()) for cell in self._trimmed(row)]

    def _trimmed(self, row: Row) -> list[str]:
        cells = [cell.strip(_PADDING) for cell in row.cells] if any(row.cells) else []
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > limits.MAX_COLUMNS:
            raise InvalidInputError(
                f"{self._notes.place(row.number)}: column {len(cells):,} has a value; the limit is "
                f"{limits.MAX_COLUMNS:,} columns."
            )
        return cells


def _covered(places: Mapping[str, int], cells: Sequence[str], merges: Sequence[Merge]) -> dict[str, tuple[int, str]]:
    """For each field under a merged cell, the last row of that and its text."""
    return {
        field: (bottom, cells[left] if left < len(cells) else "")
        for left, right, bottom in merges
        for field, place in places.items()
        if left <= place <= right
    }


def _joined(upper: Sequence[str], lower: Sequence[str], columns: Columns, *, may_drop_lower: bool) -> list[str]:
    """`Home` over `lon` and `lat` gives `Home lon` and `Home lat`. Where only one half is a name, it stands alone."""
    named = {key_of(heading) for _, heading in columns.named.values()}

    def is_known(heading: str) -> bool:
        key = key_of(heading)
        is_shape = any(re.fullmatch(pattern, key) for pattern in SHAPES.values())
        return bool(key and (key in named or is_shape or columns.field_of(heading) or columns.advice(heading)))

    ticks, pairs = day_columns([*map(key_of, lower)]).values(), [*zip_longest(upper, lower, fillvalue=""), ("", "")]
    headings, group = [], ""
    for place, (top, bottom) in enumerate(pairs[:-1]):
        group = (top or group) if bottom else ""
        spans = pairs[place + 1][1] and not pairs[place + 1][0]
        choices = [
            f"{group or top} {bottom}".strip(),
            bottom,
            top * (may_drop_lower and not (spans or is_unit(bottom))),
        ]
        headings.append(bottom if place in ticks else next(filter(is_known, choices), choices[0]))
    return headings
