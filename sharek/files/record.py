"""One row of a file, whatever its format: text cells, read as values on request."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from typing import TypeVar

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.text import UNDECODED
from sharek.files.values import parse_degrees, parse_duration, parse_number
from sharek.model import Point

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Record:
    """`index` is the line, or the feature's number. `labels` name each field's column, for messages.

    A row that is broken as a whole has a `fault`.
    """

    unit: str
    index: int
    cells: Mapping[str, str]
    labels: Mapping[str, str]
    fault: str | None = None

    def optional(self, field: str, parse: Callable[[str], _Value]) -> _Value | None:
        return self.required(field, parse) if self.cells.get(field) else None

    def required(self, field: str, parse: Callable[[str], _Value]) -> _Value:
        text = self.cells.get(field)
        try:
            if not text:
                raise InvalidInputError("the value is missing.")
            if len(text) > limits.MAX_FIELD_CHARS:
                raise InvalidInputError(
                    f"the value has over {limits.MAX_FIELD_CHARS:,} characters, which is the limit."
                )
            if UNDECODED.search(text):
                raise InvalidInputError(
                    f"{checks.shown(UNDECODED.sub('?', text))} is not UTF-8. Save the file as UTF-8, or name its "
                    "encoding, as in --encoding cp1252."
                )
            return parse(text)
        except InvalidInputError as error:
            raise InvalidInputError(f"{self.labels.get(field, field)}: {error}") from None

    def identifier(self, field: str) -> str | None:
        """None if the file has no such column."""
        return self.required(field, lambda text: checks.identifier(text, "the id")) if field in self.labels else None

    def point(self, name: str) -> Point:
        if self.fault:
            raise InvalidInputError(self.fault)
        lon = self.required(f"{name}_lon", lambda text: checks.point((parse_degrees(text), 0), name).lon)
        return self.required(f"{name}_lat", lambda text: checks.point((lon, parse_degrees(text)), name))

    def number(self, field: str, check: Callable[[Decimal], _Value]) -> _Value | None:
        return self.optional(field, lambda text: check(parse_number(text, self._decimal_mark())))

    def count(self, field: str, fewest: int) -> int | None:
        return self.number(field, lambda n: checks.seats(int(n) if n == n.to_integral() else n, field, fewest))

    def duration(self, name: str) -> timedelta | None:
        """From the column `name_s`, or `name_min`."""
        if self.cells.get(f"{name}_s") and self.cells.get(f"{name}_min"):
            raise InvalidInputError(f"{self.labels[f'{name}_s']} and {self.labels[f'{name}_min']} both give {name}.")
        unit = "min" if self.cells.get(f"{name}_min") else "s"
        return self.optional(
            f"{name}_{unit}",
            lambda text: checks.duration(parse_duration(text, unit, self._decimal_mark()), name),
        )

    def _decimal_mark(self) -> str:
        """The row's coordinates show which one its author uses."""
        return "," if "," in self.cells.get("origin_lon", "") + self.cells.get("origin_lat", "") else "."
