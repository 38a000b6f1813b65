"""Plain frozen values: what callers hand to SHAREK, and what they get back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias
from uuid import UUID

if TYPE_CHECKING:
    import shapely

DEFAULT_SEATS = 3


class Point(NamedTuple):
    """WGS 84 degrees, longitude first."""

    lon: float
    lat: float


PointLike: TypeAlias = "tuple[float, float] | shapely.Point"
DriverStatus: TypeAlias = Literal["available", "booked", "silent", "arrived"]
Progress: TypeAlias = Callable[[str], None]


@dataclass(frozen=True, slots=True)
class Registration:
    """A driver to register. Without an id, SHAREK picks one."""

    origin: PointLike
    destination: PointLike
    driver_id: str | None = None
    seats: int = DEFAULT_SEATS
    max_detour_m: float | None = None


@dataclass(frozen=True, slots=True)
class Report:
    """Where a driver is. `heading` is in degrees clockwise from north."""

    driver_id: str
    location: PointLike
    at: datetime | None = None
    heading: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Driver:
    """A registered driver. `trip_m` is the road length that is left: the paper's DriverTrip."""

    id: str
    location: Point
    destination: Point
    trip_m: float
    seats: int
    max_detour_m: float | None
    heading: float | None
    seen_at: datetime | None
    status: DriverStatus


@dataclass(frozen=True, slots=True, kw_only=True)
class Refusal:
    """A row of a batch that was not written. `index` counts from 0, and `code` is the error's."""

    index: int
    driver_id: str | None
    code: str
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchResult:
    """What became of a batch. `ignored` reports were older than the last; `arrived` drivers are gone."""

    written: int
    refused: tuple[Refusal, ...] = ()
    ignored: tuple[str, ...] = ()
    arrived: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """What a rider asked for. `max_arrival` is the longest time until drop-off."""

    origin: Point
    destination: Point
    max_wait: timedelta
    max_price: Decimal
    max_arrival: timedelta | None = None
    party_size: int = 1
    rider_id: str | None = None
    exclude: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """One driver's wait and price, the legs that make up the price, and where the driver was."""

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

    @property
    def detour_m(self) -> float:
        """How much further the driver goes for this rider."""
        return round(self.pickup_m + self.rider_trip_m + self.return_m - self.driver_trip_m, 2)


NoOfferReason: TypeAlias = Literal[
    "no_route", "no_drivers", "max_wait", "max_arrival", "max_price", "party_size", "max_detour", "excluded"
]
Fate: TypeAlias = Literal["unavailable", "phase_1", "phase_2", "phase_3", "offered"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Phase:
    """The drivers that went into one phase and came out of it, and the time that it took."""

    drivers_in: int
    drivers_out: int
    time: timedelta


@dataclass(frozen=True, slots=True, kw_only=True)
class Explanation:
    """What each of the paper's rules prunes when it is applied to the whole fleet.

    `cases` counts the drivers that Phase III's cases 1 to 4 settled. `fates` has every driver's location
    and what ruled it out. `radius_m` is Phase I's circle.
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
    """The offers that no other beats, soonest first. With none, `reason` names the limit in the way."""

    id: UUID
    request: Request
    offers: tuple[Offer, ...]
    currency: str
    reason: NoOfferReason | None
    work: Work
    explanation: Explanation | None = None


BookingState: TypeAlias = Literal["confirmed", "picked_up", "completed", "cancelled"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    """A taken offer, at the price offered. `wait` is as it stood at the moment of booking."""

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


@dataclass(frozen=True, slots=True, kw_only=True)
class Leg:
    """A shortest path along real roads."""

    line: shapely.LineString
    length_m: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Route:
    """The driver's way to the rider, with the rider, and on to the driver's own destination."""

    pickup: Leg
    ride: Leg
    return_: Leg

    def geojson(self) -> dict[str, Any]:
        """A FeatureCollection of the three legs, with the properties `leg` and `length_m`."""
        legs = {"pickup": self.pickup, "ride": self.ride, "return": self.return_}
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": [list(xy) for xy in leg.line.coords]},
                "properties": {"leg": name, "length_m": leg.length_m},
            }
            for name, leg in legs.items()
        ]
        return {"type": "FeatureCollection", "features": features}


@dataclass(frozen=True, slots=True, kw_only=True)
class Network:
    """The road network in use. `speed_kmh` is None where each road has its own speed.

    `restrictions` and `barriers` count the turn restrictions and the barriers that routes obey.
    `attribution` is the credit that a map of these roads must show.
    """

    source: str
    imported_at: datetime
    vertices: int
    edges: int
    one_way_edges: int
    length_km: float
    speed_kmh: float | None
    mean_hubs: float
    bounds: tuple[float, float, float, float]
    dropped: dict[str, int]
    restrictions: int = 0
    restrictions_passed_over: int = 0
    barriers: int = 0
    barriers_passed_over: int = 0
    no_stopping_edges: int = 0
    attribution: str | None = None


@dataclass(frozen=True, kw_only=True)
class TableColumns:
    """The columns of an edge table to adopt. Those left out are recognised by their usual names.

    A negative or NULL cost closes its direction. Speeds are in km/h. `oneway` has values like yes, no and -1.
    `no_stopping` is true where no rider may get in or out, and is read only if it is named here.
    """

    id: str | None = None
    source: str | None = None
    target: str | None = None
    geometry: str | None = None
    cost: str | None = None
    reverse_cost: str | None = None
    speed: str | None = None
    reverse_speed: str | None = None
    oneway: str | None = None
    no_stopping: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class NetworkChange:
    """A new network. By id, why drivers who do not fit it were unregistered, and why trips are not offered."""

    network: Network
    removed_drivers: dict[str, str]
    cancelled_bookings: tuple[UUID, ...]
    unfit_trips: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The settings kept in the database."""

    price_per_km: Decimal
    currency: str
    max_snap_m: float
    arrival_m: float
    silent_after: timedelta
    clear_after: timedelta
    offer_lifetime: timedelta
