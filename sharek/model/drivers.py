"""Live drivers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from types import EllipsisType
from typing import Literal, TypeAlias

from sharek.model.places import Point, PointLike

DEFAULT_SEATS = 3
DriverStatus: TypeAlias = Literal["available", "booked", "silent", "arrived"]


@dataclass(frozen=True, slots=True)
class Registration:
    """A driver to register. Without an id, SHAREK picks one. A registered driver keeps what is left out."""

    origin: PointLike
    destination: PointLike
    driver_id: str | None = None
    seats: int | None = None
    max_detour_m: float | EllipsisType | None = ...
    approval: bool | None = None
    tags: Iterable[str] | None = None
    requires: Iterable[str] | None = None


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
    trip_id: str | None = None
    parties: int = 0
    approval: bool = False
    tags: tuple[str, ...] = ()
    requires: tuple[str, ...] = ()
