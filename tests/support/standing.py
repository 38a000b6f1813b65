"""A nurse who wants the commute's usual ride every weekday. Its car comes 200 s after she is ready, and costs 3."""

from tests.support.commute import DAY, MINUTE, MONDAY, at

NURSE = {
    "origin": at(2, 5),
    "destination": at(5, 5),
    "request_id": "q",
    "rider_id": "nurse",
    "ready_at": MONDAY,
    "weekdays": ["mon", "tue", "wed", "thu", "fri"],
    "max_wait": 10 * MINUTE,
    "max_price": 20,
}


def days(*numbers):
    """From the commute's Monday, which is 0."""
    return tuple((MONDAY + number * DAY).date() for number in numbers)


FORTNIGHT = days(0, 1, 2, 3, 4, 7, 8, 9, 10, 11)


def post(service, **changes):
    return service.requests.post(**NURSE | changes)


def weeks(service, request_id="q"):
    return [(o.trip_id, o.dates, o.wait.total_seconds(), float(o.price)) for o in service.requests.offers(request_id)]


def alerts(service, kind, *names):
    events = (event for event in service.events.read(limit=10_000) if event.kind == kind)
    return [tuple(getattr(event, name) for name in names) for event in events]
