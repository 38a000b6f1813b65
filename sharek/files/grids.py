"""Traffic as a grid: hours down and days across, or the other way round."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.record import Record
from sharek.files.times import parse_hour
from sharek.files.weekdays import parse_weekdays
from sharek.model import WEEKDAYS


class GridColumns(Columns):
    """Without a column of factors, each column of a grid is a field like `factor@weekdays@mon@3`, by its place."""

    def find(self, header: Sequence[str]) -> dict[str, int]:
        found = super().find(header)
        if "factor" in found:
            return found
        ticks = {day: found[day] for day in WEEKDAYS if day in found}
        grids = (
            ("hour", parse_hour, "weekdays", {at: day for day, at in ticks.items()} or _parsed(header, parse_weekdays)),
            ("weekdays", parse_weekdays, "hour", _parsed(header, parse_hour)),
        )
        for down, parse, axis, values in grids:
            across = {f"factor@{axis}@{text}@{at}": at for at, text in values.items() if at != found.get(down)}
            places = sorted(across.values())
            if len(places) < 2 or places[-1] - places[0] >= len(places):  # A gap may be a day in another language.
                continue
            corner = found.get(down, places[0] - 1)
            # Without a known corner, a row of data must not pass for headings.
            is_in_order = axis == "weekdays" or [*values.values()] == sorted(values.values(), key=parse_hour)
            if down in found or (corner >= 0 and is_in_order and not _parsed([header[corner]], parse)):
                others = {field: place for field, place in found.items() if place not in (corner, *places)}
                return others | ticks | {down: corner} | across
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
        _, axis, text, _ = field.split("@")
        cells = record.cells | {axis: text, "factor": record.cells[field]}
        labels = dict.fromkeys((axis, "factor"), record.labels[field])
        yield replace(record, cells=cells, labels={**record.labels, **labels})


def _parsed(header: Sequence[str], parse: Callable[[str], object]) -> dict[int, str]:
    """By their places, the headings that are such values."""
    found = {}
    for place, heading in enumerate(header):
        with suppress(InvalidInputError):
            if heading and parse(heading) != ():
                found[place] = heading
    return found
