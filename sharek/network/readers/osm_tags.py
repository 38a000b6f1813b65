"""What OpenStreetMap's tags mean for a private car."""

import re
from collections.abc import Mapping
from typing import Literal

from sharek.network.readers.maxspeed import UNLIMITED_KMH, parse_maxspeed

CLASS_KMH = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 60.0,
    "primary_link": 40.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 30.0,
    "residential": 30.0,
    "road": 30.0,
    "service": 15.0,
    "living_street": 10.0,
}
_VEHICLES = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
_OPEN = {"yes", "permissive", "designated", "destination", "official", "unknown", "discouraged"}
_CLOSED_SERVICES = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_MAY_BE_UNLIMITED = {"motorway", "motorway_link", "trunk", "trunk_link", "primary"}
_IMPLICIT_LIMIT_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed")
_OPEN_BARRIERS = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate"),
    *("toll_booth", "border_control", "checkpoint", "sally_port", "entrance", "arch", "height_restrictor"),
    *("cattle_grid", "kerb", "spikes", "no"),
}
_HOURS_KEYS = {"day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time", "opening_hours"}


def directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Whether a car may go along the way, and against it."""
    if tags.get("area") == "yes" or tags.get("service") in _CLOSED_SERVICES or _is_impassable(tags):
        return False, False
    oneway = _first(tags, [*(f"oneway:{vehicle}" for vehicle in _VEHICLES), "oneway"])
    if oneway is None:
        implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
        oneway = "yes" if implied else "no"
    if oneway == "reversible":  # It changes with the hour, so neither direction can be promised.
        return False, False
    return (
        oneway not in ("-1", "reverse") and _is_open(tags, "forward"),
        oneway not in ("yes", "true", "1") and _is_open(tags, "backward"),
    )


def speed_kmh(tags: Mapping[str, str], direction: str) -> float:
    for key in (f"maxspeed:{direction}", "maxspeed"):
        if _first(tags, [key]) == "none":  # Off the fast roads, mappers mean by it that there is no sign.
            if tags["highway"] in _MAY_BE_UNLIMITED:
                return UNLIMITED_KMH
        elif key in tags and (kmh := parse_maxspeed(tags[key])):
            return kmh
    for name in _IMPLICIT_LIMIT_KEYS:
        for key in (f"{name}:{direction}", name):
            if key in tags and not tags[key].isdigit() and (kmh := parse_maxspeed(tags[key])):
                return kmh
    return CLASS_KMH[tags["highway"]]


def forbids_stopping(tags: Mapping[str, str]) -> bool:
    return (
        tags["highway"] in ("motorway", "motorway_link")
        or _first(tags, ["motorroad"]) == "yes"
        or _first(tags, ["tunnel"]) not in (None, "no", "false", "0")
    )


def is_highway(tags: Mapping[str, str]) -> bool:
    return tags["highway"].removesuffix("_link") in ("motorway", "trunk")


def signal_directions(node: Mapping[str, str]) -> tuple[bool, bool]:
    """Whether a node has traffic signals for cars that go along its way, and against it."""
    is_signal, direction = (
        node["highway"] == "traffic_signals",
        _first(node, ["traffic_signals:direction", "direction"]),
    )
    return is_signal and direction != "backward", is_signal and direction != "forward"


def stops_cars(barrier: Mapping[str, str]) -> bool:
    """A barrier's own access tags decide, and without them its kind."""
    access = _first(barrier, [*_VEHICLES, "access"])
    if access not in (None, "unknown"):
        return not _OPEN & _values(access)
    return barrier.get("locked") == "yes" or not _values(barrier["barrier"]) <= _OPEN_BARRIERS


def restriction_kind(tags: Mapping[str, str]) -> Literal["no", "only"] | None:
    """None for a turn restriction that is for other vehicles, or only for some hours."""
    for_cars = [f"restriction:{vehicle}" for vehicle in _VEHICLES]
    keys = [*for_cars, "restriction"] if tags["type"] in (*for_cars, "restriction") else for_cars
    found = re.fullmatch(r"(no|only)_\w+(?<!_on_red)", _first(tags, keys) or "")
    if not found or _HOURS_KEYS & tags.keys() or _values(tags.get("except")) & {*_VEHICLES}:
        return None
    return "no" if found[1] == "no" else "only"


def _is_impassable(tags: Mapping[str, str]) -> bool:
    return "impassable" in (tags.get("smoothness"), tags.get("status")) or tags.get("impassable") == "yes"


def _is_open(tags: Mapping[str, str], direction: str) -> bool:
    access = _first(tags, [key for who in (*_VEHICLES, "access") for key in (f"{who}:{direction}", who)])
    return access is None or bool(_OPEN & _values(access))


def _values(text: str | None) -> set[str]:
    return {value.strip() for value in re.split("[;,]", (text or "").lower())}


def _first(tags: Mapping[str, str], keys: list[str]) -> str | None:
    return next((tags[key].strip().lower() for key in keys if key in tags), None)
