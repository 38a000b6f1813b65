"""A file's headings, once it is known which of them are read."""

from collections.abc import Mapping, Sequence

from sharek import checks
from sharek.files.columns import Columns, label, option
from sharek.files.headings import is_dated, key_of, measure_of, vagueness
from sharek.files.notes import Notes
from sharek.files.times import looks_dated

_VALUES_WATCHED = 20
_EXPORTED_ONLY = {"open_dates", "booked_dates"}


class Header:
    """Its mappings are by field, and `places` has the suspects too.

    `measures` are the units and zones that headings name, and `unitless` the fields whose unit nothing names.
    `currencies` has the first sign that each column of prices has shown.
    """

    def __init__(self, headings: Sequence[str], places: Mapping[str, int], columns: Columns, notes: Notes) -> None:
        self.headings, self.notes, self.currencies = headings, notes, dict[str, str]()
        self.places = {**places, **columns.find_suspects(headings, places)}
        self.keys = {field: key_of(headings[place]) for field, place in self.places.items()}
        self.vagueness, self.measures, self.unitless = dict[str, int](), dict[str, str](), set[str]()
        for field, place in places.items():
            name = heading = headings[place]
            self.vagueness[field] = vagueness(heading)
            if field in columns.named:
                name, self.keys[field], self.vagueness[field] = columns.named[field][0], key_of(field), -1
            if measure := measure_of(heading, field):
                self.measures[field] = measure
            elif field.endswith(("_s", "_m")) and not key_of(name).endswith(("s", "sec", "m")):
                self.unitless.add(field)
        self.is_export = _EXPORTED_ONLY.issubset(headings)
        self.ignored = {at: heading for at, heading in enumerate(headings) if heading and at not in places.values()}
        self.warnings = dict(columns.warnings(headings, places))
        self._dated = [field for field in columns.fields if is_dated(field) or field.endswith("hour")]
        self._watched = {
            place: _VALUES_WATCHED
            for place, heading in self.ignored.items()
            if self._dated and heading not in _EXPORTED_ONLY and "--column" not in self.warnings.get(place, "")
            if not (columns.advice(heading) or columns.field_of(heading) in columns.named)
        }

    def watch(self, cells: Sequence[str]) -> None:
        """An ignored column's first values show whether it holds dates or times."""
        for place in [place for place in self._watched if place < len(cells) and cells[place]]:
            self._watched[place] -= 1
            if is_timed := looks_dated(cells[place]):
                self.notes.warn(
                    f"column {label(self.headings, place)} is ignored, but holds dates or times. To read it, give "
                    f"{option('NAME', self.headings[place])}, where NAME is one of {', '.join(self._dated)}."
                )
            if is_timed or not self._watched[place]:
                del self._watched[place]


def ignored_line(headings: Sequence[str]) -> str:
    return f"ignored columns: {', '.join(map(checks.shown, headings))}."
