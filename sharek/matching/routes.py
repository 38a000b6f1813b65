"""The route of an offer: from a match at hand, or from the log."""

from collections.abc import Mapping, Sequence
from functools import partial
from uuid import UUID

from sharek import checks
from sharek.db.session import Session
from sharek.errors import NotFoundError
from sharek.model import Match, Point, Route
from sharek.network.routes import leg_through


def offered_route(session: Session, match: Match, driver_id: str, fastest: bool) -> Route:
    for offer in match.offers:
        if offer.driver_id == driver_id:
            stops = [(stop.location, stop.booking_id is None) for stop in offer.stops[1:-1]]
            stops = stops or [(match.request.origin, True), (match.request.destination, True)]
            return _route(
                session, offer.driver_location, offer.driver_heading, stops, offer.driver_destination, fastest
            )
    raise NotFoundError(f"Match {match.id} made no offer of driver {checks.shown(driver_id)}.")


def logged_route(session: Session, match_id: UUID, driver_id: str, fastest: bool) -> Route:
    """The stops of riders who have been erased since are left out."""
    offer = session.row("offer_stops", match_id=match_id, driver_id=driver_id)
    if offer is None:
        raise NotFoundError(f"The log has no offer of driver {checks.shown(driver_id)} in match {match_id}.")
    stops = [(_point(stop), stop["is_own"]) for stop in offer.stops]
    start, goal = Point(offer.lon, offer.lat), Point(offer.goal_lon, offer.goal_lat)
    return _route(session, start, offer.heading, stops, goal, fastest)


def _point(stop: Mapping[str, float]) -> Point:
    return Point(float(stop["lon"]), float(stop["lat"]))


def _route(
    session: Session,
    start: Point,
    heading: float | None,
    stops: Sequence[tuple[Point, bool]],
    goal: Point,
    fastest: bool,
) -> Route:
    """Each stop comes with whether it is the rider's own."""
    pickup, drop_off = (place for place, (_, is_own) in enumerate(stops, 1) if is_own)
    points = [start, *(point for point, _ in stops), goal]
    leg = partial(leg_through, session, fastest=fastest)
    return Route(
        pickup=leg(points[: pickup + 1], heading, ends_at_stop=True),
        ride=leg(points[pickup : drop_off + 1], starts_at_stop=True, ends_at_stop=True),
        return_=leg(points[drop_off:], starts_at_stop=True),
    )
