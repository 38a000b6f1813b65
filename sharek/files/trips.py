"""Files of planned trips."""

from sharek import limits
from sharek.files import amounts
from sharek.files.names import TRIPS
from sharek.files.record import Record
from sharek.files.schedules import ScheduleFile
from sharek.files.terms import read_terms
from sharek.files.values import parse_deadline
from sharek.model import TripPlan


class TripFile(ScheduleFile[TripPlan]):
    known, person = TRIPS, "driver_id"

    def _convert(self, record: Record) -> TripPlan:
        origin, destination = record.point("origin"), record.point("destination")
        if record.identifier("trip_id") is None:
            self._notes.warn("there is no column id or trip_id, so SHAREK picks the ids.")
        depart_at, weekdays, until, skip = self._schedule(record, "depart_at")
        arrive_by = record.optional("arrive_by", lambda text: parse_deadline(text, depart_at))
        flex = amounts.duration(record, "flex", limits.MAX_DUE_AFTER if arrive_by else limits.MAX_FLEX)
        return TripPlan(
            origin,
            destination,
            **read_terms(record, TripPlan),
            depart_at=depart_at,
            arrive_by=arrive_by,
            flex=flex,
            weekdays=weekdays,
            until=until,
            skip=skip,
        )
