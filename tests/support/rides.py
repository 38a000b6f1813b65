"""Short ways to ask for a ride in tests."""

import time
from datetime import timedelta
from decimal import Decimal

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
