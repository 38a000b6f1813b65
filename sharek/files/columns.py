"""Which column holds which field, by their names. Case, spaces and punctuation do not count."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, lru_cache

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.weekdays import day_columns

_COORDINATES = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_SHAPES = {
    "origin": r"(origin|pickup|start|from|source|home)(centroid)?(point|location|wkt|geom|geometry)?|location|position",
    "destination": r"(destination|dest|dropoff|end|to|target|work)(centroid)?(point|location|wkt|geom|geometry)?",
    "geometry": r".*wkt.*|(the|wkb)?geom(etry)?|geog(raphy)?|shape|line(string)?|route|point|stas(text|geojson)",
}
_PREFIX = re.compile("^(journey|trip|ride|route|travel|commute|planned|scheduled)(?=.)")
_AFTER_ALL_NAMES = 10_000
_SUSPICIONS = {
    "role": "Every row is read alike, so take out those of people who are on the other side.",
    "status": "Every row is read alike, so take out those that no longer hold.",
    "repeat": "Only the weekdays of a trip or a standing request make one: every week, up to its `until`.",
}


@dataclass(frozen=True)
class Columns:
    """Each field's other names.

    A column with the field's own name wins over one with an alias, and that over `fallbacks`, which count in their
    order. `hints` has a pattern for the names that may have been meant for a field, `misplaced` has advice for those
    that belong in another kind of file, and `suspects` has one for a role, a status or a repeat. `zoned` takes over
    where the header has a time zone. With `has_day_ticks`, a column for each day may stand in for `weekdays`.
    """

    required: tuple[str, ...]
    aliases: Mapping[str, Sequence[str]]
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hints: Mapping[str, str] = field(default_factory=dict)
    misplaced: Mapping[str, str] = field(default_factory=dict)
    suspects: Mapping[str, str] = field(default_factory=dict)
    zoned: "Columns | None" = None
    has_day_ticks: bool = False

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The place in the header of each field that is there."""
        found = self._find(header, without_prefix=False)
        if missing := self.missing(found):
            with suppress(InvalidInputError):
                wider = self._find(header, without_prefix=True)
                found = wider if len(self.missing(wider)) < len(missing) else found
        if self.has_day_ticks and "weekdays" not in found:
            found |= day_columns([*map(key_of, header)])
        return self.zoned.find(header) if self.zoned and "time_zone" in found else found

    def find_shapes(self, header: Sequence[str], places: Mapping[str, int]) -> dict[str, int]:
        """The columns of geometries that stand in for missing coordinates, by their role."""
        lacking = {name.partition("_")[0] for name in self.required if name in _COORDINATES and name not in places}
        found = {}
        for role, pattern in _SHAPES.items():
            matches = [place for place, name in enumerate(header) if re.fullmatch(pattern, key_of(name))]
            if matches and lacking and role in (*lacking, "geometry"):
                found[role] = min(matches, key=lambda place: not re.search("wkt|geom", key_of(header[place])))
                lacking.discard(role)
        return found

    def missing(self, places: Mapping[str, int]) -> list[str]:
        def is_there(name: str) -> bool:
            if name in _COORDINATES:
                return not places.keys().isdisjoint((name, name.partition("_")[0], "geometry"))
            return name in places or any(_stem(other) == _stem(name) for other in places)

        return [name for name in self.required if not is_there(name)]

    def find_suspects(self, header: Sequence[str], places: Mapping[str, int]) -> dict[str, int]:
        """The ignored columns that look like a role, a status or a repeat, under names like `repeat:interval`."""
        return {
            f"{kind}:{key}": place
            for place, key in enumerate(map(key_of, header))
            if place not in places.values() and (kind := self._suspicion(key))
        }

    def warnings(self, header: Sequence[str], places: Mapping[str, int]) -> Iterator[str]:
        """For each column that is ignored, but looks as if it mattered."""
        given = set(map(_stem, places))
        wanted = {name for name, _ in self._ranks.values() if _stem(name) not in given and name not in _COORDINATES}
        absent = {key: name for key, (name, _) in self._ranks.items() if name in wanted}
        hints = {name: hint for name, hint in self.hints.items() if _stem(name) not in given}
        for place, key in enumerate(map(key_of, header)):
            if place in places.values():
                continue
            ignored, bare = f"column {_label(header, place)} is ignored", _PREFIX.sub("", key)
            meant = [name for name, hint in hints.items() if re.search(hint, key) or re.search(hint, bare)]
            if key in self._ranks:
                name = self._ranks[key][0]
                yield f"{ignored}, since column {_label(header, places[name])} is read as {name}."
            elif advice := [advice for pattern, advice in self.misplaced.items() if re.search(pattern, key)]:
                yield f"{ignored}. {advice[0]}"
            elif kind := self._suspicion(key):
                yield f"{ignored}, but looks like a {kind}. {_SUSPICIONS[kind]}"
            elif meant := meant or [absent[close] for close in get_close_matches(key[:50], absent, 1, 0.85)]:
                yield f"{ignored}. If it is meant as {meant[0]}, give it that name."

    def _find(self, header: Sequence[str], *, without_prefix: bool) -> dict[str, int]:
        candidates: dict[str, list[tuple[int, int]]] = {}
        for place, key in enumerate(map(key_of, header)):
            if known := self._ranks.get(key):
                candidates.setdefault(known[0], []).append((known[1], place))
            elif without_prefix and (known := self._ranks.get(_PREFIX.sub("", key))):
                candidates.setdefault(known[0], []).append((_AFTER_ALL_NAMES + known[1], place))
        found = {}
        for name, ranked in candidates.items():
            places = [place for rank, place in ranked if rank == min(ranked)[0]]
            if len(places) > 1:
                first, second = (_label(header, place) for place in places[:2])
                raise InvalidInputError(f"columns {first} and {second} could both be {name}. Rename one.")
            found[name] = places[0]
        return found

    def _suspicion(self, key: str) -> str | None:
        return next((kind for kind, pattern in self.suspects.items() if re.search(pattern, key)), None)

    @cached_property
    def _ranks(self) -> dict[str, tuple[str, int]]:
        """Each name's field, and its rank among that field's names."""
        return (
            {key: (name, rank) for name, keys in self.fallbacks.items() for rank, key in enumerate(keys, 2)}
            | {key: (name, 1) for name, keys in self.aliases.items() for key in keys}
            | {key_of(name): (name, 0) for name in (*self.aliases, *self.fallbacks)}
        )


@lru_cache(maxsize=1024)
def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def ignored_line(names: Sequence[str]) -> str:
    return f"ignored columns: {', '.join(map(checks.shown, names))}."


def _label(header: Sequence[str], place: int) -> str:
    return f"{place + 1} ({checks.shown(header[place])})"


def _stem(name: str) -> str:
    """What the columns for one value share, whatever its unit, and whether or not its date stands apart."""
    return re.sub(r"(^|_)(s|min|m|km|at|date|time)$", "", name)
