"""Puts the fleet on a network that has just been stored."""

from sharek.db.fleet_lock import retime_fleet
from sharek.db.session import Session
from sharek.model import NetworkChange, Progress
from sharek.network.info import network_info

_BATCH = 5_000


def refit_fleet(session: Session, progress: Progress) -> NetworkChange:
    """The caller holds the fleet's lock."""
    late_before = {*session.rows("late_bookings")}
    session.rows("refit_stops")
    session.rows("drop_demo")
    removed = _refit(session, "driver_ids", "refit_drivers", "drivers", progress)
    unfit = _refit(session, "trip_ids", "refit_trips", "trips", progress)
    cancelled = [*session.rows("dismiss", ids=[*removed]), *session.rows("refit_bookings")]
    retime_fleet(session)
    return NetworkChange(
        network=network_info(session),
        removed_drivers=removed,
        cancelled_bookings=tuple(booking.id for booking in cancelled),
        unfit_trips=unfit,
        warnings=(),
        unfit_requests=_refit(session, "request_ids", "refit_requests", "standing requests", progress),
        unfit_shifts=_refit(session, "shift_ids", "refit_shifts", "shifts", progress),
        late_bookings=tuple(booking.id for booking in session.rows("late_bookings") if booking not in late_before),
    )


def _refit(session: Session, listing: str, refitting: str, what: str, progress: Progress) -> dict[str, str]:
    """Why each that does not fit does not, by id."""
    ids = [row.id for row in session.rows(listing)]
    if ids:
        progress(f"Snapping {len(ids):,} {what} again")
    batches = (ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH))
    return {row.id: row.message for batch in batches for row in session.rows(refitting, ids=batch)}
