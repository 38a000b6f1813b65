"""A past match's answer, read back from the log."""

from dataclasses import replace
from typing import NamedTuple
from uuid import UUID

from sharek.db.session import Session
from sharek.errors import NotFoundError
from sharek.matching.rough import rough
from sharek.model import NoOfferReason, Offer


class Recalled(NamedTuple):
    id: UUID
    offers: tuple[Offer, ...]
    currency: str
    reason: NoOfferReason | None
    is_truncated: bool


def recall(session: Session, match_id: UUID) -> Recalled:
    """Without the offers of drivers who have been erased since, and without other riders' stops."""
    if row := session.row("logged_match", match_id=match_id):
        offers = session.read(Offer, "logged_offers", match_id=match_id)
        return Recalled(match_id, tuple(map(_rough_offer, offers)), **row._asdict())
    raise NotFoundError(f"Match {match_id} is no longer in the log.")


def _rough_offer(offer: Offer) -> Offer:
    return replace(
        offer, driver_location=rough(offer.driver_location), driver_destination=rough(offer.driver_destination)
    )
