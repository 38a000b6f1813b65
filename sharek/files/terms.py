"""A row's cells as the fields of a declared value."""

from functools import partial
from typing import Any

from sharek import checks, limits
from sharek.files.amounts import count, duration, max_detour_m, price
from sharek.files.record import Record
from sharek.files.values import parse_flag
from sharek.model.declared import Check, declared


def read_terms(record: Record, kind: type) -> dict[str, Any]:
    """What the row gives of a kind of value. Places, times and dates take several cells, and are left out."""
    found = {field.name: _term(record, field.name, field.check) for field in declared(kind)}
    return {name: value for name, value in found.items() if value not in (None, ())}


def _term(record: Record, name: str, check: Check) -> object:
    match check:
        case checks.identifier:
            return record.optional(name, lambda text: record.name(name, text, name))
        case checks.driver_ids:
            return record.optional(name, partial(record.names, name, limits.MAX_EXCLUDED))
        case checks.tags:
            return record.tags(name)
        case checks.flag:
            return record.optional(name, parse_flag)
        case checks.seats | checks.party_size:
            return count(record, name, check)
        case checks.price:
            return price(record, name, name)
        case checks.duration:
            return duration(record, name)
        case checks.detour_m:
            return max_detour_m(record)
    return None
