"""A rider's request, checked."""

from collections.abc import Iterable
from datetime import timedelta
from itertools import islice

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.model import Request

MILLISECOND = timedelta(milliseconds=1)


def milliseconds(span: timedelta) -> int:
    """Rounded down, since waits are whole milliseconds and limits are inclusive."""
    return span // MILLISECOND


def checked_request(
    origin: object,
    destination: object,
    max_wait: object,
    max_price: object,
    max_arrival: object,
    party_size: object,
    rider_id: object,
    exclude: object,
) -> Request:
    return Request(
        origin=checks.point(origin, "origin"),
        destination=checks.point(destination, "destination"),
        max_wait=checks.duration(max_wait, "max_wait"),
        max_price=checks.price(max_price, "max_price"),
        max_arrival=None if max_arrival is None else checks.duration(max_arrival, "max_arrival"),
        party_size=checks.seats(party_size, "party_size", 1),
        rider_id=None if rider_id is None else checks.identifier(rider_id, "rider_id"),
        exclude=_excluded(exclude),
    )


def _excluded(drivers: object) -> tuple[str, ...]:
    if isinstance(drivers, str) or not isinstance(drivers, Iterable):
        raise InvalidInputError(f"exclude must be a list of driver ids, not {checks.shown(drivers)}.")
    ids = tuple(checks.identifier(driver, "An excluded id") for driver in islice(drivers, limits.MAX_EXCLUDED + 1))
    if len(ids) > limits.MAX_EXCLUDED:
        raise InvalidInputError(f"exclude has over {limits.MAX_EXCLUDED:,} drivers, which is the limit.")
    return ids
