"""The names that people give to the columns of each kind of file, as `headings.key_of` spells them."""

from collections.abc import Sequence
from dataclasses import replace

from sharek.files.columns import Columns
from sharek.files.grids import GridColumns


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


def _moment(name: str, words: str, last_words: str = "", dates: Sequence[str] = ()) -> dict[str, list[str]]:
    """`last_words` count only with "date" or "time" after them. `dates` are more names for the date."""
    return {
        f"{name}_at": _joined(words, "at - datetime timestamp", "- local"),
        f"{name}_date": [*_joined(words, "date atdate"), *_joined("date", words), *_joined(last_words, "date"), *dates],
        f"{name}_time": _joined(words, "time attime", "- local") + _joined("time", words) + _joined(last_words, "time"),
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
_FIRST_DATE = ("validfrom", "firstdate")
_CALENDAR_HINTS = {
    "weekdays": "(?<!holi)days?$|week",
    "until": "until|till|expir|^ends?(on|at)?$",
    "skip": "skip|except|exclu|holiday|exdate",
    "time_zone": "timezone|offset",
    "arrive_by": "deadline|shiftstart|^arriv(e|al|es)(at|time|date)?$",
}
_WAY_BACK = "^(return|inbound|inward|homeward|back)(trip|departure)?(at|time|date)?$"
_WAY_OUT = "outward outbound outwarddeparture outbounddeparture"
_STATUS = {
    "status": "status|cancel|delet|archiv|suspend|outdated|stale"
    "|^(is|trip|ride)?((in)?active|enabled|disabled|state|(un)?available|(in)?valid|paused|draft|published|live)$"
}
_SUSPECTS = _STATUS | {
    "role": "role|^(is|as|can|has|will)?(an?)?(driver|drives?|driving|passenger|rider|car|offer|offering|seeking)"
    "(flag|only|yn|orpassenger|orrider|passenger)?$|^(user|member|person|participant|trip|ride|journey)?(type|kind|mode)$",
    "repeat": "recur|repe[at]|rrule|freq|interval|fortnight|weekly|monthly|daily|weeks|altern|occurr|^every"
    "|^(count|times|schedule|pattern|rota|cycle|period|week(type|parity)?)$|^((mon|tues?|wed(nes)?|thu(rs)?|fri)(day)?"
    "|sat(urday)?|sun(day)?|mo|tu|we|th|fr)$",
}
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
    _SUSPECTS,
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
    | _moment("depart", "depart departure departs leave leaves start -", _WAY_OUT, _FIRST_DATE)
    | _CALENDAR_FALLBACKS
    | {"driver_id": ("vehicleid",)},
    _CAR_HINTS
    | {"driver_id": "driver|owner|employee|user", "flex_s": "flex|window|slack|tolerance|latest"}
    | _CALENDAR_HINTS,
    {_WAY_BACK: "A way back is a trip of its own, in a row of its own."},
    _SUSPECTS,
    has_day_ticks=True,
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
        "valid": (
            *_joined("is fix gps position", "valid"),
            "validfix",
            *_joined("fix gpsfix gps", "status quality type"),
            "hasfix",
            "gpsfix",
            "fix",
        ),
        "invalid": ("isinvalid",),
        "heading": _joined("heading bearing course cog courseoverground azimuth", "- deg degrees"),
    },
    {"at": "time|epoch|(ed|en)at$", "heading": "heading|bearing|course|direction|angle|^dir$|^track$"},
    suspects=_STATUS,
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
    _SUSPECTS,
)
# In trip records a bare date and time are what happened. With a zone given for them, they say when the rider is ready.
ZONED_REQUESTS = replace(_REQUESTS, fallbacks=_SPOTS | _moment("ready", "ready depart departure leave -"))
REQUESTS = replace(_REQUESTS, zoned=ZONED_REQUESTS)
STANDING = Columns(
    tuple(_ENDS),
    {name: keys for name, keys in _REQUESTS.aliases.items() if name not in ("trip_id", "wait_s", "wait_min", "price")}
    | _CALENDAR
    | {"exclude": ("excludeddrivers", "excludedrivers")},
    _SPOTS
    | _moment("ready", "ready depart departure leave pickup start -", _WAY_OUT, _FIRST_DATE)
    | _CALENDAR_FALLBACKS,
    {**_REQUESTS.hints, **_CALENDAR_HINTS, "rider_id": "rider|employee|user"},
    {_WAY_BACK: "A way back is a request of its own, in a row of its own."},
    _SUSPECTS,
    has_day_ticks=True,
)
_PEOPLE = "person employee staff worker user member personnel badge"
SHIFTS = Columns(
    ("person_id", *_ENDS, "role", "arrive_by", "leave_at"),
    _point("origin", "home origin")
    | _point("destination", "work workplace destination")
    | _ZONE
    | _CALENDAR
    | {name: keys for name, keys in _CAR.items() if name != "approval"}
    | _duration("max_wait", "maxwait")
    | _duration("max_delay", "maxdelay")
    | {
        "person_id": _joined(_PEOPLE, "id no nr number"),
        "role": ("carpoolrole", "commuterole"),
        "arrive_by": ("arrivebytime", *_joined("shift work", "start begin", "- time at")),
        "leave_at": ("leavetime", *_joined("shift work", "end finish", "- time at")),
        "note": ("notes",),
    },
    _spot("origin", "home origin from")
    | _spot("destination", "work workplace site office destination to")
    | _CALENDAR_FALLBACKS
    | {
        "person_id": (*_PEOPLE.split(), "id"),
        "arrive_by": _joined("arrive arrival start starts begin begins from", "- at time"),
        "leave_at": _joined("leave end ends finish to", "- at time"),
        "arrive_date": ("date", "shiftdate", "workdate", "startdate", "day", *_FIRST_DATE),
    },
    {name: hint for name, hint in (_CAR_HINTS | _CALENDAR_HINTS).items() if name != "approval"}
    | {"max_wait_s": "wait", "max_delay_s": "delay"},
    suspects={kind: _SUSPECTS[kind] for kind in ("status", "repeat")},
    has_day_ticks=True,
    ends=("home", "work"),
)
TRAFFIC = GridColumns(
    ("weekdays", "hour", "factor"),
    _ZONE | _WEEKDAYS | {"hour": ("hourofday", "hours"), "factor": ("trafficfactor", "multiplier")},
    {
        "weekdays": ("days", "day"),
        "hour": ("time", *_joined("from start", "- hour time"), "hourfrom", "timefrom"),
        "end_hour": (*_joined("to until end", "- hour time"), *_joined("hour time", "to end")),
        "time_zone": ("zone",),
    },
    {"time_zone": "timezone|offset"},
    suspects=_STATUS,
    has_day_ticks=True,
)
DRIVES = Columns(
    (*_ENDS, "depart_at"),
    _ENDS | _ZONE | _duration("duration", "duration tripduration traveltime drivetime"),
    _SPOTS
    | _moment("depart", "depart departure departed leave left start started pickup pickedup tpeppickup tripstart -")
    | _moment("arrive", "arrive arrival arrived end ended dropoff completed tpepdropoff tripend")
    | {"duration_s": ("tripseconds", "seconds"), "duration_min": ("minutes",), "time_zone": ("zone",)},
    {"duration_s": "duration|elapsed", "time_zone": "timezone|offset"},
    suspects=_STATUS,
)
