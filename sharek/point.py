"""A place on the Earth."""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias


class Point(NamedTuple):
    """WGS 84 degrees, longitude first."""

    lon: float
    lat: float


if TYPE_CHECKING:
    import shapely

    PointLike: TypeAlias = tuple[float, float] | shapely.Point
else:  # shapely is slow to import.
    PointLike = tuple[float, float]
