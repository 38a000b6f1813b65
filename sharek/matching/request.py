"""A rider's request: checked, sent to SQL, and opened there."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from sharek.db.columns import columns_of
from sharek.db.session import as_json
from sharek.db.version import check_code
from sharek.errors import InvalidInputError
from sharek.matching.conditions import conditions_of
from sharek.matching.insertion import Ride
from sharek.matching.legs import Position
from sharek.matching.plan import NEVER, Call, Way
from sharek.matching.rings import Limits
from sharek.matching.skyline import Terms
from sharek.model import Request
from sharek.model.declared import checked, values_of
from sharek.model.terms import GivenTerms
from sharek.traffic.timing import milliseconds

_Terms = TypeVar("_Terms", bound=GivenTerms)


def checked_terms(kind: type[_Terms], given: Mapping[str, object]) -> _Terms:
    if given["arrive_by"] is not None and given["max_arrival"] is not None:
        raise InvalidInputError("arrive_by and max_arrival both limit the drop-off. Give only one of them.")
    return checked(kind, given)


def terms_of(request: Request) -> str:
    """A `sharek._terms`, as JSON."""
    own = {
        "origin": "({},{})".format(*request.origin),
        "destination": "({},{})".format(*request.destination),
        "excluded": (*request.exclude, request.rider_id) if request.rider_id else request.exclude,
    }
    return as_json(columns_of(values_of(request) | own, in_ms=True))


class Opened:
    """A request on the roads, in whole numbers: a `sharek._request`, which says what each field means.

    Later statements hand `handle` back. No offer is beyond `limits`.
    """

    def __init__(self, request: Request, opened: Mapping[str, Any]) -> None:
        check_code(opened["code_version"])
        tariff, self.timing = conditions_of(opened["conditions"])
        given = opened["request"]
        self.handle: str = opened["handle"]
        self.network_id: str = given["network_id"]
        self.origin, self.goal = _position(given["origin"]), _position(given["goal"])
        self.origin_marks, self.origin_cm_marks, self.goal_marks = np.array(
            (given["origin_marks"], given["origin"]["marks"], given["goal"]["marks"]), np.int32
        )[..., None]
        self.trip_cm: int | None = given["trip_cm"]
        self.limits = Limits(given["wait_ms"], given["detour_cm"])
        self.excluded: list[str] = given["excluded"]
        self.rounding_ms: int = given["rounding_ms"]
        self.cm_per_m: float = given["cm_per_m"]
        self.slack_cm: float = given["slack_cm"]
        self.pace: float = given["pace"]
        self.slowest_pace: float = given["slowest_pace"]
        self.is_timed: bool = given["is_timed"]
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
            tariff=tariff,
            timing=self.timing,
        ).at(given["ready_ms"], given["due_ms"] or NEVER)
        self.terms = Terms(direct.cm, self.limits.wait_ms, given["worst_pace"], tariff, self.rounding_ms)

    def pickups(self, wait_ms: int) -> tuple[int, int]:
        """An offer that waits no longer picks the rider up between these: `sharek._first_ms` and `_last_ms`."""
        ready_ms = self.ride.pickup.ready_ms
        return (ready_ms - wait_ms, self._last_ms) if self.by_deadline else (ready_ms, ready_ms + wait_ms)

    @property
    def is_possible(self) -> bool:
        """Whether any run could make an offer."""
        return self.trip_cm is not None and min(self.limits) >= 0


def _position(position: Mapping[str, Any]) -> Position:
    x, y = position["xy"].strip("()").split(",")
    return Position(position["edge_id"], position["offset_cm"], complex(float(x), float(y)))
