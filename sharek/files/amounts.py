"""A row's prices, counts, lengths and durations, in the unit and the decimal mark that its file shows."""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from functools import partial

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.record import Record
from sharek.files.values import is_bare_number, parse_duration, parse_metres, parse_number, split_currency

_MINUTES_ON_A_CLOCK = re.compile(r"(?:00?|12(?=.*am)):(\d\d)(:\d\d)?(?: ?am)?", re.IGNORECASE)
_HOURS_ON_A_CLOCK = re.compile(r"0*([3-9]|[1-9]\d):\d\d:00")
_FEW = 120  # As seconds or as metres, so few may well have been meant as minutes or kilometres.


def price(record: Record, field: str, name: str) -> Decimal | None:
    def parse(text: str) -> Decimal:
        amount, sign = split_currency(text)
        if sign and record.header.currencies.setdefault(field, sign) != sign:
            record.doubt(f"{record.labels[field]} has the signs of several currencies. No price is converted.")
        return checks.price(parse_number(amount, _decimal_mark(record)), name)

    return record.optional(field, parse)


def count(record: Record, field: str, check: Callable[[object, str], int]) -> int | None:
    def parse(text: str) -> int:
        number = parse_number(text, _decimal_mark(record))
        return check(int(number) if number == number.to_integral() else number, field)

    return record.optional(field, parse)


def max_detour_m(record: Record) -> float | None:
    def metres(unit: str, text: str) -> float | None:
        length = parse_metres(text, unit, _decimal_mark(record))
        _doubt_unit(record, f"max_detour_{unit}", float(length), "metres", "kilometres")
        return checks.detour_m(length)

    found = (record.optional(f"max_detour_{unit}", partial(metres, unit)) for unit in ("m", "km"))
    return min((limit for limit in found if limit is not None), default=None)


def duration(record: Record, name: str, longest: timedelta = limits.MAX_WAIT) -> timedelta | None:
    """From the column `name_s`, or `name_min`."""
    if record.cells.get(f"{name}_s") and record.cells.get(f"{name}_min"):
        raise InvalidInputError(f"{record.labels[f'{name}_s']} and {record.labels[f'{name}_min']} both give {name}.")
    field = f"{name}_min" if record.cells.get(f"{name}_min") else f"{name}_s"
    return record.optional(field, lambda text: checks.duration(_duration(record, field, text), name, longest))


def _duration(record: Record, field: str, text: str) -> timedelta:
    """A spreadsheet takes what is typed with a colon for hours, and shows it as a time of day."""
    unit = field.rpartition("_")[2]
    stated = None if field in record.header.unitless else record.header.measures.get(field, unit)
    if stated != "s" and (clock := _MINUTES_ON_A_CLOCK.fullmatch(text)):
        text = f"0:{clock[1]}{clock[2] or ':00'}"
    if stated != "h" and _HOURS_ON_A_CLOCK.fullmatch(text):
        if stated == "min":
            raise InvalidInputError(f"{checks.shown(text)} could be minutes or hours. Write it like 15 or 15m.")
        record.doubt(
            f"{record.labels[field]} is read as hours, minutes and seconds. If 15:00:00 is minutes, write 15m."
        )
    duration = parse_duration(text, unit, _decimal_mark(record))
    _doubt_unit(record, field, duration.total_seconds(), "seconds", "minutes")
    return duration


def _doubt_unit(record: Record, field: str, amount: float, unit: str, other: str) -> None:
    if field in record.header.unitless and 0 < amount <= _FEW and is_bare_number(record.cells[field]):
        record.doubt(
            f"{record.labels[field]} has no unit, so it is read as {unit}. For {other}, say so in its heading."
        )


def _decimal_mark(record: Record) -> str:
    """The row's coordinates show which one its author uses."""
    return "," if "," in record.cells.get("origin_lon", "") + record.cells.get("origin_lat", "") else "."
