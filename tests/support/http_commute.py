"""A commute and its rider, as HTTP takes them."""

from tests.support.commute import at
from tests.support.http import trip

# A Friday. The driver passes the rider after 200 s, and the ride takes 300 s.
ONCE = trip(at(0, 5), at(9, 5), depart_at="2036-03-07T07:30", time_zone="Europe/Rome")
COMMUTE = ONCE | {"weekdays": ["mon", "Friday"], "driver_id": "d"}
RIDER = trip(at(2, 5), at(5, 5), max_wait_s=600, max_price=20)
FRIDAY, MONDAY = "2036-03-07T07:30+01:00", "2036-03-10T07:30+01:00"


def match(api, **request):
    return api.post("/v1/matches", json=RIDER | request).raise_for_status().json()


def book(api, **request):
    found = match(api, **request)
    offer = {"match_id": found["id"], "driver_id": found["offers"][0]["driver_id"]}
    return api.post("/v1/bookings", json=offer).raise_for_status().json()
