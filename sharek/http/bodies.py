"""What the routes may be sent: in the path, the query and the body."""

from typing import Annotated
from urllib.parse import unquote
from uuid import UUID

from fastapi import Path, Query
from pydantic import AfterValidator, AwareDatetime, Field

from sharek import checks
from sharek.http.dates import Day, Moment
from sharek.http.examples import AN_ID, EXAMPLES, HERE, THERE
from sharek.http.fields import Body, Id, PageSize, PointBody, Rows, Seats, with_fields
from sharek.model import DEFAULT_SEATS, BookingState, Registration, Request
from sharek.model.declared import declared

IdInPath = Annotated[str, Path(examples=["d1"]), AfterValidator(lambda sent: checks.identifier(unquote(sent), "id"))]
UuidInPath = Annotated[UUID, Path(examples=[AN_ID])]
Fastest = Annotated[bool, Query(description="Follow the roads that the times do, and not those that the price does.")]
Exact = Annotated[bool, Query(description="Show other people's places exactly: for the operator and the driver.")]


@with_fields(field for field in declared(Registration) if field.name != "driver_id")
class DriverBody(Body):
    """A registered driver keeps what is left out. Null lifts `max_detour_m`."""

    seats: Seats = Field(DEFAULT_SEATS, description="Free seats.")


@with_fields(declared(Request))
class MatchBody(Body):
    explain: bool = Field(False, strict=True, description="Survey the whole fleet, which takes far longer.")


class RunChoice(Body):
    on: Day | None = Field(
        None, description="The local date of the run's departure, or of the standing request's time."
    )


class LocationBody(PointBody):
    at: AwareDatetime | None = Field(None, description="A report that is older than the last is ignored.")
    heading: float | None = Field(
        None, strict=True, le=360, description="Degrees clockwise from north. A negative one means none."
    )


class ReportBody(LocationBody):
    driver_id: Id = Field(examples=EXAMPLES["driver_id"])


class LocationsBody(Body):
    reports: Rows[ReportBody]


class DriveQuery(Body):
    origin_lon: float = Field(ge=-180, le=180, examples=[HERE["lon"]])
    origin_lat: float = Field(ge=-90, le=90, examples=[HERE["lat"]])
    destination_lon: float = Field(ge=-180, le=180, examples=[THERE["lon"]])
    destination_lat: float = Field(ge=-90, le=90, examples=[THERE["lat"]])
    leave_at: Moment | None = Field(None, description="Default: now.", examples=["2036-03-07T06:30:00Z"])


class BookingBody(Body):
    match_id: UUID = Field(examples=[AN_ID])
    driver_id: Id = Field(examples=EXAMPLES["driver_id"])


class BookingFilters(Body):
    rider_id: str | None = Field(None, examples=["r1"])
    driver_id: str | None = None
    trip_id: str | None = None
    request_id: str | None = None
    states: list[BookingState] | None = Field(None, description="May be repeated.")
    since: Moment | None = Field(None, description="The earliest `ready_at`.")
    until: Moment | None = Field(None, description="Only those whose `ready_at` is before this.")
    after: UUID | None = Field(None, description="The last id of the page before.")
    limit: PageSize = 100


class SeriesBody(Body):
    trip_id: Id = Field(examples=EXAMPLES["trip_id"])


class CancelBody(Body):
    reason: Id | None = Field(None, examples=["The rider's plans changed"])
    by_driver: bool = Field(False, strict=True, description="Not by the rider. A series' date is then open again.")


class ErasureBody(Body):
    cancel: bool = Field(False, strict=True, description="Cancel the person's live bookings first.")
