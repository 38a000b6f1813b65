"""The four points of an offer's route, and the driver's heading: from a match at hand, or from the log."""

from typing import TypeAlias
from uuid import UUID

from sharek import checks
from sharek.db.session import Session
from sharek.errors import NotFoundError
from sharek.model import Match, Point

Stops: TypeAlias = tuple[tuple[Point, Point, Point, Point], float | None]


def offered_stops(match: Match, driver_id: str) -> Stops:
    for offer in match.offers:
        if offer.driver_id == driver_id:
            stops = (
                offer.driver_location,
                match.request.origin,
                match.request.destination,
                offer.driver_destination,
            )
            return stops, offer.driver_heading
    raise NotFoundError(f"Match {match.id} made no offer of driver {checks.shown(driver_id)}.")


def logged_stops(session: Session, match_id: UUID, driver_id: str) -> Stops:
    row = session.row("offer_stops", match_id=match_id, driver_id=driver_id)
    if row is None:
        raise NotFoundError(f"The log has no offer of driver {checks.shown(driver_id)} in match {match_id}.")
    return (Point(*row[0:2]), Point(*row[2:4]), Point(*row[4:6]), Point(*row[6:8])), row[8]
