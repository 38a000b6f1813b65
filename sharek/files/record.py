"""One row of a file, whatever its format: text cells, read as values on request."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeVar
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import SHAPES
from sharek.files.header import Header
from sharek.files.headings import is_dated
from sharek.files.leftovers import may_be_no_name, parse_name, refuse_error
from sharek.files.shapes import cell_ends
from sharek.files.text import UNDECODED
from sharek.files.times import has_date_and_time, is_time_of_day, names_zone
from sharek.files.values import is_bare_number, parse_degrees, parse_words
from sharek.model import Point

_Value = TypeVar("_Value")
UNCOMPUTED = "\0formula"  # in place of a workbook's cell


@dataclass(frozen=True, slots=True)
class Record:
    """`index` is its number in the file. `labels` name each field's column for messages.

    A row that is broken as a whole has a `fault`. The `guarded` fields were written as text that is meant as it is.
    """

    header: Header
    index: int
    cells: dict[str, str]
    labels: Mapping[str, str]
    fault: str | None = None
    guarded: Container[str] = ()

    def completed(self) -> Self:
        """A value without a unit or a zone gets its heading's, and geometries stand in for missing coordinates."""
        for field, measure in self.header.measures.items():
            if _lacks(field, measure, self.cells.get(field, "")):
                self.cells[field] += f" {measure}"
        return self if self.fault or self.labels.keys().isdisjoint(SHAPES) else self._with_coordinates()

    @property
    def keys(self) -> Mapping[str, str]:
        """Each field's heading, for comparing."""
        return self.header.keys

    def doubt(self, doubt: str) -> None:
        self.header.notes.doubt(self.index, doubt)

    def optional(self, field: str, parse: Callable[[str], _Value]) -> _Value | None:
        return self.required(field, parse) if self.cells.get(field) else None

    def required(self, field: str, parse: Callable[[str], _Value]) -> _Value:
        text = self.cells.get(field)
        try:
            if not text:
                raise InvalidInputError("the value is missing.")
            if text == UNCOMPUTED:
                raise InvalidInputError("the formula has no stored result. Open the workbook, and save it again.")
            if len(text) > limits.MAX_FIELD_CHARS:
                raise InvalidInputError(
                    f"the value has over {limits.MAX_FIELD_CHARS:,} characters, which is the limit."
                )
            if UNDECODED.search(text):
                raise InvalidInputError(
                    f"{checks.shown(UNDECODED.sub('?', text))} is not UTF-8. Save the file as UTF-8, or name its "
                    "encoding, as in --encoding cp1252."
                )
            if field not in self.guarded:
                refuse_error(text)
            return parse(text)
        except InvalidInputError as error:
            raise InvalidInputError(f"{self.labels.get(field, field)}: {error}") from None

    def suspects(self, kind: str) -> dict[str, str]:
        """The fields of the ignored columns that look like a `role` or a `repeat`, with their cells in lower case."""
        return {field: text.lower() for field, text in self.cells.items() if field.startswith(f"{kind}:") and text}

    def identifier(self, field: str) -> str | None:
        """None if the file has no such column."""
        return self.required_id(field) if field in self.labels else None

    def required_id(self, field: str) -> str:
        return self.required(field, lambda text: self.name(field, text, "the id"))

    def point(self, name: str, called: str | None = None) -> Point:
        if self.fault:
            raise InvalidInputError(self.fault)
        lon = self.required(f"{name}_lon", lambda text: checks.point((parse_degrees(text), 0), called or name).lon)
        return self.required(f"{name}_lat", lambda text: checks.point((lon, parse_degrees(text)), called or name))

    def tags(self, field: str) -> tuple[str, ...] | None:
        """None if the file has no such column."""
        found = self.optional(field, lambda text: checks.tags(self.names(field, limits.MAX_TAGS, text), "the list"))
        return (found or ()) if field in self.labels else None

    def zone(self, default: ZoneInfo | None) -> ZoneInfo | None:
        return self.optional("time_zone", checks.time_zone) or default

    def name(self, field: str, text: str, what: str) -> str:
        """JSON has a null of its own, and no way to guard text, so there a name is only ever doubted."""
        if field not in self.guarded:
            text = text if self.header.notes.unit == "feature" else parse_name(text)
            if may_be_no_name(text):
                self.doubt(f"{self.labels[field]} holds {checks.shown(text)}, which is read as a name, not as none.")
        return checks.identifier(text, what)

    def names(self, field: str, most: int, text: str) -> list[str]:
        """A JSON list is meant as it is. A list that says `none` is empty, as it is for weekdays."""
        words = [] if text.lower() == "none" else parse_words(text, most)
        if words and not text.startswith('["'):
            for word in dict.fromkeys((text, *words)):
                if may_be_no_name(word):
                    self.name(field, word, "an item")
        return words

    def _with_coordinates(self) -> Self:
        cells, labels = dict(self.cells), dict(self.labels)
        try:
            for role in filter(self.labels.__contains__, SHAPES):
                for field, value in self.required(role, partial(cell_ends, role)).items():
                    if field not in labels:
                        cells[field], labels[field] = value, labels[role]
        except InvalidInputError as error:
            return replace(self, fault=str(error))
        return replace(self, cells=cells, labels=labels)


def _lacks(field: str, measure: str, text: str) -> bool:
    if is_dated(field):
        return (is_time_of_day(text) or has_date_and_time(text)) and not names_zone(text)
    return field != "hour" and not field.endswith(f"_{measure}") and is_bare_number(text)
