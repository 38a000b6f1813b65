"""The geometry of a route, from the stretches of edges that pgRouting chose."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from sharek.db.session import Session
from sharek.errors import NoRouteError
from sharek.model import Leg, Point


def leg_through(
    session: Session,
    points: Sequence[Point],
    heading: float | None = None,
    *,
    fastest: bool = False,
    starts_at_stop: bool = False,
    ends_at_stop: bool = False,
    snaps_anywhere: bool = False,
) -> Leg:
    """The shortest way, or the fastest, through two or more points. A car may turn round at each.

    The inner points are riders' stops, which snap only to where a car may stop. The first is a driver's location, with
    its `heading`, and the last a driver's destination, unless `starts_at_stop` or `ends_at_stop` make them stops too.
    """
    are_stops = [starts_at_stop, *[True] * (len(points) - 2), ends_at_stop]
    steps = []
    for (start, from_stop), (end, to_stop) in pairwise(zip(points, are_stops, strict=True)):
        found = session.rows(
            "path",
            from_lon=start.lon,
            from_lat=start.lat,
            heading=None if from_stop else heading,
            from_stop=from_stop,
            to_lon=end.lon,
            to_lat=end.lat,
            to_stop=to_stop,
            fastest=fastest,
            snaps_anywhere=snaps_anywhere,
        )
        if not found:
            raise NoRouteError("No road leads from one of the route's places to the next.")
        steps += found
    return _leg(steps)


def line_near(session: Session, points: Sequence[Point], **options: bool) -> shapely.LineString:
    """The same through rough places. Those may be far from any road, or nearest to one that does not lead here."""
    try:
        return leg_through(session, points, None, snaps_anywhere=True, **options).line
    except NoRouteError:
        return shapely.LineString(points)


def _leg(steps: Sequence[tuple[bytes, bytes, int, int, int]]) -> Leg:
    points = np.concatenate([stretch(*step) for step in steps])
    is_new = np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > 1e-10)
    line = shapely.LineString(points[is_new] if is_new.sum() > 1 else points[:2])
    return Leg(line=line, length_m=sum(abs(to_cm - from_cm) for *_, from_cm, to_cm in steps) / 100)


def stretch(geom: bytes, line: bytes, length_cm: int, from_cm: float, to_cm: float) -> NDArray[np.float64]:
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
