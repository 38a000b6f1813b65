"""`Sharek.log`: forgetting where people travelled."""

from collections.abc import Iterator
from datetime import timedelta
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.errors import ConflictError
from sharek.fleet.bookings import step
from sharek.model import Canceller, Erasure

_PURGE_BATCH = 10_000
_CENTURY = timedelta(days=36_525)


class Log:
    """An erasure keeps the other side's rides, fares and events, with nothing that names or locates who was erased."""

    def __init__(self, database: Transactions) -> None:
        self._database = database

    def purge(self, older_than: timedelta) -> int:
        """Delete old bookings with their events, and old matches with their offers. Returns the number of matches.

        A booking is as old as its end, or its date if that is later, and a live one stays. So does a match until its
        bookings have gone. Standing requests and shifts that ended as long ago go too, and so do old alerts.
        """
        with self._database.transaction() as session:
            before = session.value("time_ago", age=checks.duration(older_than, "older_than", _CENTURY))
        with self._database.transaction(long=True) as session:
            session.rows("purge_requests", before=before)
        committed(self._database, lambda session: session.rows("purge_shifts", before=before), long=True)
        after: UUID | None = UUID(int=0)
        while after:
            with self._database.transaction(long=True) as session:
                rows = session.rows("purge_bookings", before=before, after=after, limit=_PURGE_BATCH)
            after = max((row.id for row in rows), default=None)
        purged, after = 0, UUID(int=0)
        while True:
            with self._database.transaction(long=True) as session:
                ids = [row.id for row in session.rows("old_matches", before=before, after=after, limit=_PURGE_BATCH)]
                if not ids:
                    return purged
                purged, after = purged + len(session.rows("delete_matches", ids=ids)), ids[-1]

    def erase_rider(self, rider_id: str) -> int:
        """Delete all of a rider's standing requests, shifts and matches, and return the number of matches."""

        def erase(session: Session) -> int:
            return _erase_rider(session, checks.identifier(rider_id, "rider_id"))

        return committed(self._database, erase, long=True)

    def erase_driver(self, driver_id: str) -> int:
        """Delete a driver's registration, trips, shifts and offers, and return the number of offers."""

        def erase(session: Session) -> int:
            return _erase_driver(session, checks.identifier(driver_id, "driver_id"))

        return committed(self._database, erase, long=True)

    def erase_person(self, person_id: str, *, cancel: bool = False) -> Erasure:
        """Erase somebody as a rider and as a driver. With `cancel`, their live bookings do not stop it, but end.

        A ride whose rider is on board stops it all the same.
        """
        person_id, cancel = checks.identifier(person_id, "person_id"), bool(checks.flag(cancel, "cancel"))

        def erase(session: Session) -> Erasure:
            session.rows("lock_shifts_of", id=person_id)
            session.rows("claim_person", id=person_id)
            session.rows("end_series_of_driver", id=person_id)  # While it can be seen who has a booking to lose.
            cancelled = [*_cancel_all(session, person_id)] if cancel else []
            return Erasure(
                matches=_erase_rider(session, person_id),
                offers=_erase_driver(session, person_id),
                cancelled_bookings=tuple(cancelled),
            )

        return committed(self._database, erase, long=True)


def refuse_if_booked(who: str, booking: UUID | None) -> None:
    if booking:
        raise ConflictError(f"{who} has the live booking {booking}. Complete or cancel it first.")


def _cancel_all(session: Session, person_id: str) -> Iterator[UUID]:
    roles: dict[Canceller, tuple[str | None, str | None]] = {"rider": (person_id, None), "driver": (None, person_id)}
    for role, (rider_id, driver_id) in roles.items():
        for booking in session.rows("live_bookings_of", rider_id=rider_id, driver_id=driver_id):
            if booking.state == "picked_up":
                raise ConflictError(f"The rider of booking {booking.id} is on board. Complete or cancel it first.")
            session.rows("take_turn_for_booking", id=booking.id)
            step(session, booking.id, "cancelled", f"{role}_erased", role)
            yield booking.id


def _erase_rider(session: Session, rider_id: str) -> int:
    session.rows("lock_shifts_of", id=rider_id)
    session.rows("erase_from_requests", rider_id=rider_id, driver_id=None)
    _begin_erasure(session, rider_id, is_driver=False)
    session.rows("lock_matches_of_rider", id=rider_id)
    refuse_if_booked(checks.shown(rider_id), session.value("live_bookings_of", rider_id=rider_id, driver_id=None))
    session.rows("erase_shifts", id=rider_id, is_driver=False)
    return int(session.value("erase_rider", id=rider_id))


def _erase_driver(session: Session, driver_id: str) -> int:
    session.rows("lock_shifts_of", id=driver_id)
    session.rows("take_turn", driver_id=driver_id, trip_id=None)
    refuse_if_booked(checks.shown(driver_id), session.value("live_bookings_of", rider_id=None, driver_id=driver_id))
    session.rows("end_series_of_driver", id=driver_id)
    session.rows("erase_from_requests", rider_id=None, driver_id=driver_id)
    _begin_erasure(session, driver_id, is_driver=True)
    session.rows("erase_shifts", id=driver_id, is_driver=True)
    return int(session.value("erase_driver", id=driver_id))


def _begin_erasure(session: Session, id_: str, *, is_driver: bool) -> None:
    session.rows("begin_erasure", id=id_, is_driver=is_driver)
    session.rows("blank_receipts", id=id_)
    if session.value("is_behind"):
        raise ConflictError(
            f"This transaction's snapshot may hide newer rows of {checks.shown(id_)}. "
            "Erase at READ COMMITTED, or outside your transaction."
        )
