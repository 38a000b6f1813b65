"""Puts the fleet on a network that has just been stored."""

from sharek.db.session import Session
from sharek.model import NetworkChange, Progress
from sharek.network.info import network_info

_BATCH = 5_000


def refit_fleet(session: Session, progress: Progress) -> NetworkChange:
    """The caller holds the fleet's lock. The demo's drivers go with its network."""
    session.rows("dismiss_demo_drivers")
    ids = [driver for (driver,) in session.rows("driver_ids")]
    if ids:
        progress(f"Snapping {len(ids):,} drivers again")
    batches = (ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH))
    removed = {driver: why for batch in batches for driver, why in session.rows("resnap", ids=batch)}
    cancelled = session.rows("dismiss", ids=list(removed), reason="network_replaced")
    return NetworkChange(
        network=network_info(session),
        removed_drivers=removed,
        cancelled_bookings=tuple(booking for (booking,) in cancelled),
    )
