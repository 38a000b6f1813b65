"""What the routes of shifts and seatings may be sent."""

from pydantic import BaseModel, Field

from sharek import limits
from sharek.http.dates import DayOrMoment, Moment
from sharek.http.examples import EXAMPLES
from sharek.http.fields import Body, Id, PageSize, Unread
from sharek.model import DEFAULT_TIME_LIMIT, Direction, UnservedReason


class SpanBody(Body):
    since: DayOrMoment | None = Field(None, description="The first date; or as a moment, the earliest `arrive_by`.")
    until: DayOrMoment | None = Field(None, description="The last date; or a moment that `arrive_by` is before.")


class ShiftFilters(SpanBody):
    person_id: str | None = Field(None, examples=EXAMPLES["person_id"])
    after: str | None = Field(None, description="The last id of the page before.")
    limit: PageSize = 100


class SheetFilters(SpanBody):
    driver_id: str | None = Field(None, examples=EXAMPLES["person_id"])


class SeatBody(SpanBody):
    time_limit_s: float = Field(
        DEFAULT_TIME_LIMIT.total_seconds(),
        strict=True,
        ge=0.001,
        le=limits.MAX_TIME_LIMIT.total_seconds(),
        description="For each day.",
    )
    seed: int = Field(0, strict=True, ge=0, le=limits.MAX_SEED, description="Another may give another seating.")


class CarBody(BaseModel):
    way: Direction
    driver_id: Id = Field(examples=EXAMPLES["person_id"])
    depart_at: Moment
    rider_ids: list[Id]


class UnservedBody(BaseModel):
    shift_id: Id = Field(examples=EXAMPLES["shift_id"])
    reason: UnservedReason
    way: Direction | None


class SeatingBody(BaseModel):
    """What `POST /v1/seating` gave. Its other fields may be left out, and are not read."""

    stamp: str
    cars: list[Unread[CarBody]]
    unserved: list[Unread[UnservedBody]]
