"""The names that people give to columns. Case, spaces and punctuation do not count."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache

from sharek import checks
from sharek.errors import InvalidInputError

_SHAPES = {
    "origin": r"(origin|pickup|start|from|source|home)(centroid)?(point|location|wkt|geom|geometry)?|location|position",
    "destination": r"(destination|dest|dropoff|end|to|target|work)(centroid)?(point|location|wkt|geom|geometry)?",
    "geometry": r".*wkt.*|(the|wkb)?geom(etry)?|geog(raphy)?|shape|line(string)?|route|point|stas(text|geojson)",
}


@dataclass(frozen=True)
class Columns:
    """Each field's other names.

    A column with the field's own name wins over one with an alias, and that over `fallbacks`, which count in their
    order. `hints` has a pattern for the names that may have been meant for a field, and `misplaced` has advice for
    those that belong in another kind of file. `zoned` takes over where the header has a time zone.
    """

    required: tuple[str, ...]
    aliases: Mapping[str, Sequence[str]]
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hints: Mapping[str, str] = field(default_factory=dict)
    misplaced: Mapping[str, str] = field(default_factory=dict)
    zoned: "Columns | None" = None

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The place in the header of each field that is there."""
        candidates: dict[str, list[tuple[int, int]]] = {}
        for place, name in enumerate(header):
            if known := self._ranks.get(_key(name)):
                candidates.setdefault(known[0], []).append((known[1], place))
        found = {}
        for name, ranked in candidates.items():
            places = [place for rank, place in ranked if rank == min(ranked)[0]]
            if len(places) > 1:
                first, second = (_label(header, place) for place in places[:2])
                raise InvalidInputError(f"columns {first} and {second} could both be {name}. Rename one.")
            found[name] = places[0]
        return self.zoned.find(header) if self.zoned and "time_zone" in found else found

    def find_shapes(self, header: Sequence[str], places: Mapping[str, int]) -> dict[str, int]:
        """The columns of geometries that stand in for missing coordinates, by their role."""
        lacking = {name.partition("_")[0] for name in self.required if name in _ENDS and name not in places}
        found = {}
        for role, pattern in _SHAPES.items():
            matches = [place for place, name in enumerate(header) if re.fullmatch(pattern, _key(name))]
            if matches and lacking and role in (*lacking, "geometry"):
                found[role] = min(matches, key=lambda place: not re.search("wkt|geom", _key(header[place])))
                lacking.discard(role)
        return found

    def missing(self, places: Mapping[str, int]) -> list[str]:
        def is_there(name: str) -> bool:
            if name in _ENDS:
                return not places.keys().isdisjoint((name, name.partition("_")[0], "geometry"))
            return name in places or any(_stem(other) == _stem(name) for other in places)

        return [name for name in self.required if not is_there(name)]

    def warnings(self, header: Sequence[str], places: Mapping[str, int]) -> Iterator[str]:
        """For each column that is ignored, but looks as if it mattered."""
        given = set(map(_stem, places))
        absent = {key: name for key, (name, _) in self._ranks.items() if _stem(name) not in given and name not in _ENDS}
        for place, key in enumerate(map(_key, header)):
            if place in places.values():
                continue
            ignored = f"column {_label(header, place)} is ignored"
            meant = [name for name, hint in self.hints.items() if _stem(name) not in given and re.search(hint, key)]
            if key in self._ranks:
                name = self._ranks[key][0]
                yield f"{ignored}, since column {_label(header, places[name])} is read as {name}."
            elif advice := [advice for pattern, advice in self.misplaced.items() if re.search(pattern, key)]:
                yield f"{ignored}. {advice[0]}"
            elif meant := meant or [absent[close] for close in get_close_matches(key[:50], absent, 1, 0.85)]:
                yield f"{ignored}. If it is meant as {meant[0]}, give it that name."

    @cached_property
    def _ranks(self) -> dict[str, tuple[str, int]]:
        """Each name's field, and its rank among that field's names."""
        return (
            {key: (name, rank) for name, keys in self.fallbacks.items() for rank, key in enumerate(keys, 2)}
            | {key: (name, 1) for name, keys in self.aliases.items() for key in keys}
            | {_key(name): (name, 0) for name in (*self.aliases, *self.fallbacks)}
        )


@lru_cache(maxsize=1024)
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _label(header: Sequence[str], place: int) -> str:
    return f"{place + 1} ({checks.shown(header[place])})"


def _stem(name: str) -> str:
    """What the columns for one value share, whatever its unit, and whether or not its date stands apart."""
    return re.sub(r"(^|_)(s|min|m|km|at|date|time)$", "", name)


def _joined(*choices: str) -> list[str]:
    """Each way to take one word from each choice. A dash stands for no word."""
    names = [""]
    for choice in choices:
        names = [name + word.strip("-") for name in names for word in choice.split()]
    return [*dict.fromkeys(filter(None, names))]


_AXES = {"lon": "lon lng long longitude x", "lat": "lat latitude y"}
_SECONDS, _MINUTES = "- s sec secs seconds", "min m mins minutes"


def _point(name: str, places: str) -> dict[str, list[str]]:
    return {f"{name}_{axis}": _joined(places, words) + _joined(words, places) for axis, words in _AXES.items()}


def _spot(name: str, places: str) -> dict[str, list[str]]:
    spots = "- station stop location point centroid position"
    return {
        f"{name}_{axis}": _joined(places, spots, words, "- deg degrees") + _joined(words, places, spots)
        for axis, words in _AXES.items()
    }


def _duration(name: str, words: str) -> dict[str, list[str]]:
    return {f"{name}_s": _joined(words, _SECONDS), f"{name}_min": _joined(words, _MINUTES)}


def _moment(name: str, words: str) -> dict[str, list[str]]:
    return {
        f"{name}_at": _joined(words, "at - datetime timestamp", "- local"),
        f"{name}_date": _joined(words, "date atdate") + _joined("date", words),
        f"{name}_time": _joined(words, "time attime", "- local") + _joined("time", words),
    }


_ORIGIN = _point("origin", "origin - orig pickup pickupcentroid start from source location current")
_ENDS = _ORIGIN | _point("destination", "destination dest dropoff dropoffcentroid end to target")
_ORIGIN_SPOT = _spot("origin", "origin orig pickup start from source departure begin home pu o src")
_SPOTS = _ORIGIN_SPOT | _spot("destination", "destination dest dropoff end to target arrival drop work do d dst")
_ZONE = {"time_zone": ("tz", "tzid", "timezonename", "timezoneid", "ianatimezone")}
_DEADLINE = {"arrive_by": ("deadline", "latestarrival", "mustarriveby", "arrivebytime", "arriveatlatest")}
_WEEKDAYS = {"weekdays": ("weekday", "daysofweek", "dayofweek", "daysoftheweek")}
_CALENDAR = _WEEKDAYS | {
    "until": ("untildate", "repeatuntil", "validuntil"),
    "skip": ("skipdates", "skipdays", "skipped"),
}
_CALENDAR_FALLBACKS = {
    "time_zone": ("zone",),
    "weekdays": ("days", "repeat", "repeats"),
    "until": ("lastdate", "enddate", "validto"),
    "skip": ("except", "exceptions", "exceptdates", "excludeddates"),
}
_CALENDAR_HINTS = {
    "weekdays": "(?<!holi)days?$|week|recur|repeat|rrule|frequency|^(mon|tue|wed|thu|fri|sat|sun)$",
    "until": "until|till|expir|^ends?(on|at)?$",
    "skip": "skip|except|exclu|holiday|exdate",
    "time_zone": "timezone|offset",
    "arrive_by": "deadline|shiftstart|^arriv(e|al|es)(at|time|date)?$",
}
_WAY_BACK = "^return(at|time|date)?$"
_TAGS = {"tags": ("tag",), "requires": ("require", "requiredtags", "requirestags")}
_TAG_HINTS = {"tags": "(?<![sn])tag|badge", "requires": "requir|musthave|^needs?$|only$"}
_CAR = _TAGS | {
    "seats": ("freeseats", "seatsfree", "availableseats"),
    "max_detour_m": ("maxdetour",),
    "max_detour_km": (),
    "approval": ("needsapproval", "requiresapproval", "approvalrequired"),
}
_CAR_HINTS = {"seats": "seat|capacity|places", "max_detour_m": "detour|deviation", "approval": "approv|consent"}
_CAR_HINTS |= _TAG_HINTS

DRIVERS = Columns(
    tuple(_ENDS),
    _ENDS | _CAR | {"driver_id": ("id", "driver", "vehicleid")},
    _SPOTS,
    _CAR_HINTS,
    dict.fromkeys(
        ("^depart|^leave|^flex|^arriveby", "weekdays"),
        "These drivers leave now. For planned trips, use `sharek trips import`.",
    ),
)
TRIPS = Columns(
    (*_ENDS, "depart_at"),
    _ENDS
    | _CAR
    | _ZONE
    | _DEADLINE
    | _CALENDAR
    | _duration("flex", "flex flexibility")
    | {"trip_id": ("id", "trip"), "driver_id": ("driver",)},
    _SPOTS
    | _moment("depart", "depart departure departs leave leaves start -")
    | _CALENDAR_FALLBACKS
    | {"driver_id": ("vehicleid",)},
    _CAR_HINTS
    | {"driver_id": "driver|owner|employee|user", "flex_s": "flex|window|slack|tolerance|latest"}
    | _CALENDAR_HINTS,
    {_WAY_BACK: "A way back is a trip of its own, in a row of its own."},
)
REPORTS = Columns(
    ("driver_id", *_ORIGIN),
    _ORIGIN | _ZONE | {"driver_id": ("driver", "vehicleid"), "at": ("time", "timestamp"), "heading": ("bearing",)},
    _ORIGIN_SPOT
    | {
        # Beside a device's id, a bare `id` numbers the fixes.
        "driver_id": (*_joined("device tracker unit car taxi cab", "id"), "vehicle", "device", "id"),
        "at": (
            *_joined(
                "fix gps location position recorded reported device seen -", "time timestamp datetime at", "- utc"
            ),
            *_joined("timestamp time epoch unixtime unix ts", "- s ms millis"),
            "tst",
        ),
        "date": ("fixdate", "gpsdate"),
        "heading": _joined("heading bearing course cog courseoverground azimuth", "- deg degrees"),
    },
    {"at": "time|epoch|(ed|en)at$", "heading": "heading|bearing|course|direction|angle|^dir$|^track$"},
)
_REQUESTS = Columns(
    tuple(_ENDS),
    _ENDS
    | _ZONE
    | _DEADLINE
    | _TAGS
    | {
        "request_id": ("id", "request"),
        "trip_id": (),
        "max_wait_s": ("maxwait", "maxwaitsec", "maxwaitseconds", "maxwaittime", "maxtime"),
        "max_wait_min": ("maxwaitm", "maxwaitmins", "maxwaitminutes"),
        "max_price": ("maxcost", "maxfare"),
        # In trip records these are what happened, so they count as limits only where nothing else gives one.
        "wait_s": ("wait",),
        "wait_min": (),
        "price": (),
        "party_size": ("party",),
        "rider_id": ("rider",),
    }
    | _duration("max_arrival", "maxarrival")
    | _duration("max_delay", "maxdelay"),
    _SPOTS | _moment("ready", "ready"),
    {
        "max_wait_s": "wait",
        "max_price": "budget|(max|limit).*(price|fare|cost)|(price|fare|cost).*(max|limit)",
        "max_arrival_s": "max.*arriv",
        "arrive_by": "arriveby|deadline|latest.*arriv",
        "max_delay_s": "delay|detour",
        "party_size": "party|passenger|seats|people|persons|^pax$|^riders$",
        "ready_at": "ready|^depart|^(leave|pickup|start|earliest|request).*(time|date|at)$|^(date|time)+$",
        **_TAG_HINTS,
    },
    {"^exclude": "To leave drivers out, give --exclude."},
)
# In trip records a bare date and time are what happened. With a zone given for them, they say when the rider is ready.
ZONED_REQUESTS = replace(_REQUESTS, fallbacks=_SPOTS | _moment("ready", "ready depart departure leave -"))
REQUESTS = replace(_REQUESTS, zoned=ZONED_REQUESTS)
STANDING = Columns(
    tuple(_ENDS),
    {name: keys for name, keys in _REQUESTS.aliases.items() if name not in ("trip_id", "wait_s", "wait_min", "price")}
    | _CALENDAR
    | {"exclude": ("excludeddrivers", "excludedrivers")},
    _SPOTS | _moment("ready", "ready depart departure leave pickup") | _CALENDAR_FALLBACKS,
    {**_REQUESTS.hints, **_CALENDAR_HINTS, "rider_id": "rider|employee|user"},
    {_WAY_BACK: "A way back is a request of its own, in a row of its own."},
)
TRAFFIC = Columns(
    ("weekdays", "hour", "factor"),
    _ZONE | _WEEKDAYS | {"hour": ("hourofday", "hours"), "factor": ("trafficfactor", "multiplier")},
    {"weekdays": ("days", "day"), "hour": ("time", "from"), "time_zone": ("zone",)},
    {"time_zone": "timezone|offset"},
    {"^(to|until|end|(to|end)hour|hour(to|end))$": "A row is for one hour. Give each hour a row of its own."},
)
DRIVES = Columns(
    (*_ENDS, "depart_at"),
    _ENDS | _ZONE | _duration("duration", "duration tripduration traveltime drivetime"),
    _SPOTS
    | _moment("depart", "depart departure departed leave left start started pickup pickedup tpeppickup tripstart -")
    | _moment("arrive", "arrive arrival arrived end ended dropoff completed tpepdropoff tripend")
    | {"duration_s": ("tripseconds", "seconds"), "duration_min": ("minutes",), "time_zone": ("zone",)},
    {"duration_s": "duration|elapsed", "time_zone": "timezone|offset"},
)
