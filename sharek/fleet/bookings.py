"""`Sharek.bookings`: taking an offer, and the ride's states."""

from collections.abc import Iterable, Sequence
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import ConflictError, IdempotencyError, NotFoundError
from sharek.fleet.requote import requote, unavailable
from sharek.matching.insertion import Insertion
from sharek.matching.legs import Source
from sharek.matching.plan import NEVER
from sharek.model import Booking, BookingState

_COMES_AFTER: dict[BookingState, list[BookingState]] = {
    "picked_up": ["confirmed"],
    "completed": ["picked_up"],
    "cancelled": ["confirmed", "picked_up"],
}


class Bookings:
    def __init__(self, database: Transactions, source: Source) -> None:
        self._database, self._source = database, source

    def create(self, match_id: UUID | str, driver_id: str, *, key: str | None = None) -> Booking:
        """Take an offer at its price, if it still holds. The same `key` again returns the same booking."""
        match_id, driver_id = checks.uuid(match_id, "match_id"), checks.identifier(driver_id, "driver_id")
        with self._database.transaction() as session:
            if key is not None:
                session.rows("lock_key", key=checks.identifier(key, "The idempotency key"))
                if booking_id := session.value("booking_of_key", key=key):
                    return _repeated(_get(session, booking_id), match_id, driver_id, key)
            terms = _terms(requote(session, self._source, match_id, driver_id))
            if booking_id := session.value("book", match_id=match_id, driver_id=driver_id, key=key, **terms):
                return _get(session, booking_id)
            raise unavailable(driver_id, "match_booked")

    def get(self, booking_id: UUID | str) -> Booking:
        with self._database.transaction() as session:
            return _get(session, booking_id)

    def live(self) -> Sequence[Booking]:
        """Those that are confirmed or picked up, oldest first."""
        with self._database.transaction(snapshot=True) as session:
            return bookings_by_id(session, (row.id for row in session.rows("live_bookings")))

    def pick_up(self, booking_id: UUID | str) -> Booking:
        return self._advance(booking_id, "picked_up")

    def complete(self, booking_id: UUID | str) -> Booking:
        return self._advance(booking_id, "completed")

    def cancel(self, booking_id: UUID | str, *, reason: str | None = None) -> Booking:
        return self._advance(booking_id, "cancelled", None if reason is None else checks.identifier(reason, "reason"))

    def _advance(self, booking_id: UUID | str, state: BookingState, reason: str | None = None) -> Booking:
        booking_id = checks.uuid(booking_id, "booking_id")
        with self._database.transaction() as session:
            session.rows("take_turn_for_booking", id=booking_id)
            is_changed = session.rows("advance", id=booking_id, state=state, reason=reason, before=_COMES_AFTER[state])
            booking = _get(session, booking_id)
            if not is_changed:
                raise ConflictError(
                    f"Booking {booking.id} is {booking.state}. To become {state}, "
                    f"it must be {' or '.join(_COMES_AFTER[state])}."
                )
            return booking


def bookings_by_id(session: Session, ids: Iterable[UUID]) -> list[Booking]:
    """Oldest first."""
    return [Booking(**row._asdict()) for row in session.rows("bookings", ids=[*ids])]


def _get(session: Session, booking_id: UUID | str) -> Booking:
    for booking in bookings_by_id(session, [checks.uuid(booking_id, "booking_id")]):
        return booking
    raise NotFoundError(f"There is no booking {booking_id}.")


def _terms(best: Insertion) -> dict[str, int | None]:
    """Where the stops go, and what the rider is promised."""
    ride = best.ride
    arrive_by_ms = min(ride.drop_off.due_ms, best.timetable.at_ms[best.pickup] + ride.longest_ms)
    return {
        "pickup_after": best.first,
        "drop_off_after": best.second,
        "ready_ms": ride.pickup.ready_ms,
        "wait_ms": best.wait_ms,
        "pickup_by_ms": ride.pickup.due_ms,
        "arrive_by_ms": None if arrive_by_ms == NEVER else arrive_by_ms,
        "added_cm": best.added_cm,
    }


def _repeated(booking: Booking, match_id: UUID, driver_id: str, key: str) -> Booking:
    if (booking.match_id, booking.driver_id) != (match_id, driver_id):
        raise IdempotencyError(f"The idempotency key {checks.shown(key)} was used for another offer. Use a new key.")
    return booking
