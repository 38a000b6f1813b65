"""Short ways to ask for a ride in tests."""

import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from sharek.model import WEEKDAYS

MINUTE = timedelta(minutes=1)


def ask(service, origin, destination, **limits):
    return service.match(origin, destination, **{"max_wait": 10 * MINUTE, "max_price": Decimal(20)} | limits)


def offered(match):
    return [(offer.driver_id, offer.wait.total_seconds(), float(offer.price)) for offer in match.offers]


def book(service, origin, destination, key=None, **limits):
    """The soonest offer."""
    match = ask(service, origin, destination, **limits)
    return service.bookings.create(match.id, match.offers[0].driver_id, key=key)


def eventually(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def forget_activity(service):
    """No driver, trip, booking or logged match is left. The network stays."""
    with service._database.transaction() as session:
        session.rows("forget_activity")


def use_everything(service, at, with_standing_requests=True):
    """A day of a service: each kind of write to the fleet, the trips, the bookings and the log."""
    leave = datetime.now(UTC).replace(microsecond=0) + 60 * MINUTE
    service.drivers.register(at(0, 10), at(9, 10), driver_id="live")
    service.drivers.move("live", at(1, 10))
    private = book(service, at(1, 10), at(5, 10), key="a key", rider_id="rider", max_wait=timedelta(0))
    assert service.route(private.match_id, "live").ride.length_m == 4000
    service.drivers.register(at(1, 10), at(8, 10), driver_id="live")
    service.bookings.complete(service.bookings.pick_up(private.id).id)
    service.drivers.unregister("live")
    for seats in (2, 3):
        service.trips.plan(at(0, 10), at(9, 10), trip_id="commute", depart_at=leave, weekdays=WEEKDAYS, seats=seats)
        shared = book(service, at(0, 10), at(5, 10), ready_at=leave, max_delay=MINUTE)
    assert len(service.trips.itinerary("commute").stops) == 6
    service.trips.start("commute")
    service.bookings.cancel(shared.id)
    if with_standing_requests:
        _use_a_standing_request(service, at, leave + timedelta(1))
        _use_shifts(service, at, leave + timedelta(2))
    assert len(service.trips.cancel("commute")) == 1
    assert ask(service, at(0, 10), at(5, 10), explain=True).explanation
    service.maintain()
    assert {"confirmed", "cancelled"} <= {event.kind for event in service.events.read()}
    assert (service.log.erase_rider("rider"), service.log.erase_driver("commute")) == (1, 2)
    assert service.log.purge(timedelta(0)) > 0


def _use_a_standing_request(service, at, ready_at):
    terms = {"max_wait": MINUTE, "max_price": 99, "weekdays": WEEKDAYS}
    service.requests.post(at(0, 10), at(5, 10), request_id="week", rider_id="nurse", ready_at=ready_at, **terms)
    assert service.maintain().offered_requests == len(service.trips.riders("commute")) == 1
    first, *others = service.requests.book("week", service.requests.offers("week")[0].trip_id).bookings
    service.bookings.cancel(first.id, by_driver=True)
    assert len(service.requests.cancel("week")) == len(others)
    assert service.log.erase_person("nurse").matches == 0


def _use_shifts(service, at, start):
    hours = {"arrive_by": start, "leave_at": start + timedelta(hours=8)}
    for person, role, east in (("porter", "driver", 0), ("cook", "rider", 1), ("clerk", "rider", 2)):
        shift = service.shifts.post(at(east, 9), at(5, 9), person_id=person, role=role, **hours)
    service.shifts.book(service.shifts.seat())
    assert service.shifts.cancel(service.shifts.change(shift.id, seats=1).shift.id).cars
    assert len(service.shifts.sheets()) == service.calendar("cook").count("BEGIN:VEVENT") == 2
    assert service.report(f"{start:%Y-%m}").totals.cars == 1
    service.bookings.cancel(service.shifts.seating().cars[0].seats[0].booking_id, by_driver=True)
    erasures = [service.log.erase_person(person, cancel=True) for person in ("porter", "cook", "clerk")]
    assert [len(each.cancelled_bookings) for each in erasures] == [1, 0, 0]
