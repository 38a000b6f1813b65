"""`Sharek.bookings`: taking an offer, and the ride's states."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import get_args
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.errors import ConflictError, IdempotencyError, InvalidInputError, NotFoundError
from sharek.fleet.batches import page_size
from sharek.fleet.requote import book_offer
from sharek.matching.legs import Source
from sharek.model import Booking, BookingState, Canceller, Route

_STATES: tuple[BookingState, ...] = get_args(BookingState)


class Bookings:
    def __init__(self, database: Transactions, source: Source) -> None:
        self._database, self._source = database, source

    def create(self, match_id: UUID | str, driver_id: str, *, key: str | None = None) -> Booking:
        """Take an offer at its price, if it still holds. The same `key` again returns the same booking."""
        match_id, driver_id = checks.uuid(match_id, "match_id"), checks.identifier(driver_id, "driver_id")

        def book(session: Session) -> Booking:
            if key is not None:
                session.rows("lock_key", key=checks.text(key, "The idempotency key"))
                if booking_id := session.value("booking_of_key", key=key):
                    return _repeated(_get(session, booking_id), match_id, driver_id, key)
            return _get(session, book_offer(session, self._source, match_id, driver_id, key))

        return committed(self._database, book)

    def get(self, booking_id: UUID | str) -> Booking:
        with self._database.transaction() as session:
            return _get(session, booking_id)

    def live(self) -> Sequence[Booking]:
        """Those that are requested, confirmed or picked up, oldest first."""
        with self._database.transaction(snapshot=True) as session:
            return bookings_by_id(session, (row.id for row in session.rows("live_bookings")))

    def list(
        self,
        *,
        rider_id: str | None = None,
        driver_id: str | None = None,
        trip_id: str | None = None,
        request_id: str | None = None,
        states: Iterable[BookingState] | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        after: UUID | str | None = None,
        limit: int | None = None,
    ) -> Sequence[Booking]:
        """Those that pass every filter, by `ready_at`: from `since`, and before `until`.

        For a page at a time, give a `limit`, and the last page's last id as `after`.
        """
        ids = {"rider_id": rider_id, "driver_id": driver_id, "trip_id": trip_id, "request_id": request_id}
        moments = {"since": since, "until": until}
        filters = {
            **{name: None if id_ is None else checks.identifier(id_, name) for name, id_ in ids.items()},
            **{name: None if at is None else checks.moment(at, name) for name, at in moments.items()},
            "states": None if states is None else [*map(_state, checks.items(states, "states", "states", 100))],
            "limit": page_size(limit),
        }
        with self._database.transaction(snapshot=True) as session:
            last = None if after is None else _get(session, checks.uuid(after, "after"))
            rows = session.rows("booking_page", after=last and last.id, after_at=last and last.ready_at, **filters)
            return sorted(bookings_by_id(session, (row.id for row in rows)), key=lambda each: (each.ready_at, each.id))

    def route(self, booking_id: UUID | str, *, fastest: bool = False, exact: bool = False) -> Route:
        """Its legs, from where the driver was when it was booked, as `Sharek.route` draws an offer's."""
        from sharek.matching.routes import stored_route

        fastest, exact = bool(checks.flag(fastest, "fastest")), bool(checks.flag(exact, "exact"))
        with self._database.transaction(snapshot=True) as session:
            if row := session.row("booked_route", id=checks.uuid(booking_id, "booking_id")):
                return stored_route(session, row, fastest, exact)
            booking = _get(session, booking_id)
        raise NotFoundError(f"Booking {booking.id} has no route any more: its rider or its driver has been erased.")

    def accept(self, booking_id: UUID | str) -> Booking:
        """The driver's yes to a requested booking, and to the rest of its series."""
        return self._answer(booking_id, "confirmed")

    def decline(self, booking_id: UUID | str) -> Booking:
        """The driver's no, which cancels it and the rest of its series as `declined`."""
        return self._answer(booking_id, "cancelled")

    def pick_up(self, booking_id: UUID | str) -> Booking:
        return self._advance(booking_id, "picked_up")

    def complete(self, booking_id: UUID | str) -> Booking:
        return self._advance(booking_id, "completed")

    def cancel(self, booking_id: UUID | str, *, reason: str | None = None, by_driver: bool = False) -> Booking:
        """By the rider, whose standing request then skips the date.

        Or `by_driver`: then that date is open again, for other drivers.
        """
        reason = None if reason is None else checks.text(reason, "reason")
        by: Canceller = "driver" if checks.flag(by_driver, "by_driver") else "rider"
        return self._advance(booking_id, "cancelled", reason, by)

    def _advance(
        self, booking_id: UUID | str, state: BookingState, reason: str | None = None, by: Canceller | None = None
    ) -> Booking:
        """The database refuses a step that is out of order."""
        id_ = checks.uuid(booking_id, "booking_id")

        def advance(session: Session) -> Booking:
            session.rows("take_turn_for_booking", id=id_)
            if by == "rider":
                session.rows("lock_people_of_booking", id=id_)  # The cancellation would, but after the request.
                session.rows("skip_booked_date", id=id_)
            step(session, id_, state, reason, by)
            return _get(session, id_)

        return committed(self._database, advance)

    def _answer(self, booking_id: UUID | str, state: BookingState) -> Booking:
        """An answer that comes too late is refused, whether or not upkeep has seen the lapse."""
        id_ = checks.uuid(booking_id, "booking_id")

        def answer(session: Session) -> tuple[Booking, bool]:
            session.rows("take_turn_for_booking", id=id_)
            session.rows("lock_people_of_booking", id=id_)
            if (has_lapsed := session.value("has_lapsed", id=id_)) is not None:
                _give_answer(session, id_, state, has_lapsed)
            booking, is_in_time = _get(session, id_), has_lapsed is False
            if is_in_time and booking.request_id:
                _answer_series(session, booking)
            return booking, is_in_time

        booking, is_in_time = committed(self._database, answer)
        if is_in_time:
            return booking
        how = " as unanswered" if booking.cancel_reason == "unanswered" else ""
        raise ConflictError(f"Booking {id_} is {booking.state}{how}. Only a requested one can be answered.")


def bookings_by_id(session: Session, ids: Iterable[UUID]) -> list[Booking]:
    """Oldest first."""
    return session.read(Booking, "bookings", ids=[*ids])


def step(
    session: Session, booking_id: UUID, state: BookingState, reason: str | None = None, by: Canceller | None = None
) -> None:
    """The caller has taken the driver's turn. The last two arguments are for a cancellation."""
    session.rows("step_booking", id=booking_id, state=state, reason=reason, by=by)


def _give_answer(session: Session, booking_id: UUID, state: BookingState, has_lapsed: bool) -> None:
    if has_lapsed:
        step(session, booking_id, "cancelled", "unanswered", "sharek")
    elif state == "cancelled":
        step(session, booking_id, state, "declined", "driver")
    else:
        step(session, booking_id, state)


def _answer_series(session: Session, answered: Booking) -> None:
    """A driver's answer to one date is the answer to all."""
    series = {"id": answered.request_id, "trip_id": answered.trip_id, "driver_id": answered.driver_id}
    session.rows("accept_series" if answered.state == "confirmed" else "decline_driver", **series)
    for other in session.rows("unanswered_dates", **series):
        _give_answer(session, other.id, answered.state, other.has_lapsed)


def _state(given: object) -> object:
    if given not in _STATES:
        raise InvalidInputError(f"states has {checks.shown(given)}, which is none of {', '.join(_STATES)}.")
    return given


def _get(session: Session, booking_id: UUID | str) -> Booking:
    for booking in bookings_by_id(session, [checks.uuid(booking_id, "booking_id")]):
        return booking
    raise NotFoundError(f"There is no booking {booking_id}.")


def _repeated(booking: Booking, match_id: UUID, driver_id: str, key: str) -> Booking:
    if (booking.match_id, booking.driver_id) != (match_id, driver_id):
        raise IdempotencyError(f"The idempotency key {checks.shown(key)} was used for another offer. Use a new key.")
    return booking
