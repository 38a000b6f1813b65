"""A past match's answer, read back from the log."""

from typing import NamedTuple
from uuid import UUID

from sharek.db.session import Row, Session
from sharek.errors import NotFoundError
from sharek.matching.rough import rough_offer
from sharek.model import NoOfferReason, Offer, Point


class Recalled(NamedTuple):
    id: UUID
    offers: tuple[Offer, ...]
    currency: str
    reason: NoOfferReason | None
    is_truncated: bool


def recall(session: Session, match_id: UUID) -> Recalled:
    """Without the offers of drivers who have been erased since, and without other riders' stops."""
    if row := session.row("logged_match", match_id=match_id):
        return Recalled(match_id, tuple(map(_offer, session.rows("logged_offers", match_id=match_id))), **row._asdict())
    raise NotFoundError(f"Match {match_id} is no longer in the log.")


def _offer(row: Row) -> Offer:
    values = row._asdict()
    for name in ("driver_location", "driver_destination"):
        values[name] = Point(*values[name])
    return rough_offer(Offer(**values))
