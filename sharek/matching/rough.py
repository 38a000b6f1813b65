"""Other people's places, as a rider may see them before sharing a car: the centres of a fixed grid's cells."""

from math import cos, floor, radians

from sharek.model import Point

_CELL_DEGREES = 0.0045  # of latitude, which is 500 m


def rough(place: Point) -> Point:
    """Each row of cells has as many around the globe as makes them square."""
    lat = (floor(min(place.lat, 89.999) / _CELL_DEGREES) + 0.5) * _CELL_DEGREES
    cells = round(360 * cos(radians(lat)) / _CELL_DEGREES)
    lon = (floor((place.lon + 180) / 360 * cells) % cells + 0.5) * 360 / cells - 180
    return Point(round(lon, 5), round(lat, 5))
