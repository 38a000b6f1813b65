"""A town in which answers can be worked out by hand."""

from sharek.model import Point

_DEGREES_PER_KM = 1 / 111.319490793, 1 / 110.574275822  # on the equator


class Town:
    """A square of 10 km by 10 km, with a two-way street every kilometre. At 36 km/h, a kilometre takes 100 s."""

    size_km = 10
    speed_kmh = 36

    def at(self, east_km: float, north_km: float) -> Point:
        """The place so far from the south-west corner. It is on a street if either number is whole."""
        return Point(-30 + east_km * _DEGREES_PER_KM[0], (north_km - self.size_km / 2) * _DEGREES_PER_KM[1])
