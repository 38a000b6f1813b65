"""Upkeep and erasure."""

from dataclasses import dataclass
from uuid import UUID


@dataclass(frozen=True, slots=True, kw_only=True)
class Upkeep:
    """What `maintain` cleared away and found to be late; and for standing requests, booked, could not, and offered.

    `completed_bookings` are the rides of seatings that nobody recorded.
    """

    silent_drivers: int
    overdue_bookings: int
    past_runs: int
    past_trips: int
    unanswered_bookings: int
    late_bookings: int
    past_requests: int
    booked_dates: int
    unserved_dates: int
    offered_requests: int
    completed_bookings: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Erasure:
    """How many of a person's `matches` as a rider and `offers` as a driver were deleted, and what was cancelled."""

    matches: int
    offers: int
    cancelled_bookings: tuple[UUID, ...]
