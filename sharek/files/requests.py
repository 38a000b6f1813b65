"""Files of riders' requests."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files import amounts
from sharek.files.moments import filled_in, moment
from sharek.files.names import REQUESTS, ZONED_REQUESTS
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.files.terms import read_terms
from sharek.model import DateOrder, Request


class RequestRow(NamedTuple):
    """A bad row keeps its id, if that can be read. In a file without ids, rows are numbered from 1."""

    id: str | None
    request: Request | InvalidInputError


class RequestFile(RowFile[RequestRow]):
    """`defaults` has the terms for what a row leaves empty, or the file has no column for."""

    person = "rider_id"

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        defaults: Mapping[str, Any] | None = None,
        time_zone: str | ZoneInfo | None = None,
        date_order: DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        self._defaults = dict(defaults or {})
        self.known = ZONED_REQUESTS if time_zone and "ready_at" not in self._defaults else REQUESTS
        super().__init__(path, encoding, time_zone, date_order, columns)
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
        terms = self._defaults | read_terms(record, Request)
        if record.cells.get("arrive_by"):
            terms["arrive_by"] = moment(record, "arrive_by", self._time_zone, checks.moment_ahead, ["arrive_by"])
        if filled_in(record, "ready_at"):
            terms["ready_at"] = moment(record, "ready_at", self._time_zone, checks.moment_ahead)
        if "max_wait" not in terms:
            terms["max_wait"] = amounts.duration(record, "wait")
        if "max_price" not in terms:
            terms["max_price"] = amounts.price(record, "price", "max_price")
        for name, field in (("max_wait", "max_wait_s"), ("max_price", "max_price")):
            if terms[name] is None:
                where = record.labels.get(field, f"column {field}")
                raise InvalidInputError(
                    f"{where}: the value is missing. Fill it in, or give --{name.replace('_', '-')}."
                )
        return Request(origin=origin, destination=destination, **terms)
