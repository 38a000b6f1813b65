"""A program for the release with schema 0003. It fills the database of its argument, and prints what it saw as JSON."""

import dataclasses
import json
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import sharek
from sharek.network.store import replace_network
from sharek.testing import Town
from sharek.testing.scratch import _town_roads

at = Town().at
MINUTE, DAY = timedelta(minutes=1), timedelta(days=1)
MONDAY = datetime(2080, 1, 1, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))
WEEK = {"weekdays": ["mon", "tue", "wed", "thu", "fri"], "until": (MONDAY + 4 * DAY).date()}
LIMITS = {"max_wait": 10 * MINUTE, "max_price": 20, "max_delay": 5 * MINUTE}
JOSE, ZOE, TAG = "Jose\u0301", "Zoe\u0308", "cafe\u0301"  # in NFD


def plain(value):
    return json.loads(
        json.dumps(value, default=lambda v: dataclasses.asdict(v) if dataclasses.is_dataclass(v) else str(v))
    )


def answers(service):
    """What must be the same before and after an upgrade, but for the form of the ids."""
    bookings = service.bookings.list()
    routes = [service.route(each.match_id, each.driver_id) for each in bookings if each.state == "confirmed"]
    return plain(
        {
            "trips": service.trips.list(),
            "requests": service.requests.list(),
            "bookings": bookings,
            "events": service.events.read(),
            "routes": [route.geojson() for route in routes],
        }
    )


def fill(service):
    roads = _town_roads()
    roads.backward_kmh[-1] = 18  # So each road has its own speed.
    replace_network(service._database, roads, None, lambda _: None, junction_delay=timedelta(0))
    service.trips.plan(at(0, 5), at(9, 5), trip_id=TAG, driver_id=JOSE, depart_at=MONDAY, tags=[TAG], **WEEK)
    service.requests.post(
        at(2, 5), at(5, 5), request_id=ZOE, rider_id=ZOE, ready_at=MONDAY, requires=[TAG], **LIMITS, **WEEK
    )
    monday, tuesday, *_ = service.requests.book(ZOE, TAG).bookings
    service.bookings.cancel(tuesday.id)
    service.trips.cancel(TAG, on=(MONDAY + 2 * DAY).date())
    for rider_id, driver_id, ends, times in (
        ("beside", JOSE, (at(1, 5), at(6, 5)), {"ready_at": MONDAY + 3 * DAY, "party_size": 2}),
        ("in time", "due", (at(2, 0), at(5, 0)), {"arrive_by": MONDAY + 28 * MINUTE}),
    ):
        service.trips.plan(at(0, 0), at(9, 0), trip_id="due", depart_at=MONDAY, arrive_by=MONDAY + 30 * MINUTE)
        found = service.match(*ends, rider_id=rider_id, **LIMITS, **times)
        service.bookings.create(found.id, driver_id)
    service.bookings.complete(service.bookings.pick_up(monday.id).id)
    service.maintain()


if __name__ == "__main__":
    sharek.migrate(sys.argv[1])
    with sharek.Sharek.connect(sys.argv[1]) as old:
        fill(old)
        print(json.dumps({"answers": answers(old)}))
