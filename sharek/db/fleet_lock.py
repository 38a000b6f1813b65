"""Stops writes to the fleet until the commit, for a change to what all its times rest on. Matches go on."""

import time

from sharek.db.session import Session
from sharek.errors import TimedOutError
from sharek.progress import Progress, quietly

PATIENCE_S = 600.0
_PAUSE_S = 0.5


def lock_fleet(session: Session, progress: Progress = quietly) -> None:
    """In short attempts, between which moves and bookings go on."""
    give_up_at, told = time.monotonic() + PATIENCE_S, False
    while not session.value("try_to_lock_fleet"):
        holders = ", ".join(str(pid) for (pid,) in session.rows("fleet_lock_holders")) or "unknown"
        if time.monotonic() > give_up_at:
            raise TimedOutError(
                f"Another transaction kept the fleet locked for {PATIENCE_S / 60:g} minutes (PostgreSQL process "
                f"{holders}), so nothing was changed. End it, and try again."
            )
        if not told:
            progress(f"Waiting for a transaction that writes to the fleet (PostgreSQL process {holders})")
            told = True
        time.sleep(_PAUSE_S)


def retime_fleet(session: Session) -> None:
    """Under that lock, after a change to what times rest on. Booked riders get events."""
    session.rows("retime_runs")
