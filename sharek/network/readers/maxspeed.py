"""Speed limits as OpenStreetMap spells them, in km/h."""

import re

MPH = 1.609344
UNLIMITED_KMH = 130.0
# No sign anywhere says less or more, so anything else is a slip of the keyboard.
_LOWEST_KMH, _HIGHEST_KMH = 3, 162
_UNIT_KMH = {"mph": MPH, "knots": 1.852}
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?) *(mph|knots|km/h|kmh|kph)?")
_ZONE = re.compile(r"(?:zone:?)?(\d+)")
_CODE = re.compile(r"(?P<region>(?P<country>[a-z]{2})(?:-[a-z0-9]+)?):(?P<kind>.+)")
_MPH_COUNTRIES = {"gb", "uk", "us"}
# By kind of road: the usual limit, and the countries and regions that have another.
_IMPLICIT: dict[str, tuple[float, dict[float, str]]] = {
    "urban": (50, {30: "be-bru", 40: "ar ph", 30 * MPH: "gb uk", 60: "az by kg kz md ru uz za"}),
    "rural": (
        90,
        {
            70: "be-bru be-vlg se",
            80: "ca-bc ca-on ch cy dk fi fr li me mk mt nl no ph rs",
            60 * MPH: "gb uk",
            100: "at au de nz uz za",
            110: "ar",
        },
    ),
    "trunk": (100, {90: "es sk", 110: "cz fr gr hr hu it si tr ua", 120: "be bg pl"}),
    "expressway": (100, {110: "cz fr", 120: "pl"}),
    "motorway": (
        120,
        {
            100: "ca-on ca-qc cy jp nz ph",
            110: "by kz no ru se uz",
            70 * MPH: "gb uk",
            130: "ar at cz de dk fr gr hr hu it lt lu nl ro rs si sk tr ua",
            140: "bg pl",
        },
    ),
    "living_street": (10, {5: "at", 7: "de", 15: "nl", 20: "be bg by ch cz es fi fr hu lt lv pl pt ro ru sk tr ua"}),
    "urban_motorway": (80, {}),
    "urban_trunk": (80, {}),
    "bicycle_road": (30, {}),
    "cyclestreet": (30, {}),
    "walk": (7, {}),
    "nsl_restricted": (30 * MPH, {20 * MPH: "gb-wls"}),
    "nsl_single": (60 * MPH, {}),
    "nsl_dual": (70 * MPH, {}),
}


def parse_maxspeed(text: str) -> float | None:
    """`50`, `30 mph`, `DE:zone30`, `IT:urban` or `walk`; the lowest of a list; None for `signals` or `5030`."""
    speeds = (_one_speed(part.strip()) for part in re.split("[;|]", text.lower()))
    return min((kmh for kmh in speeds if kmh and _LOWEST_KMH <= kmh <= _HIGHEST_KMH), default=None)


def _one_speed(text: str) -> float | None:
    if found := _NUMBER.fullmatch(text):
        return float(found[1].replace(",", ".")) * _UNIT_KMH.get(found[2], 1)
    region, country, kind = code.groups() if (code := _CODE.fullmatch(text)) else ("", "", text)
    if found := _ZONE.fullmatch(kind):
        return float(found[1]) * (MPH if country in _MPH_COUNTRIES else 1)
    if kind not in _IMPLICIT:
        return None
    usual, others = _IMPLICIT[kind]
    return next(
        (kmh for place in (region, country) for kmh, places in others.items() if place in places.split()), usual
    )
