"""Lines along the roads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import shapely


@dataclass(frozen=True, slots=True, kw_only=True)
class Leg:
    """A path along real roads."""

    line: shapely.LineString
    length_m: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Route:
    """The driver's way to the rider, with the rider, and on to the driver's own destination."""

    pickup: Leg
    ride: Leg
    return_: Leg

    def geojson(self) -> dict[str, Any]:
        """A FeatureCollection of the three legs, with the properties `leg` and `length_m`."""
        legs = {"pickup": self.pickup, "ride": self.ride, "return": self.return_}
        features = [line_feature(leg, leg=name) for name, leg in legs.items()]
        return {"type": "FeatureCollection", "features": features}


def line_feature(way: Leg, /, **properties: object) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": "LineString", "coordinates": [list(xy) for xy in way.line.coords]},
        "properties": properties | {"length_m": way.length_m},
    }
