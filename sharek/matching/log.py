"""The match log: writing to it, and forgetting."""

from datetime import timedelta
from decimal import Decimal
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions
from sharek.db.session import Session, as_json
from sharek.errors import ConflictError
from sharek.model import Match, Point

_PURGE_BATCH = 10_000
_CENTURY = timedelta(days=36_525)


class Log:
    """`Sharek.log`. Deleting a match deletes its offers and its ended bookings too."""

    def __init__(self, database: Transactions) -> None:
        self._database = database

    def purge(self, older_than: timedelta) -> int:
        """Delete old matches, in batches, and return their number. One with a live booking stays."""
        with self._database.transaction() as session:
            before = session.value("time_ago", age=checks.duration(older_than, "older_than", _CENTURY))
        purged, after = 0, UUID(int=0)
        while True:
            with self._database.transaction(long=True) as session:
                ids = [id_ for (id_,) in session.rows("old_matches", before=before, after=after, limit=_PURGE_BATCH)]
                if not ids:
                    return purged
                purged, after = purged + session.value("delete_matches", ids=ids), ids[-1]

    def erase_rider(self, rider_id: str) -> int:
        """Delete all of a rider's matches, and return their number."""
        checks.identifier(rider_id, "rider_id")
        with self._database.transaction(long=True) as session:
            ids = [id_ for (id_,) in session.rows("matches_of_rider", id=rider_id)]
            _refuse_if_booked(rider_id, session.value("live_booking_of_rider", ids=ids))
            return int(session.value("delete_matches", ids=ids))

    def erase_driver(self, driver_id: str) -> int:
        """Unregister a driver, delete all its offers and bookings, and return the number of offers."""
        checks.identifier(driver_id, "driver_id")
        with self._database.transaction(long=True) as session:
            session.rows("lock_driver", id=driver_id, simulation=None)
            _refuse_if_booked(driver_id, session.value("live_booking", id=driver_id))
            session.rows("delete_drivers", ids=[driver_id])
            return int(session.value("delete_offers_of_driver", id=driver_id))


def _refuse_if_booked(who: str, booking: UUID | None) -> None:
    if booking:
        raise ConflictError(f"{checks.shown(who)} has the live booking {booking}. Complete or cancel it first.")


def write_log(
    session: Session, match: Match, trip_m: float | None, price_per_km: Decimal, simulation: UUID | None
) -> None:
    request, work, match_id = match.request, match.work, match.id.hex
    row = {
        "id": match_id,
        "rider_id": request.rider_id,
        "origin": _geometry(request.origin),
        "destination": _geometry(request.destination),
        "max_wait": _interval(request.max_wait),
        "max_price": str(request.max_price),
        "max_arrival": None if request.max_arrival is None else _interval(request.max_arrival),
        "party_size": request.party_size,
        "currency": match.currency,
        "price_per_km": str(price_per_km),
        "rider_trip_m": trip_m,
        "offers": len(match.offers),
        "reason": match.reason,
        "phase_1_kept": work.phase_1_kept,
        "phase_2_kept": work.phase_2_kept,
        "rings": work.rings,
        "snap_time": _interval(work.snap_time),
        "phase_1_time": _interval(work.phase_1_time),
        "phase_2_time": _interval(work.phase_2_time),
        "phase_3_time": _interval(work.phase_3_time),
        "simulation": simulation.hex if simulation else None,
    }
    offers = [
        {
            "match_id": match_id,
            "driver_id": offer.driver_id,
            "wait": _interval(offer.wait),
            "price": str(offer.price),
            "pickup_m": offer.pickup_m,
            "return_m": offer.return_m,
            "driver_trip_m": offer.driver_trip_m,
            "detour_m": offer.detour_m,
            "driver_location": _geometry(offer.driver_location),
            "driver_destination": _geometry(offer.driver_destination),
            "driver_heading": offer.driver_heading,
        }
        for offer in match.offers
    ]
    session.rows("log_match", entry=as_json({"match": row, "offers": offers}))


def _geometry(point: Point) -> str:
    return f"SRID=4326;POINT({point.lon} {point.lat})"


def _interval(span: timedelta) -> str:
    return f"{span.total_seconds():.6f} s"
