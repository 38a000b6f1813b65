"""What requests may hold. An unknown field is refused, so that a misspelt limit is never ignored."""

from decimal import Decimal
from typing import Annotated, Any
from urllib.parse import unquote
from uuid import UUID

from fastapi import Path
from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    SkipValidation,
    WithJsonSchema,
)

from sharek import limits
from sharek.model import DEFAULT_SEATS, Point

_EXAMPLE_ID = "01a29771-99ed-7e3f-a713-6e927879796e"
_HERE, _THERE = {"lon": -30.01, "lat": 40.005}, {"lon": -29.985, "lat": 40.012}

Id = Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_CHARS, examples=["d1"])]
DriverInPath = Annotated[str, Path(examples=["d1"]), AfterValidator(lambda sent: unquote(sent))]
UuidInPath = Annotated[UUID, Path(examples=[_EXAMPLE_ID])]
Seconds = Annotated[float, Field(strict=True, ge=0, le=limits.MAX_WAIT.total_seconds())]


def _degrees(most: int, example: float) -> Any:
    """The service checks the range, and says whether longitude and latitude look swapped."""
    return Field(strict=True, json_schema_extra={"minimum": -most, "maximum": most}, examples=[example])


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class PointBody(Body):
    lon: float = _degrees(180, _HERE["lon"])
    lat: float = _degrees(90, _HERE["lat"])

    def point(self) -> Point:
        return Point(self.lon, self.lat)


class TripBody(Body):
    origin: PointBody = Field(examples=[_HERE])
    destination: PointBody = Field(examples=[_THERE])


class DriverBody(TripBody):
    seats: int = Field(DEFAULT_SEATS, strict=True, ge=0, le=limits.MAX_SEATS, description="Free seats.")
    max_detour_m: float | None = Field(None, strict=True, ge=0, le=limits.MAX_DETOUR_M)


class LocationBody(PointBody):
    at: AwareDatetime | None = Field(None, description="A report that is older than the last is ignored.")
    heading: float | None = Field(
        None, strict=True, le=360, description="Degrees clockwise from north. A negative one means none."
    )


class ReportBody(LocationBody):
    driver_id: Id


class LocationsBody(Body):
    reports: list[SkipValidation[ReportBody]] = Field(max_length=limits.MAX_HTTP_BATCH)


class MatchBody(TripBody):
    max_wait_s: Seconds = Field(examples=[300])
    max_price: Annotated[
        Decimal,
        WithJsonSchema({"type": "number", "minimum": 0, "maximum": int(limits.MAX_PRICE), "examples": [5]}),
    ]
    max_arrival_s: Seconds | None = Field(None, description="The longest time until drop-off.")
    party_size: int = Field(1, strict=True, ge=1, le=limits.MAX_SEATS)
    rider_id: Id | None = Field(None, description="The driver with this id is never offered.", examples=["r1"])
    exclude: list[Id] = Field([], max_length=limits.MAX_EXCLUDED, description="Drivers not to offer.")
    explain: bool = Field(False, strict=True, description="Survey the whole fleet, which takes far longer.")


class BookingBody(Body):
    match_id: UUID = Field(examples=[_EXAMPLE_ID])
    driver_id: Id


class CancelBody(Body):
    reason: Id | None = Field(None, examples=["The rider's plans changed"])
