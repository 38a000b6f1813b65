"""Offers that were taken, and what becomes of them."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal, TypeAlias
from uuid import UUID

from sharek.point import Point

BookingState: TypeAlias = Literal["requested", "confirmed", "picked_up", "completed", "cancelled"]
EventKind: TypeAlias = Literal[
    BookingState, "retimed", "late", "driver_late", "offered", "unserved", "driving", "not_driving"
]
Canceller: TypeAlias = Literal["rider", "driver", "sharek"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    """A taken offer, at the price offered. `wait` is as it stood at the moment of booking.

    The rider must be at `origin` from `ready_at`. `pickup_by` and `arrive_by` are promised. `pickup_at` and `arrive_at`
    are the present estimates, or when those things happened; they move with the clock, so `==` leaves them out.
    One that is `requested` lapses at `answer_by`. `confirmed_at` is when it was made, even if it was accepted later.
    One that was booked for a standing request has its `request_id`, which of its dates that is, and no `match_id`.
    One of a seating has its rider's `shift_id`. An erasure takes away one side's ids and places.
    """

    id: UUID
    match_id: UUID | None
    driver_id: str | None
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
    run_id: UUID = field(compare=False)
    trip_id: str | None
    run_date: date | None
    pickup_by: datetime | None
    arrive_by: datetime | None
    pickup_at: datetime | None = field(compare=False)
    arrive_at: datetime | None = field(compare=False)
    origin: Point | None
    destination: Point | None
    party_size: int
    ready_at: datetime
    answer_by: datetime | None
    request_id: str | None
    request_date: date | None
    cancelled_by: Canceller | None
    shift_id: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """Something that a rider or a driver should be told. Read on from the last `position` that you have dealt with.

    `reason` is a cancellation's, or the promise that a `late` ride will miss. The times are those to tell:
    `depart_at` to the driver, and `pickup_at` and the drop-off's `arrive_at` to the rider.
    `driver_late` is of a run and no booking, and its `arrive_at` is the driver's own.
    `offered` and `unserved` are of a standing request, and their `run_date` is that request's own date.
    A shift may be `unserved` too. `driving` tells the driver of a seating's car, and `not_driving` that it is off.
    Both have the driver's own `shift_id`.
    """

    position: int
    kind: EventKind
    at: datetime
    booking_id: UUID | None = None
    request_id: str | None = None
    driver_id: str | None = None
    rider_id: str | None = None
    trip_id: str | None = None
    run_date: date | None = None
    reason: str | None = None
    pickup_at: datetime | None = None
    depart_at: datetime | None = None
    arrive_at: datetime | None = None
    cancelled_by: Canceller | None = None
    shift_id: str | None = None
