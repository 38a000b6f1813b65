"""`Sharek.bookings`: taking an offer, and the ride's states."""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions
from sharek.db.session import Row, Session
from sharek.errors import ConflictError, IdempotencyError, NotFoundError, OfferUnavailableError
from sharek.model import Booking, BookingState

_COMES_AFTER: dict[BookingState, list[BookingState]] = {
    "picked_up": ["confirmed"],
    "completed": ["picked_up"],
    "cancelled": ["confirmed", "picked_up"],
}
_REFUSALS = {
    "expired": "it has expired",
    "match_booked": "this match already has a booking",
    "driver_gone": "the driver is no longer on duty",
    "driver_taken": "the driver has been booked by another rider",
    "party_size": "the driver no longer has enough free seats",
    "no_route": "no road joins the driver and the rider any more",
    "max_wait": "the driver is now too far away for the longest wait",
    "max_arrival": "the driver is now too far away for the latest arrival",
    "max_price": "the driver's detour now costs more than the highest price",
    "max_detour": "the detour is now longer than the driver accepts",
}


class Bookings:
    def __init__(self, database: Transactions, simulation: UUID | None = None) -> None:
        self._database, self._simulation = database, simulation

    def create(self, match_id: UUID | str, driver_id: str, *, key: str | None = None) -> Booking:
        """Take an offer at its price, if it still holds. The same `key` again returns the same booking."""
        match_id, driver_id = checks.uuid(match_id, "match_id"), checks.identifier(driver_id, "driver_id")
        with self._database.transaction() as session:
            if key is not None:
                session.rows("lock_key", key=checks.identifier(key, "The idempotency key"))
                if row := session.row("booking", id=None, key=key):
                    return _repeated(_booking(row), match_id, driver_id, key)
            wait = self._check_again(session, match_id, driver_id)
            booking_id = session.value("insert_booking", match_id=match_id, driver_id=driver_id, key=key, wait=wait)
            if booking_id is None:
                is_driver = session.value("live_booking", id=driver_id)
                raise _unavailable(driver_id, "driver_taken" if is_driver else "match_booked")
            return self._get(session, booking_id)

    def get(self, booking_id: UUID | str) -> Booking:
        with self._database.transaction() as session:
            return self._get(session, booking_id)

    def live(self) -> Sequence[Booking]:
        """Those that are confirmed or picked up, oldest first."""
        with self._database.transaction() as session:
            return [_booking(row) for row in session.rows("live_bookings", simulation=self._simulation)]

    def pick_up(self, booking_id: UUID | str) -> Booking:
        return self._advance(booking_id, "picked_up")

    def complete(self, booking_id: UUID | str) -> Booking:
        return self._advance(booking_id, "completed")

    def cancel(self, booking_id: UUID | str, *, reason: str | None = None) -> Booking:
        return self._advance(booking_id, "cancelled", None if reason is None else checks.identifier(reason, "reason"))

    def _get(self, session: Session, booking_id: UUID | str) -> Booking:
        if row := session.row("booking", id=checks.uuid(booking_id, "booking_id"), key=None):
            return _booking(row)
        raise NotFoundError(f"There is no booking {booking_id}.")

    def _advance(self, booking_id: UUID | str, state: BookingState, reason: str | None = None) -> Booking:
        with self._database.transaction() as session:
            before = self._get(session, booking_id)
            session.rows("lock_driver", id=before.driver_id, simulation=self._simulation)
            changed = session.value(
                "advance_booking", id=before.id, state=state, reason=reason, before=_COMES_AFTER[state]
            )
            booking = self._get(session, before.id)
            if not changed:
                raise ConflictError(
                    f"Booking {booking.id} is {booking.state}. To become {state}, "
                    f"it must be {' or '.join(_COMES_AFTER[state])}."
                )
            if state != "picked_up":
                session.rows("release_if_arrived", id=booking.driver_id)
            return booking

    def _check_again(self, session: Session, match_id: UUID, driver_id: str) -> timedelta:
        """The wait as it now stands. The driver stays locked, so nothing checked here changes before the commit."""
        is_registered = session.value("lock_driver", id=driver_id, simulation=self._simulation)
        terms = session.row("offer_terms", match_id=match_id, driver_id=driver_id, simulation=self._simulation)
        if terms is None:
            raise NotFoundError(f"There is no match {match_id} in the log. Only a logged match can be booked.")
        max_wait, max_price, max_arrival, party_size, was_offered, has_expired = terms
        if not was_offered:
            raise NotFoundError(f"Match {match_id} made no offer of driver {checks.shown(driver_id)}.")

        def refuse_if(is_broken: object, reason: str) -> None:
            if is_broken:
                raise _unavailable(driver_id, reason)

        refuse_if(session.value("booking_of_match", match_id=match_id), "match_booked")
        refuse_if(has_expired, "expired")
        refuse_if(not is_registered, "driver_gone")
        seats, status = session.rows("driver_standing", id=driver_id)[0]
        refuse_if(status == "booked", "driver_taken")
        refuse_if(status == "silent", "driver_gone")
        refuse_if(seats < party_size, "party_size")
        wait_ms, ride_ms, price, is_within_detour = session.rows("requote", match_id=match_id, driver_id=driver_id)[0]
        refuse_if(wait_ms is None or price is None, "no_route")
        wait = timedelta(milliseconds=wait_ms)
        refuse_if(wait > max_wait, "max_wait")
        refuse_if(max_arrival is not None and wait + timedelta(milliseconds=ride_ms) > max_arrival, "max_arrival")
        refuse_if(price > max_price, "max_price")
        refuse_if(not is_within_detour, "max_detour")
        return wait


def _unavailable(driver_id: str, reason: str) -> OfferUnavailableError:
    message = f"The offer of driver {checks.shown(driver_id)} no longer holds: {_REFUSALS[reason]}."
    return OfferUnavailableError(message, reason)


def _repeated(booking: Booking, match_id: UUID, driver_id: str, key: str) -> Booking:
    if (booking.match_id, booking.driver_id) != (match_id, driver_id):
        raise IdempotencyError(f"The idempotency key {checks.shown(key)} was used for another offer. Use a new key.")
    return booking


def _booking(row: Row) -> Booking:
    return Booking(**row._asdict())
