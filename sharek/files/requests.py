"""Files of riders' requests."""

from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.names import REQUESTS, ZONED_REQUESTS
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.model import DateOrder, Request


class Defaults(NamedTuple):
    """For the limits that a row leaves empty, or that the file has no column for."""

    max_wait: timedelta | None = None
    max_price: Decimal | None = None
    max_arrival: timedelta | None = None
    party_size: int = 1
    rider_id: str | None = None
    exclude: tuple[str, ...] = ()
    ready_at: datetime | None = None
    max_delay: timedelta | None = None
    arrive_by: datetime | None = None
    tags: tuple[str, ...] = ()
    requires: tuple[str, ...] = ()
    skyline: bool = True


class RequestRow(NamedTuple):
    """A bad row keeps its id, if that can be read. In a file without ids, rows are numbered from 1."""

    id: str | None
    request: Request | InvalidInputError


class RequestFile(RowFile[RequestRow]):
    person = "rider_id"

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        defaults: Defaults | None = None,
        time_zone: str | ZoneInfo | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        super().__init__(path, encoding, time_zone, date_order)
        self._defaults = defaults or Defaults()
        self.columns = ZONED_REQUESTS if time_zone and not self._defaults.ready_at else REQUESTS
        self._seen: dict[str, int] = {}

    def _convert(self, record: Record) -> RequestRow:
        request_id = None
        try:
            request_id = record.identifier("request_id") or record.identifier("trip_id") or str(len(self._seen) + 1)
            if (first := self._seen.setdefault(request_id, record.index)) != record.index:
                raise InvalidInputError(
                    f"the id {checks.shown(request_id)} is repeated: it is also in {self.place(first)}."
                )
            return RequestRow(request_id, self._request(record))
        except InvalidInputError as error:
            return RequestRow(request_id, error)

    def _request(self, record: Record) -> Request:
        origin, destination = record.point("origin"), record.point("destination")
        own: dict[str, Any] = {
            "max_wait": record.duration("max_wait"),
            "max_price": record.number("max_price", _price),
            "max_arrival": record.duration("max_arrival"),
            "party_size": record.count("party_size", 1),
            "rider_id": record.optional("rider_id", lambda text: checks.identifier(text, "rider_id")),
            "max_delay": record.duration("max_delay"),
            "arrive_by": record.deadline(self._time_zone),
            "tags": record.tags("tags") or None,
            "requires": record.tags("requires") or None,
        }
        if record.filled_in("ready_at"):
            own["ready_at"] = self._moment(record, "ready_at", checks.moment_ahead)
        terms = self._defaults._asdict() | {name: value for name, value in own.items() if value is not None}
        if terms["max_wait"] is None:
            terms["max_wait"] = record.duration("wait")
        if terms["max_price"] is None:
            terms["max_price"] = record.number("price", _price)
        for name, field in (("max_wait", "max_wait_s"), ("max_price", "max_price")):
            if terms[name] is None:
                where = record.labels.get(field, f"column {field}")
                raise InvalidInputError(
                    f"{where}: the value is missing. Fill it in, or give --{name.replace('_', '-')}."
                )
        return Request(origin=origin, destination=destination, **terms)


def _price(amount: Decimal) -> Decimal:
    return checks.price(amount, "max_price")
