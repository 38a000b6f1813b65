"""`Sharek.log`: forgetting where people travelled."""

from datetime import timedelta
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import ConflictError

_PURGE_BATCH = 10_000
_CENTURY = timedelta(days=36_525)


class Log:
    """Deleting a match deletes its offers, its ended bookings and their events too."""

    def __init__(self, database: Transactions) -> None:
        self._database = database

    def purge(self, older_than: timedelta) -> int:
        """Delete old matches, in batches, and return their number.

        A booked one is as old as its booking's end, or its date if that is later. One with a live booking stays.
        Standing requests whose last date is as old go too, and so do old alerts.
        """
        with self._database.transaction() as session:
            before = session.value("time_ago", age=checks.duration(older_than, "older_than", _CENTURY))
        with self._database.transaction(long=True) as session:
            session.rows("purge_requests", before=before)
        purged, after = 0, UUID(int=0)
        while True:
            with self._database.transaction(long=True) as session:
                ids = [row.id for row in session.rows("old_matches", before=before, after=after, limit=_PURGE_BATCH)]
                if not ids:
                    return purged
                purged, after = purged + session.value("delete_matches", ids=ids), ids[-1]

    def erase_rider(self, rider_id: str) -> int:
        """Delete all of a rider's standing requests and matches, and return the number of matches."""
        checks.identifier(rider_id, "rider_id")
        with self._database.transaction(long=True) as session:
            session.rows("erase_from_requests", rider_id=rider_id, driver_id=None)
            _begin_erasure(session, rider_id, is_driver=False)
            ids = [row.id for row in session.rows("matches_of_rider", id=rider_id)]
            refuse_if_booked(checks.shown(rider_id), session.value("live_booking_of_matches", ids=ids))
            session.rows("forget_last_stops", ids=ids)
            return int(session.value("delete_matches", ids=ids))

    def erase_driver(self, driver_id: str) -> int:
        """Delete a driver's registration, trips, offers and bookings, and return the number of offers."""
        checks.identifier(driver_id, "driver_id")
        with self._database.transaction(long=True) as session:
            session.rows("take_turn", driver_id=driver_id, trip_id=None)
            refuse_if_booked(checks.shown(driver_id), session.value("live_booking_of_driver", id=driver_id))
            session.rows("erase_from_requests", rider_id=None, driver_id=driver_id)
            _begin_erasure(session, driver_id, is_driver=True)
            return int(session.value("erase_driver", id=driver_id))


def refuse_if_booked(who: str, booking: UUID | None) -> None:
    if booking:
        raise ConflictError(f"{who} has the live booking {booking}. Complete or cancel it first.")


def _begin_erasure(session: Session, id_: str, *, is_driver: bool) -> None:
    session.rows("begin_erasure", id=id_, is_driver=is_driver)
    session.rows("blank_receipts", id=id_)
    if session.value("is_behind"):
        raise ConflictError(
            f"This transaction's snapshot may hide newer rows of {checks.shown(id_)}. "
            "Erase at READ COMMITTED, or outside your transaction."
        )
