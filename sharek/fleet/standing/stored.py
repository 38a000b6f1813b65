"""Reading standing requests."""

from sharek import checks
from sharek.db.session import Session
from sharek.errors import NotFoundError
from sharek.fleet.batches import page
from sharek.fleet.rows import in_own_zone
from sharek.model import StandingRequest


def stored_requests(session: Session, **filters: object) -> list[StandingRequest]:
    every = {"id": None, "rider_id": None, **page(None, None)}
    return [*map(in_own_zone, session.read(StandingRequest, "standing_requests", **every | filters))]


def request_by_id(session: Session, request_id: str) -> StandingRequest:
    for standing in stored_requests(session, id=checks.identifier(request_id, "request_id")):
        return standing
    raise NotFoundError(
        f"There is no standing request {checks.shown(request_id)}. It may have been cancelled, or be past."
    )
