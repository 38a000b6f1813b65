"""Files of standing requests."""

from dataclasses import replace

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.names import STANDING
from sharek.files.record import Record
from sharek.files.schedules import ScheduleFile
from sharek.files.times import is_time_of_day, parse_day
from sharek.files.values import is_moment, parse_deadline, parse_words
from sharek.model import RequestPlan


class StandingFile(ScheduleFile[RequestPlan]):
    columns, person = STANDING, "rider_id"

    def _convert(self, record: Record) -> RequestPlan:
        origin, destination = record.point("origin"), record.point("destination")
        if (request_id := record.identifier("request_id")) is None:
            self._warn("there is no column id or request_id, so SHAREK picks the ids.")
        max_wait = record.duration("max_wait")
        max_price = record.number("max_price", lambda amount: checks.price(amount, "max_price"))
        if max_wait is None:
            raise _missing(record, "max_wait_min" if "max_wait_min" in record.labels else "max_wait_s")
        if max_price is None:
            raise _missing(record, "max_price")
        cells = record.cells
        is_ready = bool(cells.get("ready_at") or cells.get("ready_time")) or is_moment(cells.get("ready_date", ""))
        if not (is_ready or cells.get("arrive_by")):
            raise InvalidInputError("it needs a time on its first date. Give ready_at or arrive_by.")
        if not is_ready and cells.get("ready_date") and is_time_of_day(cells["arrive_by"]):  # The date is its own.
            day = record.required("ready_date", parse_day)
            record = replace(record, cells={**cells, "arrive_by": f"{day} {cells['arrive_by']}"})
        first, weekdays, until, skip = self._schedule(record, "ready_at" if is_ready else "arrive_by")
        return RequestPlan(
            origin=origin,
            destination=destination,
            request_id=request_id,
            rider_id=record.optional("rider_id", lambda text: checks.identifier(text, "rider_id")),
            ready_at=first if is_ready else None,
            arrive_by=record.optional("arrive_by", lambda text: parse_deadline(text, first)) if is_ready else first,
            max_wait=max_wait,
            max_price=max_price,
            max_arrival=record.duration("max_arrival"),
            max_delay=record.duration("max_delay"),
            party_size=record.count("party_size", 1) or 1,
            exclude=record.optional("exclude", lambda text: parse_words(text, limits.MAX_EXCLUDED)) or (),
            tags=record.tags("tags") or (),
            requires=record.tags("requires") or (),
            weekdays=weekdays,
            until=until,
            skip=skip,
        )


def _missing(record: Record, field: str) -> InvalidInputError:
    return InvalidInputError(f"{record.labels.get(field, f'column {field}')}: the value is missing.")
