"""Places on the roads, and the legs between them, as SQL measures them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from sharek.db.session import Session
from sharek.matching.plan import NO_WAY, Way
from sharek.model import Point


class Spot(NamedTuple):
    """A position on the roads."""

    edge_id: int
    offset_cm: int


Legs: TypeAlias = Mapping[tuple[Spot, Spot], Way]


def measure_legs(session: Session, pairs: Iterable[tuple[Spot, Spot]]) -> Legs:
    legs = [*dict.fromkeys(pairs)]
    rows = session.rows("measure_legs", legs=[[*start, *end] for start, end in legs]) if legs else []
    return {leg: NO_WAY if row.length_cm is None else Way(*row) for leg, row in zip(legs, rows, strict=True)}


def find_spots(session: Session, points: Sequence[Point]) -> tuple[dict[Point, Spot], dict[Point, Spot]]:
    """Where a driver is at each, and where a car stops for a rider, if it may."""
    points = [*dict.fromkeys(points)]
    rows = session.rows("spots", lons=[point.lon for point in points], lats=[point.lat for point in points])
    found = [*zip(points, rows, strict=True)]
    stops = {point: Spot(*row[2:]) for point, row in found if row.stop_edge_id is not None}
    return {point: Spot(*row[:2]) for point, row in found}, stops
