"""A past match's answer, read back from the log."""

from typing import NamedTuple
from uuid import UUID

from sharek.db.session import Row, Session
from sharek.errors import NotFoundError
from sharek.model import NoOfferReason, Offer, Point


class Recalled(NamedTuple):
    id: UUID
    offers: tuple[Offer, ...]
    currency: str
    reason: NoOfferReason | None


def recall(session: Session, match_id: UUID) -> Recalled:
    """Without the offers of drivers who have been erased since."""
    if row := session.row("logged_match", match_id=match_id):
        return Recalled(match_id, tuple(map(_offer, session.rows("logged_offers", match_id=match_id))), *row)
    raise NotFoundError(f"Match {match_id} is no longer in the log.")


def _offer(row: Row) -> Offer:
    driver_id, wait, price, pickup_m, rider_trip_m, return_m, driver_trip_m, lon, lat, goal_lon, goal_lat, heading = row
    return Offer(
        driver_id=driver_id,
        wait=wait,
        price=price,
        pickup_m=pickup_m,
        rider_trip_m=rider_trip_m,
        return_m=return_m,
        driver_trip_m=driver_trip_m,
        driver_location=Point(lon, lat),
        driver_destination=Point(goal_lon, goal_lat),
        driver_heading=heading,
    )
