"""What an OpenStreetMap way's tags mean for a private car."""

import re
from collections.abc import Mapping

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
_UNIT_KMH = {"mph": 1.609344, "knots": 1.852}
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?) *(mph|knots|km/h|kmh|kph)?")
_ZONE = re.compile(r"([a-z]{2}):(?:zone:?)?(\d+)")
_MPH_COUNTRIES = {"gb", "uk", "us"}
_WORD_KMH = {
    "walk": 7.0,
    "none": 130.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 100.0,
    "motorway": 120.0,
    "nsl_restricted": 48.3,
    "nsl_single": 96.6,
    "nsl_dual": 112.7,
}


def directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Whether a car may go along the way, and against it."""
    if tags.get("area") == "yes" or tags.get("service") in _CLOSED_SERVICES:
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
        if kmh := parse_maxspeed(tags.get(key, "")):
            return kmh
    return CLASS_KMH[tags["highway"]]


def parse_maxspeed(text: str) -> float | None:
    """`50`, `30 mph`, `DE:zone30`, `IT:urban` or `walk`; the lowest of a list; None for `signals`."""
    speeds = (_one_speed(part.strip()) for part in re.split("[;|]", text.lower()))
    return min(filter(None, speeds), default=None)


def _one_speed(text: str) -> float | None:
    if found := _NUMBER.fullmatch(text):
        return float(found[1].replace(",", ".")) * _UNIT_KMH.get(found[2], 1)
    if found := _ZONE.fullmatch(text):
        return float(found[2]) * (_UNIT_KMH["mph"] if found[1] in _MPH_COUNTRIES else 1)
    return _WORD_KMH.get(text.rpartition(":")[2])


def _is_open(tags: Mapping[str, str], direction: str) -> bool:
    access = _first(tags, [key for who in (*_VEHICLES, "access") for key in (f"{who}:{direction}", who)])
    return access is None or any(value.strip() in _OPEN for value in access.split(";"))


def _first(tags: Mapping[str, str], keys: list[str]) -> str | None:
    return next((tags[key].strip().lower() for key in keys if key in tags), None)
