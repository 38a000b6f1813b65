"""Who drives and who rides."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias
from uuid import UUID

from sharek.model.trips import Stop, StopKind
from sharek.point import Point

Direction: TypeAlias = Literal["in", "out"]
UnservedReason: TypeAlias = Literal[
    "off_road",
    "too_late",
    "busy",
    "no_drivers",
    "tags",
    "max_detour",
    "max_delay",
    "no_seat",
    "left_out",
    "ride_cancelled",
    "stranded",
]

WAYS: tuple[Direction, Direction] = ("in", "out")
WAY_WORDS = {"in": "to work", "out": "home"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Seat:
    """One rider in one car. It has a `booking_id` once the seating is booked."""

    rider_id: str
    shift_id: str
    pickup_at: datetime
    arrive_at: datetime
    fare: Decimal
    booking_id: UUID | None


@dataclass(frozen=True, slots=True, kw_only=True)
class SeatedCar:
    """It goes one `way`: in to work, or out. `rider_ids` and `seats` are in the order of their stops at home.

    `shift_id` and `time_zone` are the driver's. It has a `trip_id` once the seating is booked.
    """

    way: Direction
    driver_id: str
    depart_at: datetime
    rider_ids: tuple[str, ...]
    arrive_at: datetime
    shift_id: str
    time_zone: str
    length_m: float
    cost: Decimal
    currency: str
    seats: tuple[Seat, ...]
    stops: tuple[Stop, ...]
    trip_id: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class SheetStop:
    """A rider's has their `rider_id`, and their shift's `note`."""

    kind: StopKind
    at: datetime
    location: Point
    rider_id: str | None
    note: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Sheet:
    """A booked car's `stops` in order, and the same as `text` for its driver, on the clock of `time_zone`."""

    trip_id: str
    driver_id: str
    way: Direction
    time_zone: str
    stops: tuple[SheetStop, ...]
    text: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Unserved:
    """A shift without a ride. The `reason` holds for one `way`, or else for both, and `message` says what to do."""

    shift_id: str
    person_id: str
    day: date
    home: Point
    way: Direction | None
    reason: UnservedReason
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Totals:
    """`cars` counts the shifts that drive, each once for its two ways."""

    shifts: int
    unserved: int
    cars: int
    km: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Seating:
    """The cars of the shifts from the date `since` to the date `until`, by their departure.

    `alone` is what the `totals` would be if everybody with a car drove alone. `unseated` shifts are in neither: they
    are still open, or had begun before they could be seated. By the `stamp`, `book` knows a stale seating.
    """

    since: date | None
    until: date | None
    cars: tuple[SeatedCar, ...]
    unserved: tuple[Unserved, ...]
    totals: Totals
    alone: Totals
    unseated: int
    stamp: str = field(compare=False)
