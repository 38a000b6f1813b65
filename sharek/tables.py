"""SQLAlchemy models of the public tables, for reading and for joins with your own. Write through `Sharek`.

They have their own metadata, so your migrations never see them.
"""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, ClassVar
from uuid import UUID

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import BigInteger, Date, DateTime, Double, ForeignKey, ForeignKeyConstraint, MetaData, Text
from sqlalchemy.dialects.postgresql import ARRAY, INTERVAL, JSONB
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

__all__ = [
    "BookingRow",
    "CalendarRow",
    "EdgeRow",
    "EventRow",
    "FleetRow",
    "LedgerRow",
    "MatchRow",
    "NetworkRow",
    "OfferRow",
    "SettingsRow",
    "SheetRow",
    "ShiftRow",
    "StandingRequestRow",
    "StopRow",
    "TrafficRow",
    "TripRow",
    "include_name",
]

_Point = Annotated[WKBElement, mapped_column(Geometry("POINT", 4326, spatial_index=False, nullable=False))]
_ErasablePoint = Annotated[WKBElement | None, mapped_column(Geometry("POINT", 4326, spatial_index=False))]
_Words = Annotated[list[str], mapped_column(ARRAY(Text))]
_Days = Annotated[list[date], mapped_column(ARRAY(Date))]


def include_name(name: str | None, type_: str, parent_names: object) -> bool:
    """For Alembic's `context.configure`: hides SHAREK's schema and PostGIS's own table from autogenerate."""
    return (type_, name) not in (("schema", "sharek"), ("table", "spatial_ref_sys"))


class _Base(DeclarativeBase):
    metadata = MetaData(schema="sharek")
    type_annotation_map: ClassVar = {
        str: Text,
        float: Double,
        timedelta: INTERVAL,
        datetime: DateTime(timezone=True),
    }


class _CarTerms:
    seats: Mapped[int]
    max_detour_m: Mapped[float | None]
    approval: Mapped[bool]
    tags: Mapped[_Words]
    requires: Mapped[_Words]


class _RiderTerms:
    rider_id: Mapped[str | None]
    max_wait: Mapped[timedelta]
    max_price: Mapped[Decimal]
    max_arrival: Mapped[timedelta | None]
    max_delay: Mapped[timedelta | None]
    party_size: Mapped[int]
    tags: Mapped[_Words]
    requires: Mapped[_Words]


class _Schedule:
    origin: Mapped[_Point]
    destination: Mapped[_Point]
    arrive_by: Mapped[datetime | None] = mapped_column(DateTime(timezone=False))
    time_zone: Mapped[str]
    weekdays: Mapped[_Words]
    until: Mapped[date | None]
    skip: Mapped[_Days]
    trip_m: Mapped[float | None]
    problem: Mapped[str | None]


class FleetRow(_CarTerms, _Base):
    """The view of the registered drivers."""

    __tablename__ = "fleet"

    id: Mapped[str] = mapped_column(primary_key=True)
    location: Mapped[_Point]
    destination: Mapped[_Point]
    trip_m: Mapped[float]
    heading: Mapped[float | None]
    seen_at: Mapped[datetime | None]
    status: Mapped[str]
    run_id: Mapped[UUID]
    trip_id: Mapped[str | None]
    parties: Mapped[int]


class TripRow(_CarTerms, _Schedule, _Base):
    """The view of the planned trips. `depart_at` and `arrive_by` are on the clock of `time_zone`."""

    __tablename__ = "trips"

    id: Mapped[str] = mapped_column(primary_key=True)
    driver_id: Mapped[str]
    depart_at: Mapped[datetime] = mapped_column(DateTime(timezone=False))
    flex: Mapped[timedelta]
    shift_id: Mapped[str | None]


class StandingRequestRow(_RiderTerms, _Schedule, _Base):
    """The view of the standing requests. `ready_at` and `arrive_by` are on the clock of `time_zone`."""

    __tablename__ = "standing_requests"

    id: Mapped[str] = mapped_column(primary_key=True)
    ready_at: Mapped[datetime | None] = mapped_column(DateTime(timezone=False))
    exclude: Mapped[_Words]
    trip_ids: Mapped[_Words]
    declined_by: Mapped[_Words]
    booked_dates: Mapped[_Days]
    open_dates: Mapped[_Days]
    unmatched_dates: Mapped[_Days]


class ShiftRow(_Base):
    """The view of the shifts, with what is booked for each."""

    __tablename__ = "shifts"

    id: Mapped[str] = mapped_column(primary_key=True)
    person_id: Mapped[str]
    home: Mapped[_Point]
    work: Mapped[_Point]
    role: Mapped[str]
    day: Mapped[date]
    arrive_by: Mapped[datetime]
    leave_at: Mapped[datetime]
    time_zone: Mapped[str]
    seats: Mapped[int]
    max_wait: Mapped[timedelta]
    max_delay: Mapped[timedelta]
    max_detour_m: Mapped[float | None]
    tags: Mapped[_Words]
    requires: Mapped[_Words]
    note: Mapped[str | None]
    alone_m: Mapped[float | None]
    problem: Mapped[str | None]
    state: Mapped[str]
    reason: Mapped[str | None]
    in_driver_id: Mapped[str | None]
    out_driver_id: Mapped[str | None]
    in_trip_id: Mapped[str | None]
    out_trip_id: Mapped[str | None]
    in_at: Mapped[datetime | None]
    out_at: Mapped[datetime | None]
    driven_m: Mapped[float | None]
    fare: Mapped[Decimal | None]
    currency: Mapped[str | None]


class SheetRow(_Base):
    """The view of the stops of seatings' cars."""

    __tablename__ = "sheets"

    trip_id: Mapped[str] = mapped_column(primary_key=True)
    place: Mapped[int] = mapped_column(primary_key=True)
    driver_id: Mapped[str]
    way: Mapped[str]
    day: Mapped[date]
    time_zone: Mapped[str]
    kind: Mapped[str]
    at: Mapped[datetime]
    booking_id: Mapped[UUID | None]
    rider_id: Mapped[str | None]
    location: Mapped[_Point]
    note: Mapped[str | None]
    shift_id: Mapped[str]


class LedgerRow(_Base):
    """The view of what the seatings come to, by date and person."""

    __tablename__ = "ledger"

    day: Mapped[date] = mapped_column(primary_key=True)
    person_id: Mapped[str | None] = mapped_column(primary_key=True, nullable=True)
    currency: Mapped[str] = mapped_column(primary_key=True)
    shifts: Mapped[int]
    unserved: Mapped[int]
    cars: Mapped[int]
    rides: Mapped[int]
    driven_m: Mapped[float]
    cars_alone: Mapped[int]
    alone_m: Mapped[float]
    co2_kg: Mapped[float]
    co2_saved_kg: Mapped[float]
    owes: Mapped[Decimal]
    is_owed: Mapped[Decimal]
    balance: Mapped[Decimal]


class CalendarRow(_Base):
    """The view of each person's rides and drives."""

    __tablename__ = "calendar"

    person_id: Mapped[str]
    id: Mapped[UUID] = mapped_column(primary_key=True)
    kind: Mapped[str]
    way: Mapped[str | None]
    status: Mapped[str]
    sequence: Mapped[int]
    changed_at: Mapped[datetime]
    starts_at: Mapped[datetime]
    ends_at: Mapped[datetime | None]
    with_ids: Mapped[_Words]
    location: Mapped[_ErasablePoint]


class StopRow(_Base):
    """The view of what is left of each booked run."""

    __tablename__ = "stops"

    run_id: Mapped[UUID] = mapped_column(primary_key=True)
    driver_id: Mapped[str]
    trip_id: Mapped[str | None]
    run_date: Mapped[date | None]
    place: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    booking_id: Mapped[UUID | None]
    location: Mapped[_Point]
    at: Mapped[datetime]
    due_at: Mapped[datetime | None]
    on_board: Mapped[int]


class MatchRow(_RiderTerms, _Base):
    __tablename__ = "match_log"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    requested_at: Mapped[datetime]
    origin: Mapped[_Point]
    destination: Mapped[_Point]
    currency: Mapped[str]
    price_per_km: Mapped[Decimal]
    rider_trip_m: Mapped[float | None]
    offers: Mapped[int]
    reason: Mapped[str | None]
    fleet_size: Mapped[int | None]
    phase_1_kept: Mapped[int]
    phase_2_kept: Mapped[int]
    rings: Mapped[int]
    snap_time: Mapped[timedelta]
    phase_1_time: Mapped[timedelta]
    phase_2_time: Mapped[timedelta]
    phase_3_time: Mapped[timedelta]
    simulation: Mapped[UUID | None]
    ready_at: Mapped[datetime | None]
    arrive_by: Mapped[datetime | None]
    skyline: Mapped[bool]
    is_truncated: Mapped[bool]


class OfferRow(_Base):
    __tablename__ = "offer_log"

    match_id: Mapped[UUID] = mapped_column(ForeignKey(MatchRow.id), primary_key=True)
    driver_id: Mapped[str] = mapped_column(primary_key=True)
    wait: Mapped[timedelta]
    price: Mapped[Decimal]
    pickup_m: Mapped[float]
    return_m: Mapped[float]
    driver_trip_m: Mapped[float]
    detour_m: Mapped[float]
    driver_location: Mapped[_Point]
    driver_destination: Mapped[_Point]
    driver_heading: Mapped[float | None]
    run_id: Mapped[UUID | None]
    trip_id: Mapped[str | None]
    run_date: Mapped[date | None]
    depart_at: Mapped[datetime | None]
    pickup_at: Mapped[datetime | None]
    arrive_at: Mapped[datetime | None]
    ride_m: Mapped[float | None]
    shared_with: Mapped[int]

    match: Mapped[MatchRow] = relationship(viewonly=True)


class BookingRow(_RiderTerms, _Base):
    __tablename__ = "booking"
    __table_args__ = (ForeignKeyConstraint(["match_id", "driver_id"], [OfferRow.match_id, OfferRow.driver_id]),)

    id: Mapped[UUID] = mapped_column(primary_key=True)
    match_id: Mapped[UUID | None]
    driver_id: Mapped[str | None]
    idempotency_key: Mapped[str | None]
    state: Mapped[str]
    price: Mapped[Decimal]
    currency: Mapped[str]
    wait: Mapped[timedelta]
    confirmed_at: Mapped[datetime]
    picked_up_at: Mapped[datetime | None]
    completed_at: Mapped[datetime | None]
    cancelled_at: Mapped[datetime | None]
    cancel_reason: Mapped[str | None]
    run_id: Mapped[UUID]
    trip_id: Mapped[str | None]
    run_date: Mapped[date | None]
    is_shared: Mapped[bool]
    pickup_by: Mapped[datetime | None]
    arrive_by: Mapped[datetime | None]
    detour_m: Mapped[float]
    ready_at: Mapped[datetime]
    request_id: Mapped[str | None]
    request_date: Mapped[date | None]
    origin: Mapped[_ErasablePoint]
    destination: Mapped[_ErasablePoint]
    rider_trip_m: Mapped[float]
    deadline: Mapped[datetime | None]
    is_by_deadline: Mapped[bool]
    simulation: Mapped[UUID | None]
    cancelled_by: Mapped[str | None]
    is_presumed: Mapped[bool]
    shift_id: Mapped[str | None]

    offer: Mapped[OfferRow | None] = relationship(viewonly=True)


class EventRow(_Base):
    """The view of the events. Ask for those after a position, which leaves out any that have none yet."""

    __tablename__ = "events"

    position: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    kind: Mapped[str]
    at: Mapped[datetime]
    booking_id: Mapped[UUID | None]
    request_id: Mapped[str | None]
    driver_id: Mapped[str | None]
    rider_id: Mapped[str | None]
    trip_id: Mapped[str | None]
    run_date: Mapped[date | None]
    reason: Mapped[str | None]
    pickup_at: Mapped[datetime | None]
    depart_at: Mapped[datetime | None]
    arrive_at: Mapped[datetime | None]
    cancelled_by: Mapped[str | None]
    shift_id: Mapped[str | None]


class EdgeRow(_Base):
    __tablename__ = "edge"

    id: Mapped[int] = mapped_column(primary_key=True)
    source: Mapped[int]
    target: Mapped[int]
    length_cm: Mapped[int]
    forward_cm: Mapped[int | None]
    backward_cm: Mapped[int | None]
    forward_ms: Mapped[int | None]
    backward_ms: Mapped[int | None]
    no_stopping: Mapped[bool]
    restrictions: Mapped[list[dict[str, Any]] | None] = mapped_column(JSONB)
    geom: Mapped[WKBElement] = mapped_column(Geometry("LINESTRING", 4326, spatial_index=False, nullable=False))


class NetworkRow(_Base):
    __tablename__ = "network"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    speed_kmh: Mapped[float | None]
    source: Mapped[str]
    imported_at: Mapped[datetime]
    is_demo: Mapped[bool]
    vertices: Mapped[int]
    edges: Mapped[int]
    one_way_edges: Mapped[int]
    length_km: Mapped[float]
    mean_hubs: Mapped[float]
    bounds: Mapped[list[float]] = mapped_column(ARRAY(Double))
    dropped: Mapped[dict[str, Any]] = mapped_column(JSONB)
    restrictions: Mapped[int]
    restrictions_passed_over: Mapped[int]
    barriers: Mapped[int]
    barriers_passed_over: Mapped[int]
    no_stopping_edges: Mapped[int]
    attribution: Mapped[str | None]
    junction_delay: Mapped[timedelta]
    only_row: Mapped[bool]


class SettingsRow(_Base):
    __tablename__ = "settings"

    price_per_km: Mapped[Decimal]
    currency: Mapped[str]
    currency_digits: Mapped[int]
    max_snap_m: Mapped[float]
    arrival_m: Mapped[float]
    silent_after: Mapped[timedelta]
    clear_after: Mapped[timedelta]
    offer_lifetime: Mapped[timedelta]
    overdue_after: Mapped[timedelta]
    answer_within: Mapped[timedelta]
    one_ride_at_a_time: Mapped[bool]
    stop_time: Mapped[timedelta]
    horizon: Mapped[int]
    margin: Mapped[float | None]
    turn_km: Mapped[float]
    notice: Mapped[timedelta]
    co2_g_per_km: Mapped[float]
    only_row: Mapped[bool] = mapped_column(primary_key=True)


class TrafficRow(_Base):
    """The view of the traffic in each hour of the week."""

    __tablename__ = "traffic"

    weekday: Mapped[str] = mapped_column(primary_key=True)
    hour: Mapped[int] = mapped_column(primary_key=True)
    factor: Mapped[float]
    time_zone: Mapped[str | None]
