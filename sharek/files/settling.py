"""What one cell cannot tell, and its column can. Rows are read ahead only where such a doubt arises."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.headings import is_dated
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.times import SHORT_YEAR
from sharek.files.values import NO, YES

_SWAPPABLE = re.compile(r"\d{4}-(0\d|1[0-2])-(?!\1)(0\d|1[0-2])")
_YEAR_LAST = re.compile(r"(?<![\d:])(?<!\d[./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})(?!\d)", re.ASCII)
_NO_IDS = {"true", "false", "yes", "no", "driver", "passenger", "rider", "both"}


def with_dates_settled(records: Iterator[Record], order: str | None, notes: Notes) -> Iterator[Record]:
    """3/4/2036 becomes an ISO date if an `order` is given, or if all that its column's other dates show agrees.

    Only an `order` tells which part of 3/4/36 is the year.
    """
    shown: defaultdict[str, set[str]] = defaultdict(lambda: {order} if order else set())

    def is_in_doubt(record: Record) -> bool:
        in_doubt = False
        for field, text in _dated_cells(record):
            for found in _YEAR_LAST.finditer(text):
                if not (own := _order_of(found)):
                    in_doubt = True
                elif order not in (None, own):
                    raise InvalidInputError(
                        f"{notes.place(record.index)}: {record.labels[field]}: {checks.shown(found[0])} is not in the "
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

    for record in map(_with_whole_years, records) if order else records:
        if not is_in_doubt(record):
            yield record
            continue
        rest = [] if order else [*records]
        for later in rest:
            is_in_doubt(later)
        yield from map(settled, [record, *rest])


def doubting_mixed_dates(records: Iterator[Record], notes: Notes) -> Iterator[Record]:
    """A spreadsheet of another country makes dates of 06/05/2036 the wrong way round, and leaves 13/05/2036 as text."""
    converted, left = dict[str, str](), dict[str, str]()
    for record in records:
        for field, text in _dated_cells(record):
            if found := _SWAPPABLE.match(text):
                converted.setdefault(record.labels[field], f"{found[0]} in {notes.unit} {record.index}")
            elif (found := _YEAR_LAST.match(text)) and _order_of(found):
                left.setdefault(record.labels[field], found[0])
        yield record
    for label in filter(left.__contains__, converted):
        notes.warn(
            f"{label} has dates like {converted[label]} beside text like {checks.shown(left[label])}. A spreadsheet "
            "may have swapped the day and the month of the first kind: check them."
        )


def doubting_unmerged(records: Iterator[Record], fields: Sequence[str]) -> Iterator[Record]:
    """Saved as CSV, a cell that is merged over two rows leaves the second empty. The first field is the person's."""
    above: Mapping[str, str] = {}
    for record in records:
        lost = [field for field in fields if above.get(field) and not record.cells.get(field)]
        if fields[0] not in lost:
            above = record.cells
        elif record.header.notes.unit == "line" and not record.header.is_export:
            record.doubt(
                f"it lacks what the row above has in {' and '.join(record.labels[field] for field in lost)}. If cells "
                "were merged, import the workbook, or fill them in."
            )
        yield record


def refusing_flags(records: Iterator[Record], field: str, notes: Notes) -> Iterator[Record]:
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
                f"{notes.name}: {holds}, which look like yes and no. Take it out, with the rows of those who are not "
                f"{held[0].keys[field]}s; or if these are ids, name it {field}."
            )
        notes.warn(f"{holds}, which are read as ids. If they mean yes and no, take it out; if not, name it {field}.")
    return iter(held)


def _dated_cells(record: Record) -> Iterator[tuple[str, str]]:
    return ((field, text) for field, text in record.cells.items() if is_dated(field))


def _with_whole_years(record: Record) -> Record:
    dates = {field: SHORT_YEAR.sub(r"\g<1>20", text) for field, text in _dated_cells(record)}
    return replace(record, cells=record.cells | dates)


def _order_of(found: re.Match[str]) -> str | None:
    first, second = int(found[1]), int(found[3])
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def _as_iso(order: str, found: re.Match[str]) -> str:
    month, day = (found[1], found[3]) if order == "mdy" else (found[3], found[1])
    return f"{found[4]}-{month:0>2}-{day:0>2}" if max(int(month), int(day)) <= 12 else found[0]
