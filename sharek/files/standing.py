"""Files of standing requests."""

from sharek.errors import InvalidInputError
from sharek.files.moments import dated_by
from sharek.files.names import STANDING
from sharek.files.record import Record
from sharek.files.schedules import ScheduleFile
from sharek.files.terms import read_terms
from sharek.files.values import is_moment, parse_deadline
from sharek.model import RequestPlan


class StandingFile(ScheduleFile[RequestPlan]):
    known, person = STANDING, "rider_id"

    def _convert(self, record: Record) -> RequestPlan:
        origin, destination = record.point("origin"), record.point("destination")
        if record.identifier("request_id") is None:
            self._notes.warn("there is no column id or request_id, so SHAREK picks the ids.")
        terms = read_terms(record, RequestPlan)
        if "max_wait" not in terms:
            raise _missing(record, "max_wait_min" if "max_wait_min" in record.labels else "max_wait_s")
        if "max_price" not in terms:
            raise _missing(record, "max_price")
        cells = record.cells
        is_ready = bool(cells.get("ready_at") or cells.get("ready_time")) or is_moment(cells.get("ready_date", ""))
        if not (is_ready or cells.get("arrive_by")):
            raise InvalidInputError("it needs a time on its first date. Give ready_at or arrive_by.")
        record = record if is_ready else dated_by(record, "arrive_by", "ready_date")
        first, weekdays, until, skip = self._schedule(record, "ready_at" if is_ready else "arrive_by")
        return RequestPlan(
            origin,
            destination,
            **terms,
            ready_at=first if is_ready else None,
            arrive_by=record.optional("arrive_by", lambda text: parse_deadline(text, first)) if is_ready else first,
            weekdays=weekdays,
            until=until,
            skip=skip,
        )


def _missing(record: Record, field: str) -> InvalidInputError:
    return InvalidInputError(f"{record.labels.get(field, f'column {field}')}: the value is missing.")
