"""What one cell cannot tell, and its column can. Rows are read ahead only where such a doubt arises."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.record import Record
from sharek.files.values import NO, YES

_DATED = re.compile(r"(.*_)?(at|date|time)|arrive_by|until|skip")
_YEAR_LAST = re.compile(r"(?<![\d:])(?<!\d[./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})(?!\d)", re.ASCII)
_NO_IDS = {"true", "false", "yes", "no", "driver", "passenger", "rider", "both"}


def with_dates_settled(records: Iterator[Record], order: str | None, place: Callable[[int], str]) -> Iterator[Record]:
    """3/4/2036 becomes an ISO date if an `order` is given, or if all that its column's other dates show agrees."""
    shown: defaultdict[str, set[str]] = defaultdict(lambda: {order} if order else set())

    def is_in_doubt(record: Record) -> bool:
        in_doubt = False
        for field, text in _dated_cells(record):
            for found in _YEAR_LAST.finditer(text):
                if not (own := _order_of(found)):
                    in_doubt = True
                elif order not in (None, own):
                    raise InvalidInputError(
                        f"{place(record.index)}: {record.labels[field]}: {checks.shown(found[0])} is not in the "
                        f"order {order}."
                    )
                else:
                    shown[field].add(own)
        return in_doubt

    def settled(record: Record) -> Record:
        dates = {
            field: _YEAR_LAST.sub(partial(_as_iso, min(shown[field])), text)
            for field, text in _dated_cells(record)
            if len(shown[field]) == 1
        }
        return replace(record, cells={**record.cells, **dates})

    for record in records:
        if not is_in_doubt(record):
            yield record
            continue
        rest = [] if order else [*records]
        for later in rest:
            is_in_doubt(later)
        yield from map(settled, [record, *rest])


def refusing_flags(records: Iterator[Record], field: str, name: str, warn: Callable[[str], None]) -> Iterator[Record]:
    """A column `driver` or `rider` may hold ids, or say whether the row's person is one."""
    held, values = [], set()
    for record in records:
        held.append(record)
        values.add(value := record.cells.get(field, "").lower())
        if record.keys.get(field) != field.removesuffix("_id") or not (value in YES | NO | _NO_IDS or value == ""):
            return chain(held, records)
    if any(values):
        has_twin = any(text in YES | NO for record in held for text in record.suspects("role").values())
        is_split = len(held) > 2 and values & YES and values - YES
        holds = f"{held[0].labels[field]} holds only {', '.join(map(checks.shown, sorted(values)))}"
        if values & _NO_IDS or has_twin or is_split:
            raise InvalidInputError(
                f"{name}: {holds}, which look like yes and no. Take it out, with the rows of those who are not "
                f"{held[0].keys[field]}s; or if these are ids, name it {field}."
            )
        warn(f"{holds}, which are read as ids. If they mean yes and no, take it out; if not, name it {field}.")
    return iter(held)


def _dated_cells(record: Record) -> Iterator[tuple[str, str]]:
    return ((field, text) for field, text in record.cells.items() if _is_dated(field))


@lru_cache
def _is_dated(field: str) -> bool:
    return _DATED.fullmatch(field) is not None


def _order_of(found: re.Match[str]) -> str | None:
    first, second = int(found[1]), int(found[3])
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def _as_iso(order: str, found: re.Match[str]) -> str:
    month, day = (found[1], found[3]) if order == "mdy" else (found[3], found[1])
    return f"{found[4]}-{month:0>2}-{day:0>2}" if max(int(month), int(day)) <= 12 else found[0]
