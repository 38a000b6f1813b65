"""A rider's request: checked, and in the forms that SQL and insertion take."""

from datetime import UTC, datetime, timedelta

from sharek import checks, limits
from sharek.matching.insertion import Ride
from sharek.matching.plan import NEVER, Call, Way
from sharek.matching.rings import Opened
from sharek.model import Request

MILLISECOND = timedelta(milliseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def milliseconds(span: timedelta) -> int:
    """Rounded down, since waits are whole milliseconds and limits are inclusive."""
    return span // MILLISECOND


def moment(ms: int) -> datetime:
    return _EPOCH + ms * MILLISECOND


def checked_request(
    origin: object,
    destination: object,
    max_wait: object,
    max_price: object,
    max_arrival: object,
    party_size: object,
    rider_id: object,
    exclude: object,
    ready_at: object,
    max_delay: object,
) -> Request:
    excluded = checks.items(exclude, "exclude", "driver ids", limits.MAX_EXCLUDED)
    return Request(
        origin=checks.point(origin, "origin"),
        destination=checks.point(destination, "destination"),
        max_wait=checks.duration(max_wait, "max_wait"),
        max_price=checks.price(max_price, "max_price"),
        max_arrival=None if max_arrival is None else checks.duration(max_arrival, "max_arrival"),
        party_size=checks.seats(party_size, "party_size", 1),
        rider_id=None if rider_id is None else checks.identifier(rider_id, "rider_id"),
        exclude=tuple(checks.identifier(driver, "An excluded id") for driver in excluded),
        ready_at=None if ready_at is None else checks.moment_ahead(ready_at, "ready_at"),
        max_delay=None if max_delay is None else checks.duration(max_delay, "max_delay"),
    )


def request_params(request: Request) -> dict[str, object]:
    """For the queries that open a request."""
    return {
        "origin": "({},{})".format(*request.origin),
        "destination": "({},{})".format(*request.destination),
        "ready_at": request.ready_at,
        "max_wait_ms": milliseconds(request.max_wait),
        "max_price": request.max_price,
        "max_arrival_ms": None if request.max_arrival is None else milliseconds(request.max_arrival),
        "party_size": request.party_size,
        "excluded": "\n".join((*request.exclude, request.rider_id) if request.rider_id else request.exclude),
        "shares": request.max_delay is not None,
    }


def ride_of(request: Request, opened: Opened) -> Ride:
    ready_ms, direct = opened.ready_ms, Way(opened.trip_cm or 0, opened.trip_ms or 0)
    arrive_by_ms = NEVER if request.max_arrival is None else ready_ms + milliseconds(request.max_arrival)
    return Ride(
        pickup=Call("pickup", request.origin, request.party_size, ready_ms, ready_ms + milliseconds(request.max_wait)),
        drop_off=Call("drop_off", request.destination, -request.party_size, 0, arrive_by_ms),
        direct=direct,
        longest_ms=NEVER if request.max_delay is None else direct.ms + milliseconds(request.max_delay),
        budget_cm=opened.budget_cm,
        tariff=opened.tariff,
    )
