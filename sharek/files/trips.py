"""Files of planned trips."""

from sharek import checks, limits
from sharek.files.names import TRIPS
from sharek.files.record import Record
from sharek.files.schedules import ScheduleFile
from sharek.files.values import parse_deadline, parse_flag
from sharek.model import LEFT_OUT, TripPlan


class TripFile(ScheduleFile[TripPlan]):
    columns, person = TRIPS, "driver_id"

    def _convert(self, record: Record) -> TripPlan:
        origin, destination = record.point("origin"), record.point("destination")
        if (trip_id := record.identifier("trip_id")) is None:
            self._warn("there is no column id or trip_id, so SHAREK picks the ids.")
        depart_at, weekdays, until, skip = self._schedule(record, "depart_at")
        arrive_by = record.optional("arrive_by", lambda text: parse_deadline(text, depart_at))
        flex = record.duration("flex", limits.MAX_DUE_AFTER if arrive_by else limits.MAX_FLEX)
        return TripPlan(
            origin=origin,
            destination=destination,
            trip_id=trip_id,
            driver_id=record.optional("driver_id", lambda text: checks.identifier(text, "driver_id")),
            depart_at=depart_at,
            arrive_by=arrive_by,
            flex=LEFT_OUT if flex is None else flex,
            seats=record.seats(),
            max_detour_m=record.max_detour_m(),
            approval=record.optional("approval", parse_flag) or False,
            tags=record.tags("tags") or (),
            requires=record.tags("requires") or (),
            weekdays=weekdays,
            until=until,
            skip=skip,
        )
