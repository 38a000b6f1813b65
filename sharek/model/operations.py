"""Settings, upkeep and erasure."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from uuid import UUID


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The settings kept in the database. `margin` is the one in force, whether it was set or follows the network."""

    price_per_km: Decimal
    currency: str
    max_snap_m: float
    arrival_m: float
    silent_after: timedelta
    clear_after: timedelta
    offer_lifetime: timedelta
    overdue_after: timedelta = timedelta(days=2)
    answer_within: timedelta = timedelta(hours=12)
    one_ride_at_a_time: bool = True
    stop_time: timedelta = timedelta(0)
    horizon: int = 14
    margin: float = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Upkeep:
    """What `maintain` cleared away and found to be late; and for standing requests, booked, could not, and offered."""

    silent_drivers: int
    overdue_bookings: int
    past_runs: int
    past_trips: int
    unanswered_bookings: int = 0
    late_bookings: int = 0
    past_requests: int = 0
    booked_dates: int = 0
    unserved_dates: int = 0
    offered_requests: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Erasure:
    """How many of a person's `matches` as a rider and `offers` as a driver were deleted, and what was cancelled."""

    matches: int
    offers: int
    cancelled_bookings: tuple[UUID, ...]
