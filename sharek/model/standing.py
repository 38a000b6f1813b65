"""Standing requests: a rider's counterpart of a planned trip."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, TypedDict

from sharek import checks
from sharek.model.bookings import Booking
from sharek.model.terms import CheckedTerms, GivenTerms, Skip, Until, Weekdays
from sharek.point import PointLike


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestPlan(GivenTerms):
    """A standing request to post: the arguments of `requests.post`."""

    request_id: Annotated[str | None, checks.identifier] = None
    weekdays: Weekdays = None
    until: Until = None
    skip: Skip = ()


class RequestChanges(TypedDict, total=False):
    """The keyword arguments of `requests.change`."""

    origin: PointLike
    destination: PointLike
    max_wait: timedelta
    max_price: Decimal | float
    rider_id: str | None
    ready_at: datetime | None
    arrive_by: datetime | None
    weekdays: Iterable[str] | None
    until: date | None
    skip: Iterable[date]
    max_arrival: timedelta | None
    max_delay: timedelta | None
    party_size: int
    exclude: Iterable[str]
    tags: Iterable[str]
    requires: Iterable[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class StandingRequest(CheckedTerms):
    """It is for one date if `weekdays` is empty. `ready_at` and `arrive_by` are of its first date, in its `time_zone`.

    One with a `problem` gets no offers: the server lacks its zone, or it is off the network and has no `trip_m`.
    Upkeep books the later dates of `trip_ids`. `open_dates` are those within the horizon that are not past, skipped
    or booked. They move with the clock, so `==` leaves them out.
    """

    id: str
    time_zone: str
    weekdays: tuple[str, ...]
    until: date | None
    skip: tuple[date, ...]
    trip_m: float | None
    problem: str | None
    trip_ids: tuple[str, ...]
    declined_by: tuple[str, ...]
    booked_dates: tuple[date, ...]
    open_dates: tuple[date, ...] = field(compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class StandingOffer:
    """The open dates of a request that a trip can serve, and the longest wait, price and detour of any one of them."""

    request_id: str
    rider_id: str | None
    trip_id: str
    driver_id: str
    dates: tuple[date, ...]
    wait: timedelta
    price: Decimal
    detour_m: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Series:
    """What `requests.book` booked, by date; and the request's other open dates, each with what was in the way."""

    bookings: tuple[Booking, ...]
    unserved: dict[date, str]
