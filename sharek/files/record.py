"""One row of a file, whatever its format: text cells, read as values on request."""

import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, Self, TypeVar
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import SHAPES
from sharek.files.header import Header
from sharek.files.headings import is_dated
from sharek.files.leftovers import may_be_no_name, parse_name, refuse_error
from sharek.files.shapes import cell_ends
from sharek.files.text import UNDECODED
from sharek.files.times import (
    has_date_and_time,
    is_midnight,
    is_same_time,
    is_time_of_day,
    names_zone,
    parse_date_and_time,
    parse_day,
)
from sharek.files.values import (
    is_bare_number,
    is_moment,
    parse_degrees,
    parse_duration,
    parse_flag,
    parse_metres,
    parse_moment,
    parse_number,
    parse_words,
    split_currency,
)
from sharek.model import Point
from sharek.model.declared import Check, declared

_Value = TypeVar("_Value")
UNCOMPUTED = "\0formula"  # in place of a workbook's cell
_MINUTES_ON_A_CLOCK = re.compile(r"(?:00?|12(?=.*am)):(\d\d)(:\d\d)?(?: ?am)?", re.IGNORECASE)
_HOURS_ON_A_CLOCK = re.compile(r"0*([3-9]|[1-9]\d):\d\d:00")
_FEW = 120  # As seconds or as metres, so few may well have been meant as minutes or kilometres.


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
        return self.required(field, lambda text: self._name(field, text, "the id")) if field in self.labels else None

    def point(self, name: str) -> Point:
        if self.fault:
            raise InvalidInputError(self.fault)
        lon = self.required(f"{name}_lon", lambda text: checks.point((parse_degrees(text), 0), name).lon)
        return self.required(f"{name}_lat", lambda text: checks.point((lon, parse_degrees(text)), name))

    def price(self, field: str, name: str) -> Decimal | None:
        def parse(text: str) -> Decimal:
            amount, sign = split_currency(text)
            if sign and self.header.currencies.setdefault(field, sign) != sign:
                self.doubt(f"{self.labels[field]} has the signs of several currencies. No price is converted.")
            return checks.price(parse_number(amount, self._decimal_mark()), name)

        return self.optional(field, parse)

    def count(self, field: str, check: Callable[[object, str], int]) -> int | None:
        def parse(text: str) -> int:
            number = parse_number(text, self._decimal_mark())
            return check(int(number) if number == number.to_integral() else number, field)

        return self.optional(field, parse)

    def terms(self, kind: type) -> dict[str, Any]:
        """What the row gives of a kind of value. Places, times and dates take several cells, and are left out."""
        found = {field.name: self._term(field.name, field.check) for field in declared(kind)}
        return {name: value for name, value in found.items() if value not in (None, ())}

    def tags(self, field: str) -> tuple[str, ...] | None:
        """None if the file has no such column."""
        if field not in self.labels:
            return None
        return (
            self.optional(field, lambda text: checks.tags(self._names(field, limits.MAX_TAGS, text), "the list")) or ()
        )

    def max_detour_m(self) -> float | None:
        def metres(unit: str, text: str) -> float | None:
            length = parse_metres(text, unit, self._decimal_mark())
            self._doubt_unit(f"max_detour_{unit}", float(length), "metres", "kilometres")
            return checks.detour_m(length)

        found = (self.optional(f"max_detour_{unit}", partial(metres, unit)) for unit in ("m", "km"))
        return min((limit for limit in found if limit is not None), default=None)

    def duration(self, name: str, longest: timedelta = limits.MAX_WAIT) -> timedelta | None:
        """From the column `name_s`, or `name_min`."""
        if self.cells.get(f"{name}_s") and self.cells.get(f"{name}_min"):
            raise InvalidInputError(f"{self.labels[f'{name}_s']} and {self.labels[f'{name}_min']} both give {name}.")
        field = f"{name}_min" if self.cells.get(f"{name}_min") else f"{name}_s"
        return self.optional(field, lambda text: checks.duration(self._duration(field, text), name, longest))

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
        timed = [field for part in ("at", "time") if (field := name.removesuffix("at") + part) in self.labels]
        best = min(timed, key=self.header.vagueness.__getitem__, default=name)
        fields = [field for field in self.filled_in(name) if field == best or not self._is_outdone(field, best)]
        if len(fields) < 2:
            return fields or [best]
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

    def _is_outdone(self, field: str, best: str) -> bool:
        """Whether it holds another moment than a column whose heading says more, such as when a form was sent."""
        text, vagueness = self.cells[field], self.header.vagueness
        if vagueness[field] <= vagueness.get(best, vagueness[field]) or not is_moment(text) or is_midnight(text):
            return False
        return not is_same_time(text, self.cells.get(best, ""))

    def _duration(self, field: str, text: str) -> timedelta:
        """A spreadsheet takes what is typed with a colon for hours, and shows it as a time of day."""
        unit = field.rpartition("_")[2]
        stated = None if field in self.header.unitless else self.header.measures.get(field, unit)
        if stated != "s" and (clock := _MINUTES_ON_A_CLOCK.fullmatch(text)):
            text = f"0:{clock[1]}{clock[2] or ':00'}"
        if _HOURS_ON_A_CLOCK.fullmatch(text) and stated == "min":
            raise InvalidInputError(f"{checks.shown(text)} could be minutes or hours. Write it like 15 or 15m.")
        if _HOURS_ON_A_CLOCK.fullmatch(text) and stated != "h":
            self.doubt(
                f"{self.labels[field]} is read as hours, minutes and seconds. If 15:00:00 is minutes, write 15m."
            )
        duration = parse_duration(text, unit, self._decimal_mark())
        self._doubt_unit(field, duration.total_seconds(), "seconds", "minutes")
        return duration

    def _doubt_unit(self, field: str, amount: float, unit: str, other: str) -> None:
        if field in self.header.unitless and 0 < amount <= _FEW and is_bare_number(self.cells[field]):
            self.doubt(
                f"{self.labels[field]} has no unit, so it is read as {unit}. For {other}, say so in its heading."
            )

    def _name(self, field: str, text: str, what: str) -> str:
        """JSON has a null of its own, and no way to guard text, so there a name is only ever doubted."""
        if field not in self.guarded:
            text = text if self.header.notes.unit == "feature" else parse_name(text)
            if may_be_no_name(text):
                self.doubt(f"{self.labels[field]} holds {checks.shown(text)}, which is read as a name, not as none.")
        return checks.identifier(text, what)

    def _names(self, field: str, most: int, text: str) -> list[str]:
        """A JSON list is meant as it is."""
        words = parse_words(text, most)
        if words and not text.startswith('["'):
            for word in dict.fromkeys((text, *words)):
                if may_be_no_name(word):
                    self._name(field, word, "an item")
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

    def _term(self, name: str, check: Check) -> object:
        match check:
            case checks.identifier:
                return self.optional(name, lambda text: self._name(name, text, name))
            case checks.driver_ids:
                return self.optional(name, partial(self._names, name, limits.MAX_EXCLUDED))
            case checks.tags:
                return self.tags(name)
            case checks.flag:
                return self.optional(name, parse_flag)
            case checks.seats | checks.party_size:
                return self.count(name, check)
            case checks.price:
                return self.price(name, name)
            case checks.duration:
                return self.duration(name)
            case checks.detour_m:
                return self.max_detour_m()
        return None

    def _decimal_mark(self) -> str:
        """The row's coordinates show which one its author uses."""
        return "," if "," in self.cells.get("origin_lon", "") + self.cells.get("origin_lat", "") else "."


def _lacks(field: str, measure: str, text: str) -> bool:
    if is_dated(field):
        return (is_time_of_day(text) or has_date_and_time(text)) and not names_zone(text)
    return field != "hour" and not field.endswith(f"_{measure}") and is_bare_number(text)
