"""Planned trips, and the stops of a run."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, TypeAlias, TypedDict
from uuid import UUID

from sharek import checks
from sharek.model.drivers import DEFAULT_SEATS
from sharek.model.places import Leg, line_feature
from sharek.model.terms import APPROVAL_MEANS, DETOUR_MEANS, Place, Requires, Skip, Tags, Until, Weekdays
from sharek.point import Point, PointLike

StopKind: TypeAlias = Literal["start", "pickup", "drop_off", "destination"]


@dataclass(frozen=True, slots=True)
class TripPlan:
    """A trip to plan: the arguments of `trips.plan`."""

    origin: Place
    destination: Place
    _: KW_ONLY
    depart_at: Annotated[datetime, checks.moment_ahead, "The first departure."]
    driver_id: Annotated[str | None, checks.identifier, "The driver. Without one, that is the trip's id."] = None
    trip_id: Annotated[str | None, checks.identifier] = None
    flex: Annotated[
        timedelta | None, checks.flex, "How much later it may leave. Without one, not at all, or until `arrive_by`."
    ] = None
    weekdays: Weekdays = None
    until: Until = None
    skip: Skip = ()
    seats: Annotated[int, checks.seats, "Free seats."] = DEFAULT_SEATS
    max_detour_m: Annotated[float | None, checks.detour_m, DETOUR_MEANS] = None
    approval: Annotated[bool, checks.flag, APPROVAL_MEANS] = False
    arrive_by: Annotated[datetime | None, checks.moment_ahead, "The driver's own deadline."] = None
    tags: Tags = ()
    requires: Requires = ()


class TripChanges(TypedDict, total=False):
    """The keyword arguments of `trips.change`."""

    origin: PointLike
    destination: PointLike
    depart_at: datetime
    driver_id: str
    flex: timedelta | None
    weekdays: Iterable[str] | None
    until: date | None
    skip: Iterable[date]
    seats: int
    max_detour_m: float | None
    approval: bool
    arrive_by: datetime | None
    tags: Iterable[str]
    requires: Iterable[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Trip:
    """A planned trip. It happens once if `weekdays` is empty. `depart_at` and `arrive_by` are in its `time_zone`.

    One with a `problem` is not offered: the server lacks its zone, or it is off the network and has no `trip_m`.
    Nor is one with a `shift_id`, which is a car of a seating.
    """

    id: str
    driver_id: str
    origin: Point
    destination: Point
    depart_at: datetime
    time_zone: str
    flex: timedelta
    weekdays: tuple[str, ...]
    until: date | None
    skip: tuple[date, ...]
    seats: int
    max_detour_m: float | None
    trip_m: float | None
    problem: str | None
    approval: bool
    arrive_by: datetime | None
    tags: tuple[str, ...]
    requires: tuple[str, ...]
    shift_id: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Stop:
    """`at` is an estimate, and `due_at` a promise or the driver's deadline. `on_board` counts the riders after it.

    In an offer, the two stops of the rider who asked are `is_own`. The others are rough, and name no booking.
    """

    kind: StopKind
    location: Point
    at: datetime
    on_board: int
    booking_id: UUID | None = None
    rider_id: str | None = None
    due_at: datetime | None = None
    is_own: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Itinerary:
    """What is left of a run, from its start to its destination. `route` follows the fastest roads, as the times do."""

    run_id: UUID
    driver_id: str
    trip_id: str | None
    run_date: date | None
    stops: tuple[Stop, ...]
    route: Leg

    def geojson(self) -> dict[str, Any]:
        """A FeatureCollection of the line, and then of the stops."""
        stops = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": list(stop.location)},
                "properties": {
                    "kind": stop.kind,
                    "at": stop.at.isoformat(),
                    "due_at": stop.due_at and stop.due_at.isoformat(),
                    "on_board": stop.on_board,
                    "booking_id": stop.booking_id and str(stop.booking_id),
                    "rider_id": stop.rider_id,
                },
            }
            for stop in self.stops
        ]
        return {"type": "FeatureCollection", "features": [line_feature(self.route, kind="route"), *stops]}
