"""Offers that were taken."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal, TypeAlias
from uuid import UUID

BookingState: TypeAlias = Literal["confirmed", "picked_up", "completed", "cancelled"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    """A taken offer, at the price offered. `wait` is as it stood at the moment of booking.

    `pickup_by` and `arrive_by` are promised. `pickup_at` and `arrive_at` are the present estimates, or when those
    things happened; they move with the clock, so `==` leaves them out. It leaves out `run_id` too, which
    changes when the driver registers another trip.
    """

    id: UUID
    match_id: UUID
    driver_id: str
    rider_id: str | None
    state: BookingState
    price: Decimal
    currency: str
    wait: timedelta
    confirmed_at: datetime
    picked_up_at: datetime | None
    completed_at: datetime | None
    cancelled_at: datetime | None
    cancel_reason: str | None
    run_id: UUID | None = field(default=None, compare=False)
    trip_id: str | None = None
    run_date: date | None = None
    pickup_by: datetime | None = None
    arrive_by: datetime | None = None
    pickup_at: datetime | None = field(default=None, compare=False)
    arrive_at: datetime | None = field(default=None, compare=False)
