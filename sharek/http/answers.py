"""The shapes of the answers, for OpenAPI. `sharek.files.output` makes the answers themselves."""

from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from sharek.model import BookingState, DriverStatus, EventKind, NoOfferReason, StopKind

_LINE = {"type": "LineString", "coordinates": [[-30.01, 40.005], [-30, 40.006]]}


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
    trip_id: str | None
    """The planned trip that it started."""
    parties: int
    """How many are booked."""
    approval: bool
    tags: list[str]
    requires: list[str]


class Trip(Answer):
    id: str = Field(examples=["t1"])
    driver_id: str = Field(examples=["d1"])
    origin: Point
    destination: Point
    depart_at: datetime = Field(examples=["2036-03-07T07:30:00+01:00"])
    """On the trip's first date, by its own clock."""
    time_zone: str = Field(examples=["Europe/Rome"])
    flex_s: float = Field(examples=[600])
    weekdays: list[str] = Field(examples=[["mon", "fri"]])
    """Empty for a trip that happens once."""
    until: date | None
    skip: list[date]
    seats: int = Field(examples=[3])
    max_detour_m: float | None
    trip_m: float | None = Field(examples=[2840.5])
    problem: str | None
    """Why the trip is not offered: it does not fit the road network, or its time zone is unknown."""
    approval: bool
    arrive_by: datetime | None
    """The driver's deadline for `depart_at`."""
    tags: list[str]
    requires: list[str]


class Stop(Answer):
    kind: StopKind
    location: Point
    at: datetime
    """An estimate."""
    on_board: int
    """The riders in the car after this stop."""
    booking_id: UUID | None
    rider_id: str | None
    due_at: datetime | None
    """The latest time that was promised, or the driver's deadline."""
    is_own: bool
    """In an offer, whether it is the pickup or the drop-off of the rider who asked."""


class Leg(Answer):
    line: dict[str, Any] = Field(examples=[_LINE])
    length_m: float = Field(examples=[2840.5])


class Itinerary(Answer):
    run_id: UUID
    driver_id: str = Field(examples=["d1"])
    trip_id: str | None
    run_date: date | None
    stops: list[Stop]
    route: Leg
    """Along the fastest roads, as the times are."""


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
    """For rider_trip_m, and the detour: pickup_m + ride_m + return_m - driver_trip_m, or else 0."""
    pickup_m: float = Field(examples=[1140])
    rider_trip_m: float = Field(examples=[3180])
    return_m: float = Field(examples=[3920])
    driver_trip_m: float = Field(examples=[6900])
    driver_location: Point
    """Rounded to about 500 m, as the destination is."""
    driver_destination: Point
    driver_heading: float | None
    ride_m: float | None = Field(examples=[3180])
    """From pickup to drop-off, by way of other riders' stops."""
    ride_time_s: float | None = Field(examples=[318])
    shared_with: int
    """How many other people are on board during the ride."""
    run_id: UUID | None
    trip_id: str | None
    run_date: date | None
    """The local date on which a planned trip departs."""
    depart_at: datetime | None
    pickup_at: datetime | None
    arrive_at: datetime | None
    stops: list[Stop]
    """Where others are booked, the run's stops with this rider's two. The others are rough, and name no booking."""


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
    """Each driver's id, rough longitude and latitude, and fate: unavailable, phase_1, phase_2, phase_3 or offered."""


class Match(Answer):
    id: UUID
    offers: list[Offer]
    """Soonest first."""
    currency: str = Field(examples=["USD"])
    reason: NoOfferReason | None
    """With no offer, the limit in the way."""
    is_truncated: bool
    """Whether there were more offers than a match without the skyline returns."""
    explanation: Explanation | None = None


class Booking(Answer):
    id: UUID
    match_id: UUID | None
    """Null for a date of a series, and once the rider is erased."""
    driver_id: str | None = Field(examples=["d1"])
    """Null once the driver is erased."""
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
    run_id: UUID | None
    trip_id: str | None
    run_date: date | None
    pickup_by: datetime | None
    """Promised."""
    arrive_by: datetime | None
    """Promised."""
    pickup_at: datetime | None
    """The present estimate, or when it happened."""
    arrive_at: datetime | None
    """The present estimate, or when it happened."""
    origin: Point | None
    """Null once the rider is erased."""
    destination: Point | None
    party_size: int = Field(examples=[1])
    ready_at: datetime
    """When the rider must be at the origin."""
    answer_by: datetime | None
    """When it lapses, while it is requested."""
    request_id: str | None
    """The standing request that it was booked for."""
    request_date: date | None


class StandingRequest(Answer):
    id: str = Field(examples=["q1"])
    rider_id: str | None
    origin: Point
    destination: Point
    ready_at: datetime | None
    """On the request's first date, by its own clock."""
    arrive_by: datetime | None
    time_zone: str = Field(examples=["Europe/Rome"])
    weekdays: list[str] = Field(examples=[["mon", "fri"]])
    """Empty for a request for one date."""
    until: date | None
    skip: list[date]
    max_wait_s: float = Field(examples=[600])
    max_price: float = Field(examples=[5])
    max_arrival_s: float | None
    max_delay_s: float | None
    party_size: int = Field(examples=[1])
    exclude: list[str]
    tags: list[str]
    requires: list[str]
    trip_m: float | None = Field(examples=[2840.5])
    problem: str | None
    """Why it gets no offers: it does not fit the road network, or its time zone is unknown."""
    trip_ids: list[str]
    """The trips whose later dates upkeep books."""
    declined_by: list[str]
    booked_dates: list[date]
    open_dates: list[date]
    """Those within the horizon that are not past, skipped or booked."""


class StandingOffer(Answer):
    request_id: str = Field(examples=["q1"])
    rider_id: str | None
    trip_id: str = Field(examples=["t1"])
    driver_id: str = Field(examples=["d1"])
    dates: list[date]
    wait_s: float = Field(examples=[86.4])
    """The longest of any date, as the price and the detour are the highest."""
    price: float = Field(examples=[4.52])
    detour_m: float = Field(examples=[1340])


class Series(Answer):
    bookings: list[Booking]
    unserved: dict[str, str] = Field(examples=[{"2036-03-14": "no_run"}])
    """The other open dates, each with what was in the way."""


class Event(Answer):
    position: int = Field(examples=[1042])
    """Send the last that you have dealt with as `after`."""
    kind: EventKind
    at: datetime
    booking_id: UUID | None
    request_id: str | None
    driver_id: str | None = Field(examples=["d1"])
    rider_id: str | None
    trip_id: str | None
    run_date: date | None
    reason: str | None
    """A cancellation's, or the promise that a late ride will miss."""
    pickup_at: datetime | None
    """The time of the pickup to tell the rider."""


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
    junction_delay_s: float


class Settings(Answer):
    price_per_km: float = Field(examples=[1])
    currency: str = Field(examples=["USD"])
    max_snap_m: float
    arrival_m: float
    silent_after_s: float
    clear_after_s: float
    offer_lifetime_s: float
    overdue_after_s: float
    answer_within_s: float
    one_ride_at_a_time: bool
    stop_time_s: float
    horizon: int
    margin: float
    """A deadline counts as sooner by this share of its direct drive."""


class Traffic(Answer):
    time_zone: str | None = Field(examples=["Europe/Rome"])
    factors: dict[str, list[float]]
    """For mon to sun, and each hour from 00:00: how many seconds a second of free driving takes."""


class Drive(Answer):
    length_m: float = Field(examples=[2840.5])
    """By the shortest roads."""
    duration_s: float = Field(examples=[412.3])
    """By the fastest."""
    arrive_at: datetime


class Upkeep(Answer):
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


class Erasure(Answer):
    matches: int
    offers: int
    cancelled_bookings: list[UUID]


class Departure(Answer):
    trip_id: str = Field(examples=["t1"])
    run_date: date
    origin: Point
    destination: Point


class Departures(Answer):
    runs: list[Departure]
    next_at: datetime | None
    """If there is no run, the first departure after that hour."""


class Feature(Answer):
    type: Literal["Feature"]
    geometry: dict[str, Any] = Field(examples=[_LINE])
    properties: dict[str, Any] = Field(examples=[{"leg": "pickup", "length_m": 1140}])


class FeatureCollection(Answer):
    type: Literal["FeatureCollection"]
    features: list[Feature]


class Health(Answer):
    status: Literal["ok"] = Field(examples=["ok"])
