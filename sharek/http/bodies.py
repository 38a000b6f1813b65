"""What requests may hold. An unknown field is refused, so that a misspelt limit is never ignored."""

from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from typing import Annotated, Any, TypeVar
from urllib.parse import unquote
from uuid import UUID

from fastapi import Path, Query
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, WithJsonSchema, WrapValidator

from sharek import checks, limits
from sharek.http.dates import Day, Moment
from sharek.model import DEFAULT_SEATS, Point

_EXAMPLE_ID = "01a29771-99ed-7e3f-a713-6e927879796e"
_HERE, _THERE = {"lon": -30.01, "lat": 40.005}, {"lon": -29.985, "lat": 40.012}

_Row = TypeVar("_Row")
# The route validates each row, so that a bad one is refused alone. With SkipValidation, pydantic 2.7 loses their name.
Rows = Annotated[list[Annotated[_Row, WrapValidator(lambda row, _: row)]], Field(max_length=limits.MAX_HTTP_BATCH)]
Id = Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_CHARS, examples=["d1"])]
IdInPath = Annotated[str, Path(examples=["d1"]), AfterValidator(lambda sent: checks.identifier(unquote(sent), "id"))]
UuidInPath = Annotated[UUID, Path(examples=[_EXAMPLE_ID])]
Fastest = Annotated[bool, Query(description="Follow the roads that the times do, and not those that the price does.")]
Exact = Annotated[bool, Query(description="Show other people's places exactly: for the operator and the driver.")]
Seconds = Annotated[float, Field(strict=True, ge=0, le=limits.MAX_WAIT.total_seconds())]
Seats = Annotated[int, Field(strict=True, ge=0, le=limits.MAX_SEATS, description="Free seats.")]
Detour = Annotated[float, Field(strict=True, ge=0, le=limits.MAX_DETOUR_M)]
Weekdays = Annotated[list[Annotated[str, AfterValidator(checks.weekday)]], Field(examples=[["mon", "fri"]])]
Skip = Annotated[list[Day], Field(max_length=limits.MAX_SKIPPED, examples=[["2036-04-14"]])]
Approval = Annotated[bool, Field(strict=True, description="Bookings wait for the driver to accept them.")]
Price = Annotated[
    Decimal, WithJsonSchema({"type": "number", "minimum": 0, "maximum": int(limits.MAX_PRICE), "examples": [5]})
]
PartySize = Annotated[int, Field(strict=True, ge=1, le=limits.MAX_SEATS)]
Exclude = Annotated[list[Id], Field(max_length=limits.MAX_EXCLUDED, description="Drivers not to offer.")]
Tags = Annotated[
    list[Annotated[str, Field(min_length=1, max_length=limits.MAX_TAG_CHARS)]],
    Field(max_length=limits.MAX_TAGS, description="Each side must have all the `tags` that the other `requires`."),
]


def _degrees(most: int, example: float) -> Any:
    """The service checks the range, and says whether longitude and latitude look swapped."""
    return Field(strict=True, json_schema_extra={"minimum": -most, "maximum": most}, examples=[example])


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def arguments(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """These fields, or all, as the service takes them: with points, and with durations for seconds."""
        arguments = {}
        for name in type(self).model_fields if names is None else names:
            value = getattr(self, name)
            if name.endswith("_s") and value is not None:
                value = timedelta(seconds=value)
            arguments[name.removesuffix("_s")] = value.point() if isinstance(value, PointBody) else value
        return arguments


class PointBody(Body):
    lon: float = _degrees(180, _HERE["lon"])
    lat: float = _degrees(90, _HERE["lat"])

    def point(self) -> Point:
        return Point(self.lon, self.lat)


class EndsBody(Body):
    origin: PointBody = Field(examples=[_HERE])
    destination: PointBody = Field(examples=[_THERE])


class DriverBody(EndsBody):
    """A registered driver keeps what is left out. Null lifts `max_detour_m`."""

    seats: Seats = DEFAULT_SEATS
    max_detour_m: Detour | None = None
    approval: Approval | None = None
    tags: Tags | None = None
    requires: Tags | None = None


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
    driver_id: Id


class LocationsBody(Body):
    reports: Rows[ReportBody]


class TermsBody(EndsBody):
    max_wait_s: Seconds = Field(examples=[300])
    max_price: Price
    max_arrival_s: Seconds | None = Field(None, description="The longest time until drop-off.")
    max_delay_s: Seconds | None = Field(
        None, description="Accept company, and a ride that takes so much longer than the direct one."
    )
    party_size: PartySize = 1
    rider_id: Id | None = Field(None, description="The driver with this id is never offered.", examples=["r1"])
    exclude: Exclude = []
    tags: Tags = []
    requires: Tags = []


class MatchBody(TermsBody):
    ready_at: Moment | None = Field(
        None,
        description="The wait and the arrival count from it. Default: now.",
        examples=["2036-03-07T07:30:00+01:00"],
    )
    arrive_by: Moment | None = Field(
        None,
        description="The latest drop-off. Without `ready_at`, a wait is how much sooner than it need be the pickup is.",
        examples=["2036-03-07T08:00:00+01:00"],
    )
    skyline: bool = Field(True, strict=True, description="If false, every driver's offer, beaten or not.")
    explain: bool = Field(False, strict=True, description="Survey the whole fleet, which takes far longer.")


class DriveQuery(Body):
    origin_lon: float = Field(ge=-180, le=180, examples=[_HERE["lon"]])
    origin_lat: float = Field(ge=-90, le=90, examples=[_HERE["lat"]])
    destination_lon: float = Field(ge=-180, le=180, examples=[_THERE["lon"]])
    destination_lat: float = Field(ge=-90, le=90, examples=[_THERE["lat"]])
    leave_at: Moment | None = Field(None, description="Default: now.", examples=["2036-03-07T06:30:00Z"])


class BookingBody(Body):
    match_id: UUID = Field(examples=[_EXAMPLE_ID])
    driver_id: Id


class CancelBody(Body):
    reason: Id | None = Field(None, examples=["The rider's plans changed"])
    by_driver: bool = Field(False, strict=True, description="A standing request's date is then open, and not skipped.")


class ErasureBody(Body):
    cancel: bool = Field(False, strict=True, description="Cancel the person's live bookings first.")
