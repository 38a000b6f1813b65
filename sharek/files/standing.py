"""Files of standing requests."""

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import STANDING
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.files.values import parse_deadline, parse_words
from sharek.model import RequestPlan


class StandingFile(RowFile[RequestPlan]):
    columns = STANDING

    def _convert(self, record: Record) -> RequestPlan:
        origin, destination = record.point("origin"), record.point("destination")
        if (request_id := record.identifier("request_id")) is None:
            self._warn("there is no column id or request_id, so SHAREK picks the ids.")
        max_wait = record.duration("max_wait")
        max_price = record.number("max_price", lambda amount: checks.price(amount, "max_price"))
        if max_wait is None or max_price is None:
            field = (
                "max_price"
                if max_wait is not None
                else "max_wait_min"
                if "max_wait_min" in record.labels
                else "max_wait_s"
            )
            raise InvalidInputError(f"{record.labels.get(field, f'column {field}')}: the value is missing.")
        if record.filled_in("ready_at"):
            ready_at = self._moment(record, "ready_at", checks.moment_ahead)
            arrive_by = record.optional("arrive_by", lambda text: parse_deadline(text, ready_at))
        else:
            ready_at, arrive_by = None, record.deadline(self._time_zone)
        return RequestPlan(
            origin=origin,
            destination=destination,
            request_id=request_id,
            rider_id=record.optional("rider_id", lambda text: checks.identifier(text, "rider_id")),
            ready_at=ready_at,
            arrive_by=arrive_by,
            max_wait=max_wait,
            max_price=max_price,
            max_arrival=record.duration("max_arrival"),
            max_delay=record.duration("max_delay"),
            party_size=record.count("party_size", 1) or 1,
            exclude=record.optional("exclude", lambda text: parse_words(text, limits.MAX_EXCLUDED)) or (),
            tags=record.tags("tags") or (),
            requires=record.tags("requires") or (),
            **record.calendar(),
        )
