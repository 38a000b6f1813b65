"""The bodies of planned trips, standing requests and shifts, whose times follow a local clock."""

from datetime import datetime
from typing import Any

from pydantic import Field

from sharek import checks
from sharek.fleet.edits import changeable, moved_to
from sharek.http.dates import in_zone, on_clock
from sharek.http.examples import EXAMPLES
from sharek.http.fields import Body, Flag, Rows, Tags, with_fields
from sharek.model import RequestPlan, Shift, ShiftPlan, StandingRequest, Trip, TripPlan
from sharek.model.declared import declared
from sharek.model.shifts import ShiftTerms
from sharek.model.terms import APPROVAL_MEANS, REQUIRES_MEANS, TAGS_MEAN

_TIMES = "depart_at", "ready_at", "arrive_by"


class PlanBody(Body):
    time_zone: str | None = Field(
        None,
        description="Its times are those of its first date, by this clock. A single date may give an offset instead.",
        examples=EXAMPLES["time_zone"],
    )

    def plan(self) -> dict[str, Any]:
        """The fields of its plan. A second time without an offset is by the first one's clock."""
        terms = self.arguments(self.model_fields_set - {"time_zone"})
        if name := next(filter(terms.get, _TIMES), None):
            first = terms[name] = on_clock(terms[name], name, self.time_zone, is_weekly=bool(terms.get("weekdays")))
            moments = {name: at for name, at in terms.items() if isinstance(at, datetime)}
            terms |= {name: at.replace(tzinfo=at.tzinfo or first.tzinfo) for name, at in moments.items()}
        return terms


class ChangesBody(Body):
    time_zone: str | None = Field(
        None, description="The clock of the times that are sent, and from now on. The others keep their time of day."
    )

    def changes(self, old: Trip | StandingRequest | Shift) -> dict[str, Any]:
        """For `change`, which refuses the nulls that cannot be."""
        sent, is_moved = self.arguments(self.model_fields_set - {"time_zone"}), "time_zone" in self.model_fields_set
        zone = checks.time_zone(self.time_zone if is_moved else old.time_zone)
        sent |= {name: in_zone(at, zone, name) for name, at in sent.items() if isinstance(at, datetime)}
        return moved_to(old, zone) | sent if is_moved else sent


@with_fields(declared(TripPlan), is_local=True)
class TripBody(PlanBody):
    # These three may be null, as a driver's may.
    approval: Flag | None = Field(None, description=APPROVAL_MEANS)
    tags: Tags | None = Field(None, description=TAGS_MEAN)
    requires: Tags | None = Field(None, description=REQUIRES_MEANS)


@with_fields(changeable(TripPlan), is_local=True, are_changes=True)
class TripChangesBody(ChangesBody):
    """Only what is sent changes. A null takes `weekdays`, `until`, `arrive_by`, `flex_s` or `max_detour_m` away."""


class TripsBody(Body):
    trips: Rows[TripBody]
    skip_bad: Flag = Field(False, description="List the bad trips in the answer, and plan the rest.")


@with_fields(declared(RequestPlan), is_local=True)
class StandingBody(PlanBody):
    """It needs `ready_at` or `arrive_by`, and may have both."""


@with_fields(changeable(RequestPlan), is_local=True, are_changes=True)
class StandingChangesBody(ChangesBody):
    """Only what is sent changes. A null takes away what a request can do without."""

    cancel: Flag = Field(False, description="Cancel the bookings that the change would leave behind.")


class StandingsBody(Body):
    requests: Rows[StandingBody]
    skip_bad: Flag = Field(False, description="List the bad requests in the answer, and post the rest.")


@with_fields(declared(ShiftPlan), is_local=True)
class ShiftBody(PlanBody):
    """With `weekdays` and `until`, it stands for a shift on each of those dates."""


@with_fields(declared(ShiftTerms), is_local=True, are_changes=True)
class ShiftChangesBody(ChangesBody):
    """Only what is sent changes. A null takes `max_detour_m` or `note` away."""


class ShiftsBody(Body):
    shifts: Rows[ShiftBody]
    skip_bad: Flag = Field(False, description="List the bad shifts in the answer, and post the rest.")
