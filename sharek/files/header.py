"""A file's headings, once it is known which of them are read."""

from collections.abc import Mapping, Sequence

from sharek import checks
from sharek.files.columns import Columns, label, option
from sharek.files.headings import is_dated, key_of, measure_of, vagueness
from sharek.files.notes import Notes
from sharek.files.times import looks_dated

_VALUES_WATCHED = 20
_EXPORTED_ONLY = ("open_dates", "booked_dates")


class Header:
    """It warns of the columns that it ignores. Its mappings are by field, and `places` has the suspects too.

    `measures` are the units and zones that headings name, and `unitless` the fields whose unit nothing names.
    `currencies` has the first sign that each column of prices has shown.
    """

    def __init__(self, headings: Sequence[str], places: Mapping[str, int], columns: Columns, notes: Notes) -> None:
        self.headings, self.notes = headings, notes
        self.places = {**places, **columns.find_suspects(headings, places)}
        self.keys = {field: key_of(headings[place]) for field, place in self.places.items()}
        self.vagueness = {field: vagueness(headings[place]) for field, place in places.items()}
        self.measures = {
            field: found for field, place in places.items() if (found := measure_of(headings[place], field))
        }
        self.unitless = {field for field in places if field.endswith(("_s", "_m")) and field not in self.measures}
        for field in places:
            name = key_of(columns.named[field][0]) if field in columns.named else self.keys[field]
            if name.endswith(("s", "sec", "m")):
                self.unitless.discard(field)
            if field in columns.named:
                self.keys[field], self.vagueness[field] = key_of(field), -1
        self.currencies: dict[str, str] = {}
        self.ignored = {at: heading for at, heading in enumerate(headings) if heading and at not in places.values()}
        self._dated = [field for field in columns.fields if is_dated(field) or field.endswith("hour")]
        self._watched = {
            place: _VALUES_WATCHED
            for place, heading in self.ignored.items()
            if self._dated and heading not in _EXPORTED_ONLY and not columns.advice(heading)
        }
        self.warnings = dict(columns.warnings(headings, places))
        for place, warning in self.warnings.items():
            if "--column" in warning or (columns.named and columns.field_of(headings[place]) in columns.named):
                self._watched.pop(place, None)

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
