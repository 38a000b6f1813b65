"""The geometry of a route, from the stretches of edges that pgRouting chose."""

import numpy as np
import shapely
from numpy.typing import NDArray

from sharek.db.session import Session
from sharek.errors import NoRouteError
from sharek.model import Leg, Point, Route


def route_through(session: Session, stops: tuple[Point, Point, Point, Point], heading: float | None) -> Route:
    """The stops are the driver's location, the rider's two ends and the driver's destination."""
    return Route(
        pickup=leg_between(session, stops[0], stops[1], heading),
        ride=leg_between(session, stops[1], stops[2]),
        return_=leg_between(session, stops[2], stops[3]),
    )


def leg_between(session: Session, start: Point, end: Point, heading: float | None = None) -> Leg:
    steps = session.rows(
        "path", from_lon=start.lon, from_lat=start.lat, heading=heading, to_lon=end.lon, to_lat=end.lat
    )
    if not steps:
        raise NoRouteError(f"No road leads from {start.lon},{start.lat} to {end.lon},{end.lat}.")
    points = np.concatenate([_stretch(*step) for step in steps])
    is_new = np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > 1e-10)
    line = shapely.LineString(points[is_new] if is_new.sum() > 1 else points[:2])
    return Leg(line=line, length_m=sum(abs(to_cm - from_cm) for *_, from_cm, to_cm in steps) / 100)


def _stretch(geom: bytes, line: bytes, length_cm: int, from_cm: int, to_cm: int) -> NDArray[np.float64]:
    """An edge's points between two offsets. Offsets are shares of the line in the plane, as in snapping."""
    points = _points(geom)
    if abs(to_cm - from_cm) < length_cm:
        steps_m = np.hypot(*np.diff(_points(line), axis=0).T)
        offsets = np.append(0, np.cumsum(steps_m)) / steps_m.sum() * length_cm
        low, high = sorted((from_cm, to_cm))
        wanted = np.concatenate(([low], offsets[(offsets > low) & (offsets < high)], [high]))
        points = np.column_stack([np.interp(wanted, offsets, axis) for axis in points.T])
    return points if from_cm <= to_cm else points[::-1]


def _points(wkb: bytes) -> NDArray[np.float64]:
    """A LineString's coordinates follow 9 bytes of header, of which the first gives the byte order."""
    return np.frombuffer(wkb, "<f8" if wkb[0] else ">f8", offset=9).reshape(-1, 2)
