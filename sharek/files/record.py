"""One row of a file, whatever its format: text cells, read as values on request."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.text import UNDECODED
from sharek.files.times import is_midnight, is_time_of_day, parse_date_and_time, parse_day
from sharek.files.values import (
    is_moment,
    parse_degrees,
    parse_duration,
    parse_flag,
    parse_metres,
    parse_moment,
    parse_number,
    parse_tags,
    parse_words,
)
from sharek.model import Point
from sharek.model.declared import Check, declared

_Value = TypeVar("_Value")
UNCOMPUTED = "\0formula"  # in place of a workbook's cell


@dataclass(frozen=True, slots=True)
class Record:
    """`index` is its number as a `unit`. `labels` name each field's column for messages, and `keys` for comparing.

    A row that is broken as a whole has a `fault`.
    """

    unit: str
    index: int
    cells: Mapping[str, str]
    labels: Mapping[str, str]
    keys: Mapping[str, str]
    fault: str | None = None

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
            return parse(text)
        except InvalidInputError as error:
            raise InvalidInputError(f"{self.labels.get(field, field)}: {error}") from None

    def suspects(self, kind: str) -> dict[str, str]:
        """The fields of the ignored columns that look like a `role` or a `repeat`, with their cells in lower case."""
        return {field: text.lower() for field, text in self.cells.items() if field.startswith(f"{kind}:") and text}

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

    def count(self, field: str, check: Callable[[object, str], int]) -> int | None:
        return self.number(field, lambda n: check(int(n) if n == n.to_integral() else n, field))

    def terms(self, kind: type) -> dict[str, Any]:
        """What the row gives of a kind of value. Places, times and dates take several cells, and are left out."""
        found = {field.name: self._term(field.name, field.check) for field in declared(kind)}
        return {name: value for name, value in found.items() if value not in (None, ())}

    def tags(self, field: str) -> tuple[str, ...] | None:
        """None if the file has no such column."""
        return (self.optional(field, parse_tags) or ()) if field in self.labels else None

    def max_detour_m(self) -> float | None:
        def metres(unit: str) -> float | None:
            return self.optional(
                f"max_detour_{unit}", lambda text: checks.detour_m(parse_metres(text, unit, self._decimal_mark()))
            )

        return min((limit for limit in (metres("m"), metres("km")) if limit is not None), default=None)

    def duration(self, name: str, longest: timedelta = limits.MAX_WAIT) -> timedelta | None:
        """From the column `name_s`, or `name_min`."""
        if self.cells.get(f"{name}_s") and self.cells.get(f"{name}_min"):
            raise InvalidInputError(f"{self.labels[f'{name}_s']} and {self.labels[f'{name}_min']} both give {name}.")
        unit = "min" if self.cells.get(f"{name}_min") else "s"
        return self.optional(
            f"{name}_{unit}",
            lambda text: checks.duration(parse_duration(text, unit, self._decimal_mark()), name, longest),
        )

    def zone(self, default: ZoneInfo | None) -> ZoneInfo | None:
        return self.optional("time_zone", checks.time_zone) or default

    def deadline(self, zone: ZoneInfo | None) -> datetime | None:
        """A rider's `arrive_by`, with its date. The row's own time zone wins over `zone`."""
        return self.optional(
            "arrive_by", lambda text: checks.moment_ahead(parse_moment(text, self.zone(zone)), "arrive_by")
        )

    def filled_in(self, name: str) -> list[str]:
        """Of the fields that can hold a moment: `x_at`, `x_date` and `x_time`."""
        return [field for part in ("at", "date", "time") if self.cells.get(field := name.removesuffix("at") + part)]

    def moment_fields(self, name: str) -> list[str]:
        """The field with both the date and the time; or the date's, and then the time's."""
        fields = self.filled_in(name)
        if len(fields) < 2:
            return fields or [name]
        clocks = [field for field in fields if is_time_of_day(self.cells[field])]
        whole = [field for field in fields if is_moment(self.cells[field])]
        if whole and not (clocks and is_midnight(self.cells[whole[0]])):
            return whole[:1]
        clock = clocks[0] if clocks else next(field for field in reversed(fields) if not field.endswith("date"))
        return [next(field for field in fields if field != clock), clock]

    def moment(self, name: str, zone: ZoneInfo | None, check: Callable[[datetime, str], datetime]) -> datetime:
        """The row's own time zone wins over `zone`."""
        zone = self.zone(zone)
        *apart, field = self.moment_fields(name)
        if apart:
            day = self.required(apart[0], parse_day)
            return self.required(field, lambda text: check(parse_date_and_time(text, zone, day), name))
        return self.required(field, lambda text: check(parse_moment(text, zone), name))

    def _term(self, name: str, check: Check) -> object:
        match check:
            case checks.identifier:
                return self.optional(name, lambda text: check(text, name))
            case checks.driver_ids:
                return self.optional(name, lambda text: parse_words(text, limits.MAX_EXCLUDED))
            case checks.tags:
                return self.tags(name)
            case checks.flag:
                return self.optional(name, parse_flag)
            case checks.seats | checks.party_size:
                return self.count(name, check)
            case checks.price:
                return self.number(name, lambda amount: check(amount, name))
            case checks.duration:
                return self.duration(name)
            case checks.detour_m:
                return self.max_detour_m()
        return None

    def _decimal_mark(self) -> str:
        """The row's coordinates show which one its author uses."""
        return "," if "," in self.cells.get("origin_lon", "") + self.cells.get("origin_lat", "") else "."
