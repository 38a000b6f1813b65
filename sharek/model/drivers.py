"""Live drivers."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from types import EllipsisType
from typing import Annotated, Literal, TypeAlias

from sharek import checks
from sharek.model.terms import APPROVAL_MEANS, DETOUR_MEANS, REQUIRES_MEANS, TAGS_MEAN, Place
from sharek.point import Point, PointLike

DEFAULT_SEATS = 3
DriverStatus: TypeAlias = Literal["available", "booked", "silent", "arrived"]


@dataclass(frozen=True, slots=True)
class Registration:
    """A driver to register. Without an id, SHAREK picks one. A registered driver keeps what is left out."""

    origin: Place
    destination: Place
    driver_id: Annotated[str | None, checks.identifier] = None
    seats: Annotated[int | None, checks.seats, f"Free seats. A new driver has {DEFAULT_SEATS}."] = None
    max_detour_m: Annotated[float | EllipsisType | None, checks.detour_m, DETOUR_MEANS] = ...
    approval: Annotated[bool | None, checks.flag, APPROVAL_MEANS] = None
    tags: Annotated[Iterable[str] | None, checks.tags, TAGS_MEAN] = None
    requires: Annotated[Iterable[str] | None, checks.tags, REQUIRES_MEANS] = None


@dataclass(frozen=True, slots=True)
class Report:
    """Where a driver is. `heading` is in degrees clockwise from north."""

    driver_id: str
    location: PointLike
    at: datetime | None = None
    heading: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Driver:
    """A live driver, with the planned trip that it started, if any, and the number of parties that are booked.

    `trip_m` is the road length that is left, by way of the stops of riders who share: the paper's DriverTrip.
    One whose `status` is `arrived` has been unregistered.
    """

    id: str
    location: Point
    destination: Point
    trip_m: float
    seats: int
    max_detour_m: float | None
    heading: float | None
    seen_at: datetime | None
    status: DriverStatus
    trip_id: str | None
    parties: int
    approval: bool
    tags: tuple[str, ...]
    requires: tuple[str, ...]
