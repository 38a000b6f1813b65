"""From a source's roads to the usable ones: checked, merged, connected and in map order."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.network.roads import Roads

DEFAULT_SPEED_KMH = 40.0
SMALLEST_ISLAND = 1_000


def usable_roads(roads: Roads) -> Roads:
    """The edges that drivers and riders can use, with a speed each, and vertices numbered from 0."""
    if len(roads) > limits.MAX_EDGES:
        raise InvalidInputError(f"{roads.name} has {len(roads):,} edges; the limit is {limits.MAX_EDGES:,}.")
    _check_coordinates(roads)
    roads = _with_speeds(roads.without(~(roads.forward | roads.backward), "edges closed both ways"))
    if len(roads):
        roads = _connected(_merge_twins(_renumbered(roads)))
    if not len(roads) or not np.ptp(roads.points, axis=0).any():
        raise InvalidInputError(f"{roads.name} has no road that a car can both enter and leave.")
    return _renumbered(roads.take(np.argsort(_z_order(roads.ends()[0]), kind="stable")))


def components(size: int, tails: NDArray[np.int64], heads: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each vertex's strongly connected component."""
    arcs = coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return connected_components(arcs.tocsr(), connection="strong")[1].astype(np.int64)


def arcs_of(roads: Roads) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The tails and the heads of all forward arcs, then all backward ones."""
    return (
        np.concatenate((roads.source[roads.forward], roads.target[roads.backward])),
        np.concatenate((roads.target[roads.forward], roads.source[roads.backward])),
    )


def vertex_count(roads: Roads) -> int:
    return int(max(roads.source.max(), roads.target.max())) + 1


def _check_coordinates(roads: Roads) -> None:
    inside = (np.abs(roads.points) <= (180, limits.MAX_LATITUDE)).all(axis=1)
    if not inside.all():
        lon, lat = roads.points[np.argmin(inside)]
        raise InvalidInputError(
            f"{roads.name} has a point at longitude {lon:g}, latitude {lat:g}. "
            f"Roads must be in WGS 84 degrees, within {limits.MAX_LATITUDE}° of the equator."
        )


def _with_speeds(roads: Roads) -> Roads:
    """A closed direction gets the speed 0."""

    def filled(kmh: NDArray[np.float64], is_open: NDArray[np.bool_]) -> NDArray[np.float64]:
        known = np.where(np.isfinite(kmh) & (kmh > 0), kmh, DEFAULT_SPEED_KMH)
        return np.where(is_open, np.clip(known, limits.MIN_SPEED_KMH, limits.MAX_SPEED_KMH), 0.0)

    return replace(
        roads,
        forward_kmh=filled(roads.forward_kmh, roads.forward),
        backward_kmh=filled(roads.backward_kmh, roads.backward),
    )


def _renumbered(roads: Roads) -> Roads:
    """Vertices numbered in the order of their first edge, so that neighbours are close in memory."""
    ends = np.column_stack((roads.source, roads.target)).ravel()
    _, first, dense = np.unique(ends, return_index=True, return_inverse=True)
    if len(first) > limits.MAX_VERTICES:
        raise InvalidInputError(f"{roads.name} has {len(first):,} vertices; the limit is {limits.MAX_VERTICES:,}.")
    numbers = np.argsort(np.argsort(first))[dense]
    return replace(roads, source=numbers[0::2], target=numbers[1::2])


def _merge_twins(roads: Roads) -> Roads:
    """Make one edge of those that join the same vertices along the same line.

    Some tables have a row per direction. Left apart, a point would snap to one of them and lose the other.
    """
    pair = np.minimum(roads.source, roads.target) << 32 | np.maximum(roads.source, roads.target)
    _, group, sizes = np.unique(pair, return_inverse=True, return_counts=True)
    kmh = np.column_stack((roads.forward_kmh, roads.backward_kmh))
    is_twin = np.zeros(len(roads), bool)
    first_seen: dict[tuple[int, int, bytes], int] = {}
    for edge in np.flatnonzero(sizes[group] > 1).tolist():
        source, target = roads.source[edge], roads.target[edge]
        line = roads.points[roads.starts[edge] : roads.starts[edge + 1]]
        twin, speeds = first_seen.get((target, source, line[::-1].tobytes())), kmh[edge, ::-1]
        if twin is None:
            twin, speeds = first_seen.setdefault((source, target, line.tobytes()), edge), kmh[edge]
        kmh[twin] = np.maximum(kmh[twin], speeds)
        is_twin[edge] = twin != edge
    merged = replace(
        roads, forward=kmh[:, 0] > 0, backward=kmh[:, 1] > 0, forward_kmh=kmh[:, 0], backward_kmh=kmh[:, 1]
    )
    return merged.without(is_twin, "edges merged into an identical one")


def _connected(roads: Roads) -> Roads:
    component = components(vertex_count(roads), *arcs_of(roads))
    sizes = np.bincount(component)
    is_kept = sizes >= SMALLEST_ISLAND
    is_kept[component[np.argmax(sizes[component])]] = True
    own = component[roads.source]
    is_usable = (own == component[roads.target]) & is_kept[own]
    return roads.without(~is_usable, "edges on islands or one-way dead ends")


def _z_order(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """A key that keeps near points near, for the pages of the edge and label tables."""
    cells = ((points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-9) * 0xFFFF).astype(np.int64)
    key = np.zeros(len(points), np.int64)
    for bit in range(16):
        key |= (cells[:, 0] >> bit & 1) << 2 * bit | (cells[:, 1] >> bit & 1) << 2 * bit + 1
    return key
