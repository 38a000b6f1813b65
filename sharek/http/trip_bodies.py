"""What the routes of planned trips may be sent."""

from datetime import timedelta
from typing import Annotated, Any

from pydantic import Field

from sharek import checks, limits
from sharek.fleet.edits import moved_to
from sharek.http.bodies import Approval, Body, Detour, DriverBody, Id, PointBody, Rows, Seats, Skip, Tags, Weekdays
from sharek.http.dates import Day, LocalTime, beside, in_zone, on_clock
from sharek.model import Trip, TripPlan

Flex = Annotated[
    float,
    Field(strict=True, ge=0, le=limits.MAX_FLEX.total_seconds(), description="How much later the driver may leave."),
]


class TripBody(DriverBody):
    depart_at: LocalTime = Field(description="By the clock of `time_zone`. A one-off trip may give an offset instead.")
    time_zone: str | None = Field(None, description="A name from the IANA database.", examples=["Europe/Rome"])
    trip_id: Id | None = Field(None, examples=["t1"])
    driver_id: Id | None = Field(None, description="Without one, the trip's id is the driver's.")
    arrive_by: LocalTime | None = Field(
        None, description="The driver's deadline, by the same clock.", examples=["2036-03-07T08:00"]
    )
    flex_s: Flex | None = Field(None, description="Default: 0, or the whole time until `arrive_by`.")
    weekdays: Weekdays | None = Field(None, description="Without them, the trip happens once.")
    until: Day | None = Field(None, description="A weekly trip's last date.", examples=["2036-06-30"])
    skip: Skip = Field([])

    def plan(self) -> TripPlan:
        depart_at = on_clock(self.depart_at, "depart_at", self.time_zone, is_weekly=bool(self.weekdays))
        return TripPlan(
            origin=self.origin.point(),
            destination=self.destination.point(),
            depart_at=depart_at,
            arrive_by=beside(depart_at, self.arrive_by),
            flex=None if self.flex_s is None else timedelta(seconds=self.flex_s),
            approval=bool(self.approval),
            tags=self.tags or (),
            requires=self.requires or (),
            **self.model_dump(include={"trip_id", "driver_id", "weekdays", "until", "skip", "seats", "max_detour_m"}),
        )


class TripChangesBody(Body):
    """Only what is sent changes. A null takes `weekdays`, `until`, `arrive_by`, `flex_s` or `max_detour_m` away."""

    origin: PointBody | None = None
    destination: PointBody | None = None
    depart_at: LocalTime | None = Field(None, description="By the clock of `time_zone`, or else of the trip's zone.")
    time_zone: str | None = Field(None, description="Sent alone, it keeps the time on the clock.")
    arrive_by: LocalTime | None = None
    driver_id: Id | None = None
    flex_s: Flex | None = None
    weekdays: Weekdays | None = None
    until: Day | None = None
    skip: Skip | None = None
    seats: Seats | None = Field(None, examples=[2])
    max_detour_m: Detour | None = None
    approval: Approval | None = None
    tags: Tags | None = None
    requires: Tags | None = None

    def changes(self, trip: Trip) -> dict[str, Any]:
        """For `trips.change`, which refuses the other nulls."""
        sent = self.arguments(self.model_fields_set - {"time_zone"})
        zone = checks.time_zone(self.time_zone) if "time_zone" in self.model_fields_set else None
        if self.depart_at:
            sent["depart_at"] = in_zone(self.depart_at, zone or checks.time_zone(trip.time_zone), "depart_at")
        elif zone:
            sent = moved_to(trip, zone) | sent
        if self.arrive_by:
            sent["arrive_by"] = beside(sent.get("depart_at") or trip.depart_at, self.arrive_by)
        return sent


class TripsBody(Body):
    trips: Rows[TripBody]
    skip_bad: bool = Field(False, strict=True, description="List the bad trips in the answer, and plan the rest.")
