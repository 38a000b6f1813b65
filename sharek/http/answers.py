"""The shapes of the answers, for OpenAPI. `sharek.files.output` makes the answers themselves."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from sharek.model import BookingState, DriverStatus, NoOfferReason


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Point(Answer):
    lon: float = Field(examples=[-30.01])
    lat: float = Field(examples=[40.005])


class Driver(Answer):
    id: str = Field(examples=["d1"])
    location: Point
    destination: Point
    trip_m: float = Field(examples=[2840.5])
    """The road length that is left."""
    seats: int = Field(examples=[3])
    max_detour_m: float | None
    heading: float | None
    seen_at: datetime | None
    status: DriverStatus
    """A driver who has `arrived` has been unregistered."""


class Refusal(Answer):
    index: int
    driver_id: str | None = Field(examples=["d2"])
    code: str = Field(examples=["off_road"])
    message: str


class BatchResult(Answer):
    written: int = Field(examples=[999])
    refused: list[Refusal]
    ignored: list[str]
    """Drivers whose report was older than their last."""
    arrived: list[str]


class Offer(Answer):
    driver_id: str = Field(examples=["d1"])
    wait_s: float = Field(examples=[86.4])
    price: float = Field(examples=[4.52])
    """For pickup_m + 2 * rider_trip_m + return_m - driver_trip_m."""
    pickup_m: float = Field(examples=[1140])
    rider_trip_m: float = Field(examples=[3180])
    return_m: float = Field(examples=[3920])
    driver_trip_m: float = Field(examples=[6900])
    driver_location: Point
    driver_destination: Point
    driver_heading: float | None


class Phase(Answer):
    drivers_in: int
    drivers_out: int
    time_s: float


class Explanation(Answer):
    phases: list[Phase]
    cases: list[int]
    """The drivers that Phase III's cases 1 to 4 settled."""
    radius_m: float
    """Phase I's circle."""
    drivers: list[list[str | float]] = Field(examples=[[["d1", -30.01, 40.005, "phase_2"]]])
    """Each driver's id, longitude, latitude and fate: unavailable, phase_1, phase_2, phase_3 or offered."""


class Match(Answer):
    id: UUID
    offers: list[Offer]
    """Soonest first."""
    currency: str = Field(examples=["USD"])
    reason: NoOfferReason | None
    """With no offer, the limit in the way."""
    explanation: Explanation | None = None


class Booking(Answer):
    id: UUID
    match_id: UUID
    driver_id: str = Field(examples=["d1"])
    rider_id: str | None
    state: BookingState
    price: float = Field(examples=[4.52])
    currency: str = Field(examples=["USD"])
    wait_s: float = Field(examples=[86.4])
    confirmed_at: datetime
    picked_up_at: datetime | None
    completed_at: datetime | None
    cancelled_at: datetime | None
    cancel_reason: str | None


class Network(Answer):
    source: str = Field(examples=["city.osm.pbf"])
    imported_at: datetime
    vertices: int
    edges: int
    one_way_edges: int
    length_km: float
    speed_kmh: float | None
    """Null where each road has its own."""
    mean_hubs: float
    bounds: list[float]
    """West, south, east and north."""
    dropped: dict[str, int]
    restrictions: int
    """How many turn restrictions routes obey."""
    restrictions_passed_over: int
    barriers: int
    """How many barriers stop cars."""
    barriers_passed_over: int
    no_stopping_edges: int
    attribution: str | None = Field(examples=["© OpenStreetMap contributors"])
    """The credit that a map of these roads must show."""


class Settings(Answer):
    price_per_km: float = Field(examples=[1])
    currency: str = Field(examples=["USD"])
    max_snap_m: float
    arrival_m: float
    silent_after_s: float
    clear_after_s: float
    offer_lifetime_s: float


class Feature(Answer):
    type: Literal["Feature"]
    geometry: dict[str, Any] = Field(
        examples=[{"type": "LineString", "coordinates": [[-30.01, 40.005], [-30, 40.006]]}]
    )
    properties: dict[str, Any] = Field(examples=[{"leg": "pickup", "length_m": 1140}])


class FeatureCollection(Answer):
    type: Literal["FeatureCollection"]
    features: list[Feature]


class Health(Answer):
    status: Literal["ok"] = Field(examples=["ok"])
