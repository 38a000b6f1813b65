"""Geometries as coordinates. A line's two ends are the origin and the destination; a point is the origin."""

import json
import re
from typing import Any

from sharek import checks
from sharek.errors import InvalidInputError


def ends(geometry: Any) -> dict[str, Any]:
    """Of a GeoJSON geometry, under the names of their columns."""
    match geometry:
        case None:
            return {}
        case {"type": "Point", "coordinates": [lon, lat, *_]} | {"type": "MultiPoint", "coordinates": [[lon, lat, *_]]}:
            return {"origin_lon": lon, "origin_lat": lat}
        case (
            {"type": "LineString", "coordinates": [[lon, lat, *_], *_, [goal_lon, goal_lat, *_]]}
            | {"type": "MultiLineString", "coordinates": [[[lon, lat, *_], *_, [goal_lon, goal_lat, *_]]]}
            | {"type": "MultiPoint", "coordinates": [[lon, lat, *_], [goal_lon, goal_lat, *_]]}
        ):
            return {"origin_lon": lon, "origin_lat": lat, "destination_lon": goal_lon, "destination_lat": goal_lat}
    raise InvalidInputError("the geometry must be a LineString from origin to destination, or a Point.")


def cell_ends(role: str, text: str) -> dict[str, str]:
    """Of a cell that holds the whole `geometry`, or the point that is the `origin` or the `destination`."""
    found = {field: str(value) for field, value in ends(_geometry(text)).items()}
    if role == "geometry":
        return found
    if "destination_lon" in found:
        raise InvalidInputError(f"the {role} must be a Point.")
    return {field.replace("origin", role): value for field, value in found.items()}


def _geometry(text: str) -> Any:
    """From WKT, from PostGIS's hexadecimal WKB, or from GeoJSON."""
    import shapely  # Most files need none, and it is slow to load.

    try:
        if text.startswith("{"):
            return json.loads(text)
        if re.fullmatch(r"(\\x)?[0-9A-Fa-f]{42,}", text):
            shape = shapely.from_wkb(text.removeprefix("\\x"))
            srid = int(shapely.get_srid(shape))
        else:
            prefix = re.match(r"SRID=(\d{1,9});", text, re.IGNORECASE)
            shape, srid = shapely.from_wkt(text[prefix.end() if prefix else 0 :]), int(prefix[1]) if prefix else 0
    except (shapely.errors.ShapelyError, ValueError, NotImplementedError, RecursionError):
        raise InvalidInputError(
            f"{checks.shown(text)} is not a geometry. Write WKT like POINT (-122.42 37.77), "
            "or give the longitude and the latitude a column each."
        ) from None
    if srid not in (0, 4326):
        raise InvalidInputError(f"the geometry is in SRID {srid}. Save it in WGS 84.")
    return shape.__geo_interface__
