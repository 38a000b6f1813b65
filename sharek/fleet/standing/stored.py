"""Reading standing requests."""

from sharek import checks
from sharek.db.session import Session
from sharek.errors import NotFoundError
from sharek.fleet.batches import page
from sharek.fleet.rows import with_ends
from sharek.model import StandingRequest


def stored_requests(session: Session, **filters: object) -> list[StandingRequest]:
    rows = session.rows("standing_requests", **{"id": None, "rider_id": None, **page(None, None), **filters})
    return [StandingRequest(**with_ends(row, "origin")) for row in rows]


def request_by_id(session: Session, request_id: str) -> StandingRequest:
    for standing in stored_requests(session, id=checks.identifier(request_id, "request_id")):
        return standing
    raise NotFoundError(
        f"There is no standing request {checks.shown(request_id)}. It may have been cancelled, or be past."
    )
