"""The directed graph in whole centimetres and milliseconds, and the bounds that pruning rests on."""

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.network.delays import with_delays
from sharek.network.plane import Plane
from sharek.network.roads import Roads
from sharek.network.turns import Turns, by_step, split
from sharek.network.usable import arcs_of, components, usable_roads, vertex_count

# Two label entries and two edges together stay below 2^30, which SQL takes as "no way".
LARGEST_COST = 500_000_000
_LARGEST_EDGE_COST = 30_000_000
_MS_PER_CM_AT_1_KMH = 36
_WGS84 = Geod(ellps="WGS84")


class Arcs(NamedTuple):
    """The arcs that leave vertex `v` are `first[v]:first[v + 1]` of `head` and `cost`."""

    first: NDArray[np.int64]
    head: NDArray[np.int64]
    cost: NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class Graph:
    """Usable roads with their costs. `xy` is `roads.points` in the plane.

    Between any two positions, road length >= cm_per_m * straight line - slack_cm, and the fastest time lies
    between length * fastest_pace and length * slowest_pace (ms per cm), give or take 2 ms of rounding.
    With one speed for all roads, the time is length * pace, and the edges' own times are None.
    """

    roads: Roads
    turns: Turns
    plane: Plane
    xy: NDArray[np.float64]
    length_cm: NDArray[np.int64]
    times_ms: tuple[NDArray[np.int64], NDArray[np.int64]] | None
    speed_kmh: float | None
    junction_delay: timedelta
    cm_per_m: float
    slack_cm: float
    fastest_pace: float
    slowest_pace: float

    @property
    def vertices(self) -> int:
        return vertex_count(self.roads)

    def arcs(self, *, timed: bool = False) -> tuple[Arcs, Arcs]:
        """The graph of lawful routes, between the nodes of `turns`, and its reverse."""
        cost = np.append(by_step(*self._costs(timed))[self.turns.step], np.zeros(len(self.turns.links), np.int64))
        tails, heads = self.turns.all_arcs()
        return _by_tail(self.turns.nodes, tails, heads, cost), _by_tail(self.turns.nodes, heads, tails, cost)

    def unrestricted_arcs(self, *, timed: bool) -> tuple[Arcs, Arcs]:
        """The graph between vertices, with every turn allowed, and its reverse."""
        forward, backward = self._costs(timed)
        cost = np.concatenate((forward[self.roads.forward], backward[self.roads.backward]))
        tails, heads = arcs_of(self.roads)
        return _by_tail(self.vertices, tails, heads, cost), _by_tail(self.vertices, heads, tails, cost)

    def _costs(self, timed: bool) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return self.times_ms if timed and self.times_ms else (self.length_cm, self.length_cm)


def build_graph(roads: Roads, speed_kmh: float | None = None, junction_delay: timedelta = timedelta(0)) -> Graph:
    roads = usable_roads(roads)
    plane = _plane_for(roads)
    xy = plane.project(roads.points)
    drawn_m = _sum_by_edge(roads, np.hypot(*np.diff(xy, axis=0).T))
    length_cm = _lengths_cm(roads, drawn_m)
    cm_per_m, slack_cm = _straight_line_bound(roads, xy, drawn_m, length_cm)

    speeds = np.concatenate((roads.forward_kmh[roads.forward], roads.backward_kmh[roads.backward]))
    if speed_kmh is None and speeds.min() == speeds.max():
        speed_kmh = float(speeds[0])
    fastest_pace = slowest_pace = _MS_PER_CM_AT_1_KMH / (speed_kmh or float(speeds.max()))
    times_ms = None
    if speed_kmh is None:
        times_ms = (
            _times_ms(length_cm, roads.forward_kmh, fastest_pace),
            _times_ms(length_cm, roads.backward_kmh, fastest_pace),
        )
        if junction_delay:
            times_ms = with_delays(roads, length_cm, times_ms, junction_delay)
        slowest_pace = float((np.maximum(*times_ms) / np.maximum(length_cm, 1)).max())
    if max(cost.max() for cost in (length_cm, *(times_ms or ()))) > _LARGEST_EDGE_COST:
        raise InvalidInputError(f"{roads.name} has an edge of over 300 km or 8 hours, which is the limit.")
    return Graph(
        roads=roads,
        turns=split(roads),
        plane=plane,
        xy=xy,
        length_cm=length_cm,
        times_ms=times_ms,
        speed_kmh=speed_kmh,
        junction_delay=junction_delay if times_ms else timedelta(0),
        cm_per_m=cm_per_m,
        slack_cm=slack_cm,
        fastest_pace=fastest_pace,
        slowest_pace=slowest_pace,
    )


def too_long(roads: Roads) -> InvalidInputError:
    return InvalidInputError(f"{roads.name} has a route of over 5,000 km or 138 hours, which is the limit.")


def _plane_for(roads: Roads) -> Plane:
    (west, south), (east, north) = roads.points.min(axis=0), roads.points.max(axis=0)
    if east - west > 180:
        raise InvalidInputError(
            f"{roads.name} spans longitudes {west:g} to {east:g}. "
            "A network cannot cross the antimeridian: cut it there."
        )
    widest = np.clip(0, south, north)
    extent_km = max(_WGS84.inv(west, widest, east, widest)[2], _WGS84.inv(0, south, 0, north)[2]) / 1000
    if extent_km > limits.MAX_EXTENT_KM:
        raise InvalidInputError(
            f"{roads.name} is {extent_km:,.0f} km across; the limit is {limits.MAX_EXTENT_KM:,} km. "
            "Use a database per region."
        )
    return Plane.about(float(west + east) / 2, float(south + north) / 2)


def _sum_by_edge(roads: Roads, steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """`steps` has a value per pair of successive points, the pairs that straddle two edges included."""
    steps[roads.starts[1:-1] - 1] = 0
    return np.add.reduceat(steps, roads.starts[:-1])


def _lengths_cm(roads: Roads, drawn_m: NDArray[np.float64]) -> NDArray[np.int64]:
    """Geodesic lengths to the nearest centimetre.

    Rounding 1.4 cm down to 1 would weaken the straight-line bound of the whole network by 30%, so an edge
    that would lose over a thousandth of its length (it is under 5 m long) is rounded up.
    """
    exact_cm = 100 * _sum_by_edge(roads, np.asarray(_WGS84.line_lengths(*roads.points.T)))
    rounded = np.maximum(np.rint(exact_cm), np.ceil(exact_cm * 0.999))
    return np.asarray(np.where(drawn_m > 0, np.maximum(rounded, 1), 0), np.int64)


def _times_ms(length_cm: NDArray[np.int64], kmh: NDArray[np.float64], fastest: float) -> NDArray[np.int64]:
    """Times to the nearest millisecond, but never beyond the top speed, which sets Phase I's radius."""
    nearest = np.rint(length_cm * _MS_PER_CM_AT_1_KMH / np.where(kmh > 0, kmh, np.inf))
    return np.asarray(np.maximum(nearest, np.ceil(length_cm * fastest)), np.int64)


def _straight_line_bound(
    roads: Roads, xy: NDArray[np.float64], drawn_m: NDArray[np.float64], length_cm: NDArray[np.int64]
) -> tuple[float, float]:
    """The factor and the slack by which a straight line in the plane bounds every road length.

    The edges of a vertex need not meet at one point. So each vertex is given one place (shared by vertices
    that a zero-length edge joins), and a path is bounded from place to place. A position's own edge may miss
    that place by the widest gap, and its offset is rounded: the slack covers that at both ends of a path.
    """
    source, target = roads.source, roads.target
    joined = np.column_stack((source, target))[length_cm == 0]
    site = components(vertex_count(roads), joined.ravel(), joined[:, ::-1].ravel())
    first, last = xy[roads.starts[:-1]], xy[roads.starts[1:] - 1]
    place = np.empty((len(site), 2))
    place[site[source]], place[site[target]] = first, last
    start, end = place[site[source]], place[site[target]]
    span_m = np.maximum(drawn_m, np.hypot(*(end - start).T))
    cm_per_m = float((length_cm[span_m > 0] / span_m[span_m > 0]).min()) * (1 - 1e-9)
    gap_m = float(max(np.hypot(*(first - start).T).max(), np.hypot(*(last - end).T).max()))
    return cm_per_m, 2 * gap_m * cm_per_m + 2


def _by_tail(size: int, tails: NDArray[np.int64], heads: NDArray[np.int64], cost: NDArray[np.int64]) -> Arcs:
    order = np.argsort(tails, kind="stable")
    return Arcs(np.searchsorted(tails[order], np.arange(size + 1)), heads[order], cost[order])
