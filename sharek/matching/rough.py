"""Other people's places, as a rider may see them before sharing a car: the centres of a fixed grid's cells."""

from dataclasses import replace
from math import cos, floor, radians

from sharek.model import Match, Offer, Point, Stop

_CELL_DEGREES = 0.0045  # of latitude, which is 500 m


def rough(place: Point) -> Point:
    """Each row of cells has as many around the globe as makes them square."""
    lat = (floor(min(place.lat, 89.999) / _CELL_DEGREES) + 0.5) * _CELL_DEGREES
    cells = round(360 * cos(radians(lat)) / _CELL_DEGREES)
    lon = (floor((place.lon + 180) / 360 * cells) % cells + 0.5) * 360 / cells - 180
    return Point(round(lon, 5), round(lat, 5))


def for_rider(match: Match) -> Match:
    explanation = match.explanation and replace(
        match.explanation, fates={id_: (rough(at), fate) for id_, (at, fate) in match.explanation.fates.items()}
    )
    return replace(match, offers=tuple(map(rough_offer, match.offers)), explanation=explanation)


def rough_offer(offer: Offer) -> Offer:
    return replace(
        offer,
        driver_location=rough(offer.driver_location),
        driver_destination=rough(offer.driver_destination),
        stops=tuple(map(_rough_stop, offer.stops)),
    )


def _rough_stop(stop: Stop) -> Stop:
    return stop if stop.is_own else replace(stop, location=rough(stop.location), booking_id=None)
