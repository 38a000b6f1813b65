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
_ROOM_M = {"maxwidth:physical": 1.8, "maxwidth": 1.8, "width": 1.8, "maxheight:physical": 1.6, "maxheight": 1.6}
_UNIT_M = {"m": 1, "cm": 0.01, "ft": 0.3048, "'": 0.3048}
_LENGTH = re.compile(r"""(\d+(?:\.\d+)?) ?(m|cm|ft|')? ?(?:(?<=['t ])(\d+) ?(?:"|in))?""", re.ASCII)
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
        oneway not in ("-1", "reverse") and _is_open(tags, "forward") and not _needs_company(tags, "forward"),
        oneway not in ("yes", "true", "1") and _is_open(tags, "backward") and not _needs_company(tags, "backward"),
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
    """What no car can get past is closed. Otherwise a barrier's own access tags decide, and without them its kind."""
    # At a crossing, the kerbs are the pavement's.
    is_raised = _first(barrier, ["kerb"]) in ("raised", "regular") and barrier.get("highway") != "crossing"
    if is_raised or _first(barrier, ["locked"]) == "yes" or _is_too_small(barrier):
        return True
    access = _first(barrier, [*_VEHICLES, "access"])
    if access not in (None, "unknown"):
        return not _OPEN & _values(access)
    return not _values(barrier["barrier"]) <= _OPEN_BARRIERS


def restriction_kind(tags: Mapping[str, str]) -> Literal["no", "only"] | None:
    """None for a turn restriction that is for other vehicles, or only for some hours."""
    for_cars = [f"restriction:{vehicle}" for vehicle in _VEHICLES]
    keys = [*for_cars, "restriction"] if tags["type"] in (*for_cars, "restriction") else for_cars
    found = re.fullmatch(r"(no|only)_\w+(?<!_on_red)", _first(tags, keys) or "")
    if not found or _HOURS_KEYS & tags.keys() or _values(tags.get("except")) & {*_VEHICLES}:
        return None
    return "no" if found[1] == "no" else "only"


def _is_impassable(tags: Mapping[str, str]) -> bool:
    is_said = "impassable" in (tags.get("smoothness"), tags.get("status")) or tags.get("impassable") == "yes"
    return is_said or _is_too_small(tags)


def _is_too_small(tags: Mapping[str, str]) -> bool:
    return any(0 < _metres(tags[key]) < least_m for key, least_m in _ROOM_M.items() if key in tags)


def _metres(text: str) -> float:
    """0 for what is no length."""
    found = _LENGTH.fullmatch(text.strip().lower().replace(",", "."))
    return float(found[1]) * _UNIT_M[found[2] or "m"] + 0.0254 * float(found[3] or 0) if found else 0


def _needs_company(tags: Mapping[str, str], direction: str) -> bool:
    """Whether all of a road is for cars with several people. A driver sets out alone."""
    if _first(tags, [*_VEHICLES[:2]]) == "yes" or any(re.fullmatch("hov.*:conditional", key) for key in tags):
        return False
    if lanes := _first(tags, [f"hov:lanes:{direction}", "hov:lanes"]):
        return {lane.strip() for lane in lanes.split("|")} == {"designated"}
    return (
        _first(tags, ["hov:minimum"]) not in (None, "0", "1")
        and _first(tags, ["hov"]) in (None, "designated", "only")
        and tags.get("lanes:hov") in (None, tags.get("lanes"))
        and not any(key.startswith("hov:lanes") for key in tags)
    )


def _is_open(tags: Mapping[str, str], direction: str) -> bool:
    access = _first(tags, [key for who in (*_VEHICLES, "access") for key in (f"{who}:{direction}", who)])
    return access is None or bool(_OPEN & _values(access))


def _values(text: str | None) -> set[str]:
    return {value.strip() for value in re.split("[;,]", (text or "").lower())}


def _first(tags: Mapping[str, str], keys: list[str]) -> str | None:
    return next((tags[key].strip().lower() for key in keys if key in tags), None)
