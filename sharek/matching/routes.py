"""The route of an offer or a booking. It shows a place exactly only to those who share the car, or on request."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from uuid import UUID

from sharek import checks
from sharek.db.session import Row, Session
from sharek.errors import InvalidInputError, NotFoundError
from sharek.matching.rough import rough
from sharek.model import Leg, Match, Offer, Point, Request, Route
from sharek.network.routes import leg_through, line_near


def offered_route(session: Session, match: Match | UUID | str, driver_id: str, fastest: bool, exact: bool) -> Route:
    """Only the log has an offer's exact places."""
    if match is None:
        raise InvalidInputError("match is None. For a booking that has no match_id, use bookings.route.")
    match_id = match.id if isinstance(match, Match) else checks.uuid(match, "match_id")
    if row := session.row("offered_route", match_id=match_id, driver_id=driver_id):
        return stored_route(session, row, fastest, exact)
    if isinstance(match, Match) and not exact:
        for offer in match.offers:
            if offer.driver_id == driver_id:
                return _unlogged_route(session, match.request, offer, fastest)
        raise NotFoundError(f"Match {match_id} made no offer of driver {checks.shown(driver_id)}.")
    raise NotFoundError(f"The log has no offer of driver {checks.shown(driver_id)} in match {match_id}.")


def stored_route(session: Session, row: Row, fastest: bool, exact: bool) -> Route:
    """From a row of the query `offered_route` or `booked_route`. A leg through a rough place keeps its true length."""
    places = [(*row.driver_location, False, True), *row.stops, (*row.driver_destination, False, True)]
    true = [Point(float(lon), float(lat)) for lon, lat, *_ in places]
    shown = [
        point if exact or is_own or (row.is_agreed and is_agreed) else rough(point)
        for point, (*_, is_own, is_agreed) in zip(true, places, strict=True)
    ]

    def leg(part: slice) -> Leg:
        ends = {"fastest": fastest, **_ends(part)}
        way = leg_through(session, true[part], row.driver_heading, **ends)
        return way if shown[part] == true[part] else replace(way, line=line_near(session, shown[part], **ends))

    pickup, ride, return_ = map(leg, _legs([is_own for *_, is_own, _ in places]))
    return Route(pickup=pickup, ride=ride, return_=return_)


def _unlogged_route(session: Session, request: Request, offer: Offer, fastest: bool) -> Route:
    stops = [(stop.location, stop.is_own) for stop in offer.stops[1:-1]]
    stops = stops or [(request.origin, True), (request.destination, True)]
    points, are_own = zip((offer.driver_location, False), *stops, (offer.driver_destination, False), strict=True)
    line = partial(line_near, session, fastest=fastest)
    lengths = offer.pickup_m, offer.ride_m, offer.return_m
    pickup, ride, return_ = (
        Leg(line=line(points[part], **_ends(part)), length_m=length_m)
        for part, length_m in zip(_legs(are_own), lengths, strict=True)
    )
    return Route(pickup=pickup, ride=ride, return_=return_)


def _legs(are_own: Sequence[bool]) -> tuple[slice, slice, slice]:
    """The points of the pickup, of the ride and of the return."""
    pickup, drop_off = (place for place, is_own in enumerate(are_own) if is_own)
    return slice(None, pickup + 1), slice(pickup, drop_off + 1), slice(drop_off, None)


def _ends(part: slice) -> dict[str, bool]:
    return {"starts_at_stop": part.start is not None, "ends_at_stop": part.stop is not None}
