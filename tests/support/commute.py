"""A commute through the town from (0, 5) to (9, 5), Monday to Friday at 07:30. It passes a corner every 100 s."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from sharek.testing import Town
from tests.support.rides import ask

at = Town().at
SECOND, MINUTE, HOUR, DAY = (timedelta(seconds=seconds) for seconds in (1, 60, 3600, 86_400))
MONDAY = datetime(2036, 3, 10, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))
SATURDAY, TUESDAY, FRIDAY = (MONDAY + days * DAY for days in (-2, 1, 4))
COMMUTE = {
    "origin": at(0, 5),
    "destination": at(9, 5),
    "depart_at": MONDAY,
    "trip_id": "t",
    "driver_id": "d",
    "weekdays": ["mon", "tue", "wed", "thu", "fri"],
}


def plan(service, **changes):
    return service.trips.plan(**COMMUTE | changes)


def match(service, when=MONDAY, ride=((2, 5), (5, 5)), **limits):
    return ask(service, at(*ride[0]), at(*ride[1]), ready_at=when, **limits)


def book(service, when=MONDAY, ride=((2, 5), (5, 5)), driver_id="d", **limits):
    return service.bookings.create(match(service, when, ride, **limits).id, driver_id)


def ride(service, booking):
    return service.bookings.complete(service.bookings.pick_up(booking.id).id)


def told(service, booking=None, after=None):
    """Each event's kind, with its reason if it has one."""
    events = service.events.read(after=after, limit=10_000)
    return [" ".join(filter(None, (e.kind, e.reason))) for e in events if not booking or e.booking_id == booking.id]
