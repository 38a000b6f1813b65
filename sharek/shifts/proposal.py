"""What `book` reads of the seating that it is given: a `Seating`, or its JSON. It trusts nothing else in it."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple, get_args

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.model import WAYS, Direction, UnservedReason
from sharek.traffic.timing import ms_of


class ProposedCar(NamedTuple):
    way: Direction
    driver_id: str
    depart_ms: int
    rider_ids: tuple[str, ...]


class Proposal(NamedTuple):
    stamp: str
    cars: list[ProposedCar]
    reasons: dict[str, tuple[UnservedReason, Direction | None]]  # by shift


def proposal_of(seating: object) -> Proposal:
    stamp, most = _part(seating, "stamp", "The seating"), 2 * limits.MAX_SHIFTS_A_CALL
    cars, unserved = (
        checks.items(_part(seating, name, "The seating"), name, name, most) for name in ("cars", "unserved")
    )
    reasons = {}
    for number, each in enumerate(unserved):
        shift_id, reason, way = (_part(each, part, f"unserved[{number}]") for part in ("shift_id", "reason", "way"))
        if reason not in get_args(UnservedReason) or way not in (None, *WAYS):
            raise InvalidInputError(f"unserved[{number}] has a reason or a way that SHAREK does not give.")
        reasons[checks.identifier(shift_id, f"unserved[{number}].shift_id")] = reason, way
    return Proposal(stamp, [proposed_car(car, f"cars[{number}]") for number, car in enumerate(cars)], reasons)


def proposed_car(car: object, name: str = "car") -> ProposedCar:
    way, driver_id, depart_at, riders = (
        _part(car, part, name) for part in ("way", "driver_id", "depart_at", "rider_ids")
    )
    if way not in WAYS:
        raise InvalidInputError(f"{name}.way must be in or out, not {checks.shown(way)}.")
    with suppress(TypeError, ValueError):
        depart_at = datetime.fromisoformat(depart_at)
    riders = checks.items(riders, f"{name}.rider_ids", "riders", limits.MAX_SEATS)
    return ProposedCar(
        way,
        checks.identifier(driver_id, f"{name}.driver_id"),
        ms_of(checks.moment(depart_at, f"{name}.depart_at")),
        tuple(checks.identifier(rider, f"An id in {name}.rider_ids") for rider in riders),
    )


def _part(whole: Any, name: str, what: str) -> Any:
    try:
        return whole[name] if isinstance(whole, Mapping) else getattr(whole, name)
    except (KeyError, AttributeError):
        raise InvalidInputError(f"{what} has no {name}. Book what `seat` gave.") from None
