"""`Sharek.requests`: riders who ask ahead, once or weekly."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Unpack

from sharek import checks, limits
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.errors import ConflictError, NotFoundError
from sharek.files.standing import StandingFile
from sharek.fleet.batches import BatchQueries, checked_rows, import_plans, page, write_batch, write_one
from sharek.fleet.bookings import bookings_by_id, step
from sharek.fleet.edits import changed, checked_changes
from sharek.fleet.rows import standing_row
from sharek.fleet.standing.series import book_series
from sharek.fleet.standing.stored import request_by_id, stored_requests
from sharek.matching.legs import Source
from sharek.matching.standing.pairs import Pairs
from sharek.matching.standing.search import unbeaten
from sharek.model import (
    BatchResult,
    Booking,
    DateOrder,
    RequestChanges,
    RequestPlan,
    Series,
    StandingOffer,
    StandingRequest,
)
from sharek.model.declared import takes

_REQUESTS = BatchQueries("lock_requests_by_id", "post_requests", "vacuum_requests", "No request was posted")


class StandingRequests:
    """A request's dates are the local dates of its `ready_at`, or else of its `arrive_by`."""

    def __init__(self, database: Transactions, source: Source) -> None:
        self._database, self._source = database, source

    @takes(RequestPlan)
    def post(self, plan: RequestPlan) -> StandingRequest:
        """Post a request with the terms of `match`, whose `ready_at` or `arrive_by` follows its zone's clock.

        With `weekdays` it repeats from that date `until` another, less the dates in `skip`. `max_price` is for each
        date. The same `request_id` again replaces the request, unless that would leave a booked date behind. A date
        that was cancelled stays so, until `change` takes it out of `skip`.
        """
        row = standing_row(plan)

        def write(session: Session) -> StandingRequest:
            write_one(session, _REQUESTS, row)
            return request_by_id(session, row["id"])

        return committed(self._database, write)

    def change(self, request_id: str, *, cancel: bool = False, **changes: Unpack[RequestChanges]) -> StandingRequest:
        """Change only what is given, of the arguments of `post`. None takes away what `post` can do without.

        With `cancel`, bookings that the change would leave behind do not stop it, but end. Their dates are not skipped.
        """
        given = checked_changes(changes, "standing request", RequestPlan)
        request_id = checks.identifier(request_id, "request_id")
        how = {"is_edit": True, "cancels": checks.flag(cancel, "cancel")}

        def write(session: Session) -> StandingRequest:
            session.rows("claim_request" if cancel else _REQUESTS.lock, id=request_id, ids=[request_id])
            terms = changed(request_by_id(session, request_id), RequestPlan, "ready_at", given)
            write_one(session, _REQUESTS, standing_row(RequestPlan(request_id=request_id, **terms)) | how)
            return request_by_id(session, request_id)

        return committed(self._database, write)

    def post_many(self, plans: Iterable[RequestPlan], *, skip_bad: bool = False) -> BatchResult:
        """With a bad row, nothing is posted, unless `skip_bad` says to report it and go on."""
        checked = checked_rows(enumerate(plans), standing_row, limits.MAX_BATCH)
        return write_batch(self._database, _REQUESTS, checked, "row {}".format, skip_bad)

    def import_file(
        self,
        path: str | PathLike[str],
        *,
        skip_bad: bool = False,
        encoding: str | None = None,
        time_zone: str | None = None,
        date_order: DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
        dry_run: bool = False,
    ) -> BatchResult:
        """Post the requests of a CSV, Excel or GeoJSON file. The result's `summary` says what was understood.

        `time_zone` is for rows that name none, and `date_order` for dates like 3/4/2036. `columns` says which
        heading stands for a name: `{"arrive_by": "Appointment"}`. A `dry_run` stores nothing.
        """
        file = StandingFile(Path(path), encoding, time_zone, date_order, columns)
        return import_plans(self._database, _REQUESTS, file, standing_row, skip_bad, dry_run)

    def get(self, request_id: str) -> StandingRequest:
        with self._database.transaction() as session:
            return request_by_id(session, request_id)

    def list(
        self, *, rider_id: str | None = None, after: str | None = None, limit: int | None = None
    ) -> Sequence[StandingRequest]:
        """By id. For a page at a time, give a `limit`, and the last page's last id as `after`."""
        rider_id = None if rider_id is None else checks.identifier(rider_id, "rider_id")
        with self._database.transaction(snapshot=True, long=limit is None) as session:
            return stored_requests(session, rider_id=rider_id, **page(after, limit))

    def cancel(self, request_id: str, *, on: date | None = None) -> Sequence[Booking]:
        """Cancel the request, or one date, which joins `skip`. Returns the bookings that this cancelled.

        A ride whose rider is on board goes on.
        """
        request_id = checks.identifier(request_id, "request_id")

        def write(session: Session) -> Sequence[Booking]:
            request_by_id(session, request_id)
            if on is not None and not session.value("asks_for_date", id=request_id, day=checks.day(on, "on")):
                raise NotFoundError(f"Standing request {checks.shown(request_id)} does not ask for {on}.")
            session.rows("claim_request", id=request_id)
            session.rows("skip_date" if on else "delete_request", id=request_id, day=on)
            ids = [row.id for row in session.rows("waiting_bookings", id=request_id, day=on)]
            for booking_id in ids:
                step(session, booking_id, "cancelled", "request_cancelled", "rider")
            return bookings_by_id(session, ids)

        return committed(self._database, write)

    def offers(self, request_id: str) -> Sequence[StandingOffer]:
        """The trips that no other beats on open dates, wait and price: those with the most dates first.

        It writes nothing, not even the log.
        """
        with self._database.transaction(snapshot=True) as session:
            standing, pairs = request_by_id(session, request_id), Pairs(session, self._source)
            if standing.problem:
                raise ConflictError(f"Standing request {checks.shown(request_id)} gets no offers: {standing.problem}")
            return [each.offer() for rider in pairs.riders([standing.id]) for each in unbeaten(pairs, standing, rider)]

    def book(self, request_id: str, trip_id: str) -> Series:
        """Book all the open dates that the trip can serve, at today's prices. Upkeep then books its later dates.

        It is refused if the trip can serve none.
        """
        ids = checks.identifier(request_id, "request_id"), checks.identifier(trip_id, "trip_id")
        return committed(self._database, lambda session: book_series(session, self._source, *ids))
