"""`Sharek.shifts`: a rota, and who drives and who rides."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from sharek import checks, limits
from sharek.db.database import Transactions, committed
from sharek.db.joined import trial
from sharek.db.session import Session
from sharek.errors import InvalidInputError, NotFoundError
from sharek.files.shifts import ShiftFile
from sharek.fleet.batches import checked_rows, page_size
from sharek.fleet.edits import checked_changes
from sharek.model import (
    DEFAULT_TIME_LIMIT,
    DateOrder,
    Mending,
    Progress,
    Seating,
    Sheet,
    Shift,
    ShiftBatch,
    ShiftChanges,
    ShiftPlan,
)
from sharek.model.declared import takes, values_of
from sharek.model.shifts import ShiftTerms
from sharek.progress import quietly
from sharek.shifts.book import book_seating
from sharek.shifts.mend import mend
from sharek.shifts.posting import Sync, post_batch, post_one
from sharek.shifts.proposal import proposal_of
from sharek.shifts.rows import in_its_zone, shift_row
from sharek.shifts.sheets import sheets_of
from sharek.shifts.span import Span
from sharek.shifts.staff import load_staff


class Shifts:
    """`since` and `until` are the first and the last date of the shifts, by their own clocks.

    Either may be a moment instead: then the shifts begin from `since`, and before `until`.
    """

    def __init__(self, database: Transactions) -> None:
        self._database = database

    @takes(ShiftPlan)
    def post(self, plan: ShiftPlan) -> Shift:
        """Post one person's day. If it overlaps a stored shift of theirs, it is a change to that, and has its id.

        A change to one that is booked mends the seating. With `weekdays` and `until`, it posts a shift on each of
        those dates but those in `skip`, and returns the first.
        """
        row = shift_row(plan)

        def write(session: Session) -> Shift:
            session.rows("lock_shifts")
            return _get(session, post_one(session, row)[0])

        return committed(self._database, write)

    def post_many(self, plans: Iterable[ShiftPlan], *, skip_bad: bool = False) -> ShiftBatch:
        """With a bad row, nothing is posted, unless `skip_bad` says to report it and go on."""
        checked = checked_rows(enumerate(plans), shift_row, limits.MAX_BATCH)
        return post_batch(self._database, checked, "row {}".format, skip_bad)

    def import_file(
        self,
        path: str | PathLike[str],
        *,
        sync: bool = False,
        skip_bad: bool = False,
        encoding: str | None = None,
        time_zone: str | None = None,
        date_order: DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
        dry_run: bool = False,
    ) -> ShiftBatch:
        """Post the shifts of a roster, which is read as a file of trips is.

        With `sync`, it also cancels the shifts to come that the file's dates no longer have.
        """
        if checks.flag(sync, "sync") and skip_bad:
            raise InvalidInputError("Give sync or skip_bad, and not both: a row that is skipped would be cancelled.")
        file = ShiftFile(Path(path), encoding, time_zone, date_order, columns)
        checked = checked_rows(file, shift_row, limits.MAX_SHIFTS_A_CALL)
        others = Sync(file.days(), file.passed_over()) if sync else None
        result = post_batch(self._database, checked, file.place, skip_bad, dry_run, others, is_file=True)
        return replace(result, summary=file.summary({refusal.index for refusal in result.refused}))

    def get(self, shift_id: str) -> Shift:
        with self._database.transaction() as session:
            return _get(session, shift_id)

    def list(
        self,
        *,
        person_id: str | None = None,
        since: date | None = None,
        until: date | None = None,
        after: str | None = None,
        limit: int | None = None,
    ) -> Sequence[Shift]:
        """By `arrive_by`. For a page at a time, give a `limit`, and the last page's last id as `after`."""
        person_id = None if person_id is None else checks.identifier(person_id, "person_id")
        filters = Span.of(since, until)._asdict() | {"person_id": person_id, "limit": page_size(limit)}
        with self._database.transaction(snapshot=True) as session:
            last = None if after is None else _get(session, after)
            found = session.read(Shift, "shifts", after=last and last.id, after_at=last and last.arrive_by, **filters)
        return [*map(in_its_zone, found)]

    def change(self, shift_id: str, *, dry_run: bool = False, **changes: Unpack[ShiftChanges]) -> Mending:
        """Change only what is given, and mend the booked seating. None takes `max_detour_m` or `note` away."""
        given = checked_changes(changes, "shift", ShiftTerms)

        def write(session: Session, old: Shift) -> Mending:
            row = shift_row(ShiftPlan(**values_of(old, ShiftTerms) | given))
            _, mending = post_one(session, row | {"id": old.id})
            return replace(mending, shift=_get(session, old.id))

        return self._mended(shift_id, write, dry_run)

    def cancel(self, shift_id: str, *, dry_run: bool = False) -> Mending:
        """Delete a shift, and mend the booked seating. A `dry_run` says what would happen, and stores nothing."""

        def write(session: Session, shift: Shift) -> Mending:
            return replace(mend(session, session.value("cancel_shifts", ids=[shift.id])), shift=shift)

        return self._mended(shift_id, write, dry_run)

    def seat(
        self,
        *,
        since: date | None = None,
        until: date | None = None,
        time_limit: timedelta | None = None,
        seed: int = 0,
        progress: Progress = quietly,
    ) -> Seating:
        """Work out who drives and who rides, within `time_limit` for each day: 30 s by default. It writes nothing.

        Without dates, it takes the horizon from the first shift to come. What is booked is mended: it changes
        only to seat somebody, or where a car breaks a rule.
        `progress` is called about once a second, and may stop the work by raising.
        """
        started, span, seed = time.monotonic(), Span.of(since, until), checks.whole(seed, "seed", 0, limits.MAX_SEED)
        limit = DEFAULT_TIME_LIMIT if time_limit is None else checks.time_limit(time_limit, "time_limit")
        span.refuse_if_long()
        progress("Reading the shifts")
        with self._database.transaction(snapshot=True, long=True) as session:
            staff = load_staff(session, span.closed(session))
            if not staff.commuters:
                return staff.seating()
            from sharek.shifts.seat import Seater

            seater = Seater(session, staff, progress)
        return seater.seating(seater.seat(limit.total_seconds(), started, seed))

    def book(self, seating: Seating | Mapping[str, Any]) -> Seating:
        """Book a seating, or its JSON, as trips and bookings; and return what is then booked.

        It is booked whole. If it is stale or breaks a rule, that is a `ConflictError`.
        """
        proposal = proposal_of(seating)
        book_seating(self._database, proposal, span := Span.from_stamp(proposal.stamp))
        return self._booked(span)

    def seating(self, *, since: date | None = None, until: date | None = None) -> Seating:
        """What is booked. Without dates, it takes the horizon from the first shift to come."""
        return self._booked(Span.of(since, until))

    def sheets(
        self, *, driver_id: str | None = None, since: date | None = None, until: date | None = None
    ) -> Sequence[Sheet]:
        """Those of the booked cars, by their departure. Without dates, it takes the horizon as `seating` does."""
        driver_id = None if driver_id is None else checks.identifier(driver_id, "driver_id")
        span = Span.of(since, until)
        with self._database.transaction(snapshot=True, long=True) as session:
            span = span.closed(session)
            span.days(session)  # It refuses what is past a limit.
            return [*sheets_of(session, span, driver_id)]

    def _mended(self, shift_id: str, write: Callable[[Session, Shift], Mending], dry_run: bool) -> Mending:
        is_trial = checks.flag(dry_run, "dry_run")

        def attempt(session: Session) -> Mending:
            session.rows("lock_shifts")
            with trial(session) if is_trial else nullcontext():
                return write(session, _get(session, shift_id))

        return committed(self._database, attempt, long=True)

    def _booked(self, span: Span) -> Seating:
        with self._database.transaction(snapshot=True, long=True) as session:
            return load_staff(session, span.closed(session), seats=False).seating()


def _get(session: Session, shift_id: str) -> Shift:
    for shift in session.read(Shift, "shift", id=checks.identifier(shift_id, "shift_id")):
        return in_its_zone(shift)
    raise NotFoundError(f"There is no shift {checks.shown(shift_id)}. It may have been cancelled.")
