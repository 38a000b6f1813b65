"""What the routes of standing requests may be sent."""

from typing import Any

from pydantic import Field

from sharek import checks
from sharek.fleet.edits import moved_to
from sharek.http.bodies import (
    Body,
    Exclude,
    Id,
    PartySize,
    PointBody,
    Price,
    Rows,
    Seconds,
    Skip,
    Tags,
    TermsBody,
    Weekdays,
)
from sharek.http.dates import Day, LocalTime, beside, in_zone, on_clock
from sharek.model import RequestPlan, StandingRequest


class StandingBody(TermsBody):
    request_id: Id | None = Field(None, examples=["q1"])
    ready_at: LocalTime | None = Field(None, description="On the first date, by the clock of `time_zone`.")
    arrive_by: LocalTime | None = Field(
        None, description="By the same clock. Give either or both.", examples=["2036-03-07T08:00"]
    )
    time_zone: str | None = Field(
        None, description="For a single date, the time may have an offset instead.", examples=["Europe/Rome"]
    )
    weekdays: Weekdays | None = Field(None, description="Without them, it is for one date.")
    until: Day | None = Field(None, description="A weekly request's last date.", examples=["2036-06-30"])
    skip: Skip = Field([])

    def plan(self) -> RequestPlan:
        terms = self.arguments()
        name, time_zone = "ready_at" if self.ready_at else "arrive_by", terms.pop("time_zone")
        if terms[name]:
            terms[name] = first = on_clock(terms[name], name, time_zone, is_weekly=bool(self.weekdays))
            terms["arrive_by"] = beside(first, terms["arrive_by"])
        return RequestPlan(**terms)


class StandingChangesBody(Body):
    """Only what is sent changes. A null takes away what a request can do without."""

    origin: PointBody | None = None
    destination: PointBody | None = None
    rider_id: Id | None = None
    ready_at: LocalTime | None = Field(None, description="By the clock of `time_zone`, or else of the request's zone.")
    arrive_by: LocalTime | None = None
    time_zone: str | None = Field(None, description="Sent alone, it keeps the times on the clock.")
    weekdays: Weekdays | None = None
    until: Day | None = None
    skip: Skip | None = None
    max_wait_s: Seconds | None = Field(None, examples=[600])
    max_price: Price | None = None
    max_arrival_s: Seconds | None = None
    max_delay_s: Seconds | None = None
    party_size: PartySize | None = None
    exclude: Exclude | None = None
    tags: Tags | None = None
    requires: Tags | None = None

    def changes(self, old: StandingRequest) -> dict[str, Any]:
        """For `requests.change`, which refuses the other nulls."""
        sent = self.arguments(self.model_fields_set - {"time_zone"})
        is_moved = "time_zone" in self.model_fields_set
        zone = checks.time_zone(self.time_zone if is_moved else old.time_zone)
        sent |= {name: in_zone(sent[name], zone, name) for name in ("ready_at", "arrive_by") if sent.get(name)}
        return moved_to(old, zone) | sent if is_moved else sent


class StandingsBody(Body):
    requests: Rows[StandingBody]
    skip_bad: bool = Field(False, strict=True, description="List the bad requests in the answer, and post the rest.")


class SeriesBody(Body):
    trip_id: Id = Field(examples=["t1"])
