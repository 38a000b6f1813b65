"""A rider's request: checked, sent to SQL, and opened there."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from sharek import checks, limits
from sharek.db.session import as_json
from sharek.db.version import check_code
from sharek.matching.insertion import Ride
from sharek.matching.legs import Position
from sharek.matching.plan import NEVER, Call, Way
from sharek.matching.rings import Limits
from sharek.matching.skyline import Terms
from sharek.matching.tariff import tariff_for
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


def terms_of(request: Request) -> str:
    """A `sharek._terms`, as JSON."""
    terms = {
        "origin": "({},{})".format(*request.origin),
        "destination": "({},{})".format(*request.destination),
        "ready_at": request.ready_at and request.ready_at.isoformat(),
        "max_wait_ms": milliseconds(request.max_wait),
        "max_price": str(request.max_price),
        "max_arrival_ms": None if request.max_arrival is None else milliseconds(request.max_arrival),
        "party_size": request.party_size,
        "excluded": (*request.exclude, request.rider_id) if request.rider_id else request.exclude,
        "shares": request.max_delay is not None,
    }
    return as_json(terms)


class Opened:
    """A request on the roads, in whole numbers: a `sharek._request`, which says what each field means.

    Later statements hand `handle` back. No offer is beyond `limits`.
    """

    def __init__(self, request: Request, opened: Mapping[str, Any]) -> None:
        check_code(opened["code_version"])
        given = opened["request"]
        self.handle: str = opened["handle"]
        self.network_id: str = given["network_id"]
        self.origin, self.goal = _position(given["origin"]), _position(given["goal"])
        self.origin_marks: list[int] = given["origin_marks"]
        self.origin_cm_marks: list[int] = given["origin"]["marks"]
        self.goal_marks: list[int] = given["goal"]["marks"]
        self.trip_cm: int | None = given["trip_cm"]
        self.limits = Limits(given["wait_ms"], given["detour_cm"])
        self.excluded: list[str] = given["excluded"]
        self.rounding_ms: int = given["rounding_ms"]
        self.cm_per_m: float = given["cm_per_m"]
        self.slack_cm: float = given["slack_cm"]
        self.pace: float = given["pace"]
        self.slowest_pace: float = given["slowest_pace"]
        self.is_timed: bool = given["is_timed"]

        ready_ms, direct = given["ready_ms"], Way(given["trip_cm"] or 0, given["trip_ms"] or 0)
        pickup_by_ms = ready_ms + milliseconds(request.max_wait)
        arrive_by_ms = NEVER if request.max_arrival is None else ready_ms + milliseconds(request.max_arrival)
        self.ride = Ride(
            pickup=Call("pickup", request.origin, request.party_size, ready_ms, pickup_by_ms),
            drop_off=Call("drop_off", request.destination, -request.party_size, 0, arrive_by_ms),
            direct=direct,
            longest_ms=NEVER if request.max_delay is None else direct.ms + milliseconds(request.max_delay),
            budget_cm=direct.cm + self.limits.detour_cm,
            tariff=tariff_for(*opened["tariff"]),
        )
        self.terms = Terms(direct.cm, self.limits.wait_ms, self.slowest_pace, self.ride.tariff)

    @property
    def is_possible(self) -> bool:
        """Whether any run could make an offer."""
        return self.trip_cm is not None and min(self.limits) >= 0


def _position(position: Mapping[str, Any]) -> Position:
    x, y = position["xy"].strip("()").split(",")
    return Position(position["edge_id"], position["offset_cm"], complex(float(x), float(y)))
