"""The names that people give to columns. Case, spaces and punctuation do not count."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from sharek import checks
from sharek.errors import InvalidInputError


@dataclass(frozen=True)
class Columns:
    """Each field's other names. A column with the field's own name wins over one with another."""

    required: tuple[str, ...]
    aliases: Mapping[str, Sequence[str]]

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The place in the header of each field that is there."""
        keys = [_key(name) for name in header]
        found = {}
        for field, others in self.aliases.items():
            places = [place for place, key in enumerate(keys) if key == _key(field)]
            places = places or [place for place, key in enumerate(keys) if key in others]
            if len(places) > 1:
                first, second = (f"{place + 1} ({checks.shown(header[place])})" for place in places[:2])
                raise InvalidInputError(f"columns {first} and {second} could both be {field}. Rename one.")
            if places:
                found[field] = places[0]
        return found


@lru_cache(maxsize=1024)
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _point(name: str, *places: str) -> dict[str, list[str]]:
    axes = {"lon": ("lon", "lng", "long", "longitude", "x"), "lat": ("lat", "latitude", "y")}
    return {
        f"{name}_{axis}": [key for place in (name, *places) for word in words for key in (place + word, word + place)]
        for axis, words in axes.items()
    }


_ORIGIN = _point("origin", "", "orig", "pickup", "pickupcentroid", "start", "from", "source", "location", "current")
_DESTINATION = _point("destination", "dest", "dropoff", "dropoffcentroid", "end", "to", "target")
_TRIP = _ORIGIN | _DESTINATION

DRIVERS = Columns(
    tuple(_TRIP),
    _TRIP
    | {
        "driver_id": ("id", "driver", "vehicleid"),
        "seats": ("freeseats", "seatsfree", "availableseats"),
        "max_detour_m": ("maxdetour",),
        "max_detour_km": (),
    },
)
REPORTS = Columns(
    ("driver_id", *_ORIGIN),
    _ORIGIN | {"driver_id": DRIVERS.aliases["driver_id"], "at": ("time", "timestamp"), "heading": ("bearing",)},
)
REQUESTS = Columns(
    tuple(_TRIP),
    _TRIP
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
        "max_arrival_s": ("maxarrival",),
        "max_arrival_min": ("maxarrivalminutes",),
        "party_size": ("party",),
        "rider_id": ("rider",),
    },
)
