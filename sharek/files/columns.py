"""Which column holds which field: by its heading, or because the user says so."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Self

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.headings import bare_keys, key_of, measure_of
from sharek.files.weekdays import day_columns
from sharek.model import WEEKDAYS

COORDINATES = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
SHAPES = {
    "origin": r"(origin|pickup|start|from|source|home)(centroid)?(point|location|wkt|geom|geometry)?|location|position",
    "destination": r"(destination|dest|dropoff|end|to|target|work)(centroid)?(point|location|wkt|geom|geometry)?",
    "geometry": r".*wkt.*|(the|wkb)?geom(etry)?|geog(raphy)?|shape|line(string)?|route|point|stas(text|geojson)",
}
_PREFIX = re.compile("^(journey|trip|ride|route|travel|commute|planned|scheduled)(?=.)")
_UNIT = re.compile("_(s|min|m|km)$")
_AFTER_ALL_NAMES = 10_000
_SUSPICIONS = {
    "role": "Every row is read alike, so take out those of people who are on the other side.",
    "status": "Every row is read alike, so take out those that no longer hold.",
    "repeat": "Only the weekdays of a trip or a standing request make one: every week, up to its `until`.",
}


@dataclass(frozen=True)
class Columns:
    """Each field's other names.

    A column that the user has `named` wins over one with the field's own name, that over one with an alias, and that
    over `fallbacks`, which count in their order. `hints` has a pattern for the names that may have been meant for a
    field, `misplaced` has advice for those that belong in another kind of file, and `suspects` has one for a role, a
    status or a repeat. `zoned` takes over where the header has a time zone. With `has_day_ticks`, a column for each
    day may stand in for `weekdays`. `ends` are what users call the origin and the destination.
    """

    required: tuple[str, ...]
    aliases: Mapping[str, Sequence[str]]
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hints: Mapping[str, str] = field(default_factory=dict)
    misplaced: Mapping[str, str] = field(default_factory=dict)
    suspects: Mapping[str, str] = field(default_factory=dict)
    zoned: "Columns | None" = None
    has_day_ticks: bool = False
    ends: tuple[str, str] = ("origin", "destination")
    named: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @cached_property
    def fields(self) -> list[str]:
        shapes = SHAPES if "origin_lon" in self.required else ()
        return [*dict.fromkeys((*self.aliases, *self.fallbacks, *shapes, *WEEKDAYS * self.has_day_ticks))]

    def naming(self, given: object) -> Self:
        """With the user's heading for some names. An empty one says that no column holds that field."""
        if not isinstance(given, Mapping) or not all(isinstance(text, str) for pair in given.items() for text in pair):
            raise InvalidInputError(f"columns must be like {{'seats': 'Places'}}, not {checks.shown(given)}.")
        named: dict[str, tuple[str, str]] = {}
        for name, heading in given.items():
            found = name if name in self.fields else (self.zoned or self).field_of(name)
            if found is None:
                names = self.listed(self.fields)
                raise InvalidInputError(f"{checks.shown(name)} is no column of this kind of file. Use one of {names}.")
            if found in named:
                raise InvalidInputError(f"Two columns are named as {found}. Name one.")
            named[found] = name, " ".join(heading.split())
        return replace(self, named=named, zoned=self.zoned and self.zoned.naming(given))

    def listed(self, names: Iterable[str]) -> str:
        """Fields for a message."""
        ends = dict(zip(("origin", "destination"), self.ends, strict=True))
        return ", ".join(ends.get(first, first) + bar + rest for first, bar, rest in (n.partition("_") for n in names))

    def field_of(self, heading: str) -> str | None:
        return known[0] if (known := self._known(heading, without_prefix=True)) else None

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The place in the header of each field that is there."""
        named = self.find_named(header)
        free = ["" if place in named.values() else heading for place, heading in enumerate(header)]
        found = self._find(free, without_prefix=False) | named
        if missing := self.missing(found):
            with suppress(InvalidInputError):
                wider = self._find(free, without_prefix=True) | named
                found = wider if len(self.missing(wider)) < len(missing) else found
        if self.has_day_ticks and "weekdays" not in found and "weekdays" not in self.named:
            names = {place: name for name, place in named.items()}
            ticks = day_columns([key_of(names.get(place, heading)) for place, heading in enumerate(header)])
            found |= {day: place for day, place in ticks.items() if day not in self.named}
        return self.zoned.find(header) if self.zoned and "time_zone" in found else found

    def find_named(self, header: Sequence[str]) -> dict[str, int]:
        found = {}
        for name, (_, wanted) in self.named.items():
            exact = [place for place, heading in enumerate(header) if heading == wanted]
            alike = [place for place, heading in enumerate(header) if key_of(heading) == (key_of(wanted) or None)]
            if wanted and (exact or alike):
                found[name] = _only(header, exact or alike, name, "Rename one.")
        return found

    def find_shapes(self, header: Sequence[str], places: Mapping[str, int]) -> dict[str, int]:
        """The columns of geometries that stand in for missing coordinates, by their role."""
        lacking = {name.partition("_")[0] for name in self.missing(places) if name in COORDINATES}
        found = {}
        for role, pattern in SHAPES.items():
            matches = [place for place, name in enumerate(header) if re.fullmatch(pattern, key_of(name))]
            matches = [place for place in matches if place not in places.values()]
            if matches and lacking and role in (*lacking, "geometry"):
                found[role] = min(matches, key=lambda place: not re.search("wkt|geom", key_of(header[place])))
                lacking.discard(role)
        return found

    def missing(self, places: Mapping[str, int]) -> list[str]:
        """The required fields that are not there, and the named headings."""

        def is_there(name: str) -> bool:
            if name in COORDINATES:
                return not places.keys().isdisjoint((name, name.partition("_")[0], "geometry"))
            return name in places or any(_stem(other) == _stem(name) for other in places)

        named = {_stem(name) for name, (_, heading) in self.named.items() if heading}
        return [name for name in self.required if not (is_there(name) or _stem(name) in named)] + self.absent(places)

    def absent(self, places: Mapping[str, int]) -> list[str]:
        """Of the headings that the user named."""
        return [checks.shown(heading) for name, (_, heading) in self.named.items() if heading and name not in places]

    def find_suspects(self, header: Sequence[str], places: Mapping[str, int]) -> dict[str, int]:
        """The ignored columns that look like a role, a status or a repeat, under names like `repeat:interval`."""
        return {
            f"{kind}:{key}": place
            for place, key in enumerate(map(key_of, header))
            if place not in places.values() and (kind := self._suspicion(key))
        }

    def advice(self, heading: str) -> str | None:
        """For a column that belongs elsewhere."""
        return next((advice for pattern, advice in self.misplaced.items() if re.search(pattern, key_of(heading))), None)

    def warnings(self, header: Sequence[str], places: Mapping[str, int]) -> Iterator[tuple[int, str]]:
        """For each column that is ignored, but looks as if it mattered."""
        given = set(map(_stem, (*places, *self.named)))
        wanted = {name for name, _ in self._ranks.values() if _stem(name) not in given and name not in COORDINATES}
        absent = {key: name for key, (name, _) in self._ranks.items() if name in wanted}
        hints = {name: hint for name, hint in self.hints.items() if _stem(name) not in given}
        for place, heading in enumerate(header):
            known, key = self._known(heading, without_prefix=False), key_of(heading)
            if place in places.values() or (known and self._is_displaced(known[0])):
                continue
            ignored, bare = f"column {label(header, place)} is ignored", _PREFIX.sub("", key)
            meant = [name for name, hint in hints.items() if re.search(hint, key) or re.search(hint, bare)]
            if known and (name := known[0]) in places:
                other = f"column {label(header, places[name])} is read as {name}"
                yield place, f"{ignored}, since {other}. If that is wrong, give {option(name, heading)}."
            elif advice := self.advice(heading):
                yield place, f"{ignored}. {advice}"
            elif kind := self._suspicion(key):
                yield place, f"{ignored}, but looks like a {kind}. {_SUSPICIONS[kind]}"
            elif meant := meant or [absent[close] for close in get_close_matches(key[:50], absent, 1, 0.85)]:
                yield place, f"{ignored}. If it is meant as {meant[0]}, give {option(meant[0], heading)}."

    def _find(self, header: Sequence[str], *, without_prefix: bool) -> dict[str, int]:
        candidates: dict[str, list[tuple[float, int]]] = {}
        for place, heading in enumerate(header):
            if (known := self._known(heading, without_prefix=without_prefix)) and not self._is_displaced(known[0]):
                candidates.setdefault(known[0], []).append((known[1], place))
        best = {name: [at for rank, at in ranked if rank == min(ranked)[0]] for name, ranked in candidates.items()}
        return {name: _only(header, best[name], name, f"Say which with --column {name}=HEADING.") for name in best}

    def _known(self, heading: str, *, without_prefix: bool) -> tuple[str, float] | None:
        """Its field and its rank, if need be without the unit or the zone that it names."""
        if known := self._ranks.get(key := key_of(heading)):
            return known
        for bare in bare_keys(heading):
            if (known := self._ranks.get(bare)) and measure_of(heading, known[0]):
                return known[0], known[1] + 0.5  # just after the same name without it
        known = self._ranks.get(_PREFIX.sub("", key)) if without_prefix else None
        return known and (known[0], _AFTER_ALL_NAMES + known[1])

    def _is_displaced(self, name: str) -> bool:
        """By a column that the user named for the same value, in whichever unit or form."""
        values = {_UNIT.sub("", each) for each in self.named}
        wholes = (name.partition("_")[0], "geometry") if name in COORDINATES else ()
        return not values.isdisjoint((_UNIT.sub("", name), *wholes))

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


def option(name: str, heading: str) -> str:
    return f"--column {name}={checks.shown(heading)}"


def label(header: Sequence[str], place: int) -> str:
    return f"{place + 1} ({checks.shown(header[place])})"


def _only(header: Sequence[str], places: Sequence[int], name: str, remedy: str) -> int:
    if len(places) > 1:
        first, second = (label(header, place) for place in places[:2])
        raise InvalidInputError(f"columns {first} and {second} could both be {name}. {remedy}")
    return places[0]


def _stem(name: str) -> str:
    """What the columns for one value share, whatever its unit, and whether or not its date stands apart."""
    return re.sub(r"(^|_)(s|min|m|km|at|date|time)$", "", name)
