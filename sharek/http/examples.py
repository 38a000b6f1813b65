"""The examples of OpenAPI, by the name of the field. The places are in the demo's city."""

from typing import Any

HERE, THERE = {"lon": -30.01, "lat": 40.005}, {"lon": -29.985, "lat": 40.012}
LINE = {"type": "LineString", "coordinates": [[*HERE.values()], [*THERE.values()]]}
AN_ID = "01a29771-99ed-7e3f-a713-6e927879796e"

_EXAMPLE = {
    **HERE,
    "origin": HERE,
    "destination": THERE,
    "match_id": AN_ID,
    "driver_id": "d1",
    "rider_id": "r1",
    "trip_id": "t1",
    "request_id": "q1",
    "shift_id": "5f0c2a7e9b1d4c38a6e47d90b3f1c852",
    "person_id": "p1",
    "home": HERE,
    "work": THERE,
    "leave_at": "2036-03-07T16:00",
    "time_zone": "Europe/Rome",
    "weekdays": ["mon", "fri"],
    "until": "2036-06-30",
    "skip": ["2036-04-14"],
    "seats": 3,
    "max_wait_s": 300,
    "max_price": 5,
    "wait_s": 86.4,
    "price": 4.52,
    "currency": "USD",
    "length_m": 2840.5,
    "trip_m": 2840.5,
    "unserved": {"2036-03-14": "no_run"},
}
EXAMPLES: dict[str, list[Any]] = {name: [example] for name, example in _EXAMPLE.items()}
