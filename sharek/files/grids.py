"""Traffic as a grid: hours down and days across, or the other way round."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.headings import key_of
from sharek.files.record import Record
from sharek.files.times import parse_hour
from sharek.files.weekdays import day_columns, parse_weekdays


class GridColumns(Columns):
    """Without a column of factors, each column of a grid is a field like `factor@weekdays@mon`."""

    def find(self, header: Sequence[str]) -> dict[str, int]:
        found = super().find(header)
        if "factor" in found:
            return found
        days = day_columns([*map(key_of, header)])
        grids = (
            ("hour", "weekdays", days if len(days) > 4 else _parsed(header, parse_weekdays)),
            ("weekdays", "hour", _parsed(header, parse_hour)),
        )
        for down, axis, across in grids:
            across = {text: place for text, place in across.items() if place != found.get(down, 0)}
            has_corner = down in found or not (_parsed(header[:1], parse_weekdays) or _parsed(header[:1], parse_hour))
            if len(across) > 1 and has_corner:  # A first cell that is a day or an hour is data.
                others = {field: place for field, place in found.items() if place not in (0, *across.values())}
                return (
                    others | {down: found.get(down, 0)} | {f"factor@{axis}@{text}": at for text, at in across.items()}
                )
        return found

    def missing(self, places: Mapping[str, int]) -> list[str]:
        return self.absent(places) if any("@" in field for field in places) else super().missing(places)


def unfolded(record: Record) -> Iterator[Record]:
    """A record for each filled cell of a grid's row."""
    across = [field for field in record.labels if "@" in field]
    if not across or record.fault:
        yield record
        return
    for field in filter(record.cells.get, across):
        _, axis, text = field.split("@")
        cells = record.cells | {axis: text, "factor": record.cells[field]}
        yield replace(
            record, cells=cells, labels={**record.labels, **dict.fromkeys((axis, "factor"), record.labels[field])}
        )


def _parsed(header: Sequence[str], parse: Callable[[str], object]) -> dict[str, int]:
    """The place of each heading that is such a value."""
    found = {}
    for place, heading in enumerate(header):
        with suppress(InvalidInputError):
            if heading and parse(heading) != ():
                found[heading + " " * (heading in found) * place] = place  # One that stands twice is refused later.
    return found
