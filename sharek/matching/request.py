"""A rider's request: checked, sent to SQL, and opened there."""

from collections.abc import Callable, Mapping
from datetime import UTC, timedelta
from typing import Any, TypeVar

from sharek import checks, limits
from sharek.db.session import as_json
from sharek.db.version import check_code
from sharek.errors import InvalidInputError
from sharek.matching.insertion import Ride
from sharek.matching.legs import Position
from sharek.matching.plan import NEVER, Call, Way
from sharek.matching.rings import Limits
from sharek.matching.skyline import Terms
from sharek.matching.tariff import tariff_for
from sharek.model import Request
from sharek.traffic.timing import Timing, milliseconds

_Value = TypeVar("_Value")


def checked_request(given: Mapping[str, object]) -> Request:
    """`given` has a value for each of its fields."""

    def optional(name: str, check: Callable[[object, str], _Value]) -> _Value | None:
        return None if given[name] is None else check(given[name], name)

    if given["arrive_by"] is not None and given["max_arrival"] is not None:
        raise InvalidInputError("arrive_by and max_arrival both limit the drop-off. Give only one of them.")
    excluded = checks.items(given["exclude"], "exclude", "driver ids", limits.MAX_EXCLUDED)
    return Request(
        origin=checks.point(given["origin"], "origin"),
        destination=checks.point(given["destination"], "destination"),
        max_wait=checks.duration(given["max_wait"], "max_wait"),
        max_price=checks.price(given["max_price"], "max_price"),
        max_arrival=optional("max_arrival", checks.duration),
        party_size=checks.seats(given["party_size"], "party_size", 1),
        rider_id=optional("rider_id", checks.identifier),
        exclude=tuple(checks.identifier(driver, "An excluded id") for driver in excluded),
        ready_at=optional("ready_at", checks.moment_ahead),
        max_delay=optional("max_delay", checks.duration),
        arrive_by=optional("arrive_by", checks.moment_ahead),
        tags=checks.tags(given["tags"], "tags"),
        requires=checks.tags(given["requires"], "requires"),
        skyline=checks.flag(given["skyline"], "skyline") is not False,
    )


def terms_of(request: Request) -> str:
    """A `sharek._terms`, as JSON."""
    terms = {
        "origin": "({},{})".format(*request.origin),
        "destination": "({},{})".format(*request.destination),
        "ready_at": request.ready_at and request.ready_at.astimezone(UTC).isoformat(),
        "arrive_by": request.arrive_by and request.arrive_by.astimezone(UTC).isoformat(),
        "max_wait_ms": milliseconds(request.max_wait),
        "max_price": str(request.max_price),
        "max_arrival_ms": _optional_ms(request.max_arrival),
        "party_size": request.party_size,
        "excluded": (*request.exclude, request.rider_id) if request.rider_id else request.exclude,
        "max_delay_ms": _optional_ms(request.max_delay),
        "tags": request.tags,
        "requires": request.requires,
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
        self.timing = Timing(**given["timing"])
        self.by_deadline: bool = given["by_deadline"]
        self._last_ms: int = given["last_ms"]

        direct = Way(given["trip_cm"] or 0, given["trip_ms"] or 0)
        self.ride = Ride(
            pickup=Call("pickup", request.origin, request.party_size, is_ideal=self.by_deadline),
            drop_off=Call("drop_off", request.destination, -request.party_size),
            direct=direct,
            max_wait_ms=milliseconds(request.max_wait),
            max_delay_ms=NEVER if request.max_delay is None else milliseconds(request.max_delay),
            budget_cm=direct.cm + self.limits.detour_cm,
            tariff=tariff_for(*opened["tariff"]),
            timing=self.timing,
        ).at(given["ready_ms"], given["due_ms"] or NEVER)
        self.terms = Terms(direct.cm, self.limits.wait_ms, given["worst_pace"], self.ride.tariff, self.rounding_ms)

    def pickups(self, wait_ms: int) -> tuple[int, int]:
        """An offer that waits no longer picks the rider up between these: `sharek._first_ms` and `_last_ms`."""
        ready_ms = self.ride.pickup.ready_ms
        return (ready_ms - wait_ms, self._last_ms) if self.by_deadline else (ready_ms, ready_ms + wait_ms)

    @property
    def is_possible(self) -> bool:
        """Whether any run could make an offer."""
        return self.trip_cm is not None and min(self.limits) >= 0


def _optional_ms(span: timedelta | None) -> int | None:
    return None if span is None else milliseconds(span)


def _position(position: Mapping[str, Any]) -> Position:
    x, y = position["xy"].strip("()").split(",")
    return Position(position["edge_id"], position["offset_cm"], complex(float(x), float(y)))
