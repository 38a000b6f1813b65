"""Requests, their offers, and how those were found."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, TypeAlias
from uuid import UUID

from sharek import checks
from sharek.model.terms import CheckedTerms
from sharek.model.trips import Stop
from sharek.point import Point

# In the order in which a run meets them.
NoOfferReason: TypeAlias = Literal[
    "no_route",
    "no_drivers",
    "tags",
    "max_wait",
    "excluded",
    "party_size",
    "max_arrival",
    "max_delay",
    "other_riders",
    "max_price",
    "max_detour",
    "driver_late",
]
Distances: TypeAlias = Literal["database", "memory", "roads"]
Fate: TypeAlias = Literal["unavailable", "phase_1", "phase_2", "phase_3", "offered"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Request(CheckedTerms):
    """What a rider asked for.

    `max_wait`, and `max_arrival` for the drop-off, count from `ready_at`, which is now if it is None.
    A rider with a `max_delay` accepts company, and a ride that takes so much longer than the direct one.
    `arrive_by` is the latest drop-off. Without `ready_at`, a wait is how much sooner than it need be the pickup is.
    """

    skyline: Annotated[bool, checks.flag, "Without it, every driver's offer, beaten or not."] = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """One run's wait and price, the legs that make up the price, and roughly where the driver was.

    The price is that of `rider_trip_m + detour_m`. The legs `pickup_m`, `ride_m` and `return_m` pass the stops of
    riders who are already booked; `stops` then lists them all, with this rider's two. `shared_with` counts the other
    people on board during the ride. The times are estimates that move with the clock, so `==` leaves them out.
    """

    driver_id: str
    wait: timedelta
    price: Decimal
    pickup_m: float
    rider_trip_m: float
    return_m: float
    driver_trip_m: float
    driver_location: Point
    driver_destination: Point
    driver_heading: float | None
    ride_m: float
    trip_id: str | None
    run_date: date | None
    shared_with: int
    run_id: UUID = field(compare=False)
    depart_at: datetime = field(compare=False)
    pickup_at: datetime = field(compare=False)
    arrive_at: datetime = field(compare=False)
    stops: tuple[Stop, ...] = field(compare=False)

    @property
    def detour_m(self) -> float:
        """How much further the driver goes for this rider."""
        return max(0.0, round(self.pickup_m + self.ride_m + self.return_m - self.driver_trip_m, 2))

    @property
    def ride_time(self) -> timedelta:
        return self.arrive_at - self.pickup_at


@dataclass(frozen=True, slots=True, kw_only=True)
class Phase:
    """The drivers that went into one phase and came out of it, and the time that it took."""

    drivers_in: int
    drivers_out: int
    time: timedelta


@dataclass(frozen=True, slots=True, kw_only=True)
class Explanation:
    """What each of the paper's rules prunes when it is applied to the whole fleet.

    The counts are of runs: the live ones, and the planned ones that depart in the 24 hours before the rider's last
    moment. `cases` counts those that Phase III's cases 1 to 4 settled. `fates` has every driver's rough location and
    what ruled out its best run. `radius_m` is Phase I's circle for a live run.
    """

    phases: tuple[Phase, Phase, Phase]
    cases: tuple[int, int, int, int]
    radius_m: float
    fates: dict[str, tuple[Point, Fate]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Work:
    """What a match cost, under the names that `sharek.match_log` gives its columns."""

    phase_1_kept: int
    phase_2_kept: int
    rings: int
    snap_time: timedelta
    phase_1_time: timedelta
    phase_2_time: timedelta
    phase_3_time: timedelta


@dataclass(frozen=True, slots=True, kw_only=True)
class Match:
    """The offers that no other beats, soonest first. With none, `reason` names the limit in the way.

    Of a request for every offer, it `is_truncated` if there were more than a match returns. It still has all that no
    other beats.
    """

    id: UUID
    request: Request
    offers: tuple[Offer, ...]
    currency: str
    reason: NoOfferReason | None
    work: Work
    explanation: Explanation | None
    is_truncated: bool
