"""What a rider asks for, in a match or a standing request; and the terms that drivers have too."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated

from sharek import checks
from sharek.point import Point, PointLike

APPROVAL_MEANS = "Whether bookings wait for the driver to accept them."
DETOUR_MEANS = "The longest detour that the driver accepts."
TAGS_MEAN = "What this side is, such as staff or ramp."
REQUIRES_MEANS = "The tags that the other side must have."

Place = Annotated[PointLike, checks.point]
Tags = Annotated[Iterable[str], checks.tags, TAGS_MEAN]
Requires = Annotated[Iterable[str], checks.tags, REQUIRES_MEANS]
Weekdays = Annotated[Iterable[str] | None, checks.weekdays, "Without weekdays, it is for one date."]
Until = Annotated[date | None, checks.day, "The last date of a weekly one."]
Skip = Annotated[Iterable[date], checks.days, "All the dates to leave out."]


@dataclass(frozen=True, slots=True)
class GivenTerms:
    """In any of the forms that callers may give them."""

    origin: Place
    destination: Place
    _: KW_ONLY
    max_wait: Annotated[timedelta, checks.duration, "The longest wait."]
    max_price: Annotated[Decimal | float, checks.price, "The highest price of one ride."]
    max_arrival: Annotated[timedelta | None, checks.duration, "The longest time until drop-off."] = None
    max_delay: Annotated[
        timedelta | None, checks.duration, "Accept company, and a ride that takes so much longer than the direct one."
    ] = None
    party_size: Annotated[int, checks.party_size, "The seats needed."] = 1
    rider_id: Annotated[str | None, checks.identifier, "The rider, who is never offered as a driver."] = None
    exclude: Annotated[Iterable[str], checks.driver_ids, "Drivers not to offer."] = ()
    ready_at: Annotated[
        datetime | None, checks.moment_ahead, "When the rider is ready. The wait and the arrival count from it."
    ] = None
    arrive_by: Annotated[
        datetime | None, checks.moment_ahead, "The latest drop-off. Without `ready_at`, cars come as late as it allows."
    ] = None
    tags: Tags = ()
    requires: Requires = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class CheckedTerms(GivenTerms):
    """In the one form in which SHAREK gives them back."""

    origin: Point
    destination: Point
    max_price: Decimal
    exclude: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    requires: tuple[str, ...] = ()
