"""From a source's roads to the usable ones: checked, merged, connected and in map order."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.network.roads import Restriction, Roads
from sharek.network.turns import drivable_restrictions, split

DEFAULT_SPEED_KMH = 40.0
SMALLEST_ISLAND = 1_000


def usable_roads(roads: Roads) -> Roads:
    """The edges that drivers and riders can use, with a speed each, and vertices numbered from 0.

    Within a component, a lawful route leads from every position to every other. A barrier becomes a dead end on
    each of its sides.
    """
    if len(roads) > limits.MAX_EDGES:
        raise InvalidInputError(f"{roads.name} has {len(roads):,} edges; the limit is {limits.MAX_EDGES:,}.")
    _check_coordinates(roads)
    roads = _with_speeds(roads.without(~(roads.forward | roads.backward), "edges closed both ways"))
    if len(roads):
        roads = _connected(_merge_twins(drivable_restrictions(_renumbered(roads))))
    if not len(roads) or not np.ptp(roads.points, axis=0).any():
        raise InvalidInputError(f"{roads.name} has no road that a car can both enter and leave.")
    return _renumbered(_parted(roads.take(np.argsort(_z_order(roads.ends()[0]), kind="stable"))))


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
    ids, first, dense = np.unique(ends, return_index=True, return_inverse=True)
    if len(first) > limits.MAX_VERTICES:
        raise InvalidInputError(f"{roads.name} has {len(first):,} vertices; the limit is {limits.MAX_VERTICES:,}.")
    numbers = np.argsort(np.argsort(first))
    listed = np.unique(roads.barriers)
    barriers = numbers[np.isin(ids, listed)]
    return replace(
        roads,
        source=numbers[dense[0::2]],
        target=numbers[dense[1::2]],
        barriers=barriers,
        barriers_passed_over=roads.barriers_passed_over + len(listed) - len(barriers),
    )


def _parted(roads: Roads) -> Roads:
    """The same edges, with a vertex of its own for each end at a barrier. The first of those keeps the number."""
    ends = np.concatenate((roads.source, roads.target))
    blocked = np.flatnonzero(np.isin(ends, roads.barriers))
    others = np.delete(blocked, np.unique(ends[blocked], return_index=True)[1])
    ends[others] = vertex_count(roads) + np.arange(len(others))
    parted = replace(roads, source=ends[: len(roads)], target=ends[len(roads) :])
    return drivable_restrictions(parted)


def _merge_twins(roads: Roads) -> Roads:
    """Make one edge of those that join the same vertices along the same line.

    Some tables have a row per direction. Left apart, a point would snap to one of them and lose the other.
    The one edge has the restrictions of all, and a car may stop on it if it may on any.
    """
    pair = np.minimum(roads.source, roads.target) << 32 | np.maximum(roads.source, roads.target)
    _, group, sizes = np.unique(pair, return_inverse=True, return_counts=True)
    kmh = np.column_stack((roads.forward_kmh, roads.backward_kmh))
    is_twin = np.zeros(len(roads), bool)
    no_stopping = roads.no_stopping.copy()
    merged_steps: dict[int, int] = {}
    first_seen: dict[tuple[int, int, bytes], int] = {}
    for edge in np.flatnonzero(sizes[group] > 1).tolist():
        source, target = roads.source[edge], roads.target[edge]
        line = roads.points[roads.starts[edge] : roads.starts[edge + 1]]
        twin, speeds = first_seen.get((target, source, line[::-1].tobytes())), kmh[edge, ::-1]
        if twin is None:
            twin, speeds = first_seen.setdefault((source, target, line.tobytes()), edge), kmh[edge]
            merged_steps |= {edge: twin, ~edge: ~twin}
        else:
            merged_steps |= {edge: ~twin, ~edge: twin}
        no_stopping[twin] &= no_stopping[edge]
        kmh[twin] = np.maximum(kmh[twin], speeds)
        is_twin[edge] = twin != edge
    merged = replace(
        roads,
        forward=kmh[:, 0] > 0,
        backward=kmh[:, 1] > 0,
        forward_kmh=kmh[:, 0],
        backward_kmh=kmh[:, 1],
        no_stopping=no_stopping,
        restrictions=tuple(
            Restriction(kind, tuple(merged_steps.get(step, step) for step in path)) for kind, path in roads.restrictions
        ),
    )
    return merged.without(is_twin, "edges merged into an identical one")


def _connected(roads: Roads) -> Roads:
    """To drop an edge can lift a restriction or strand another edge, so this goes on until nothing changes."""
    while len(roads):
        parted = _parted(roads)
        if (is_lost := _is_stranded(parted)).any():
            roads = roads.without(is_lost, "edges on islands or one-way dead ends")
        elif parted.restrictions and (is_lost := _is_cut_off_by_turns(parted)).any():
            roads = roads.without(is_lost, "edges cut off by turn restrictions")
        else:
            break
    return roads


def _is_stranded(roads: Roads) -> NDArray[np.bool_]:
    component = components(vertex_count(roads), *arcs_of(roads))
    sizes = np.bincount(component)
    is_kept = sizes >= SMALLEST_ISLAND
    own = component[roads.source]
    is_inside = own == component[roads.target]
    sizes[np.setdiff1d(component, own[is_inside])] = 0
    is_kept[component[np.argmax(sizes[component])]] = True
    return np.asarray(~(is_inside & is_kept[own]))


def _is_cut_off_by_turns(roads: Roads) -> NDArray[np.bool_]:
    """The edges that a car cannot reach from the heart of their component, or cannot leave for it.

    The heart is the largest part in which a car can drive round and round. A car may turn where it stops, so it may
    reach an edge in one direction and leave in the other.
    """
    turns = split(roads)
    edge = turns.edge
    island = components(vertex_count(roads), *arcs_of(roads))[roads.source[edge]]
    part = components(turns.nodes, turns.tail, turns.head)
    inner = np.flatnonzero(part[turns.tail] == part[turns.head])
    if not len(inner):
        return np.ones(len(roads), bool)
    own = part[turns.tail[inner]]
    largest_first = inner[np.argsort(-np.bincount(own)[own], kind="stable")]
    hearts = turns.tail[largest_first[np.unique(island[largest_first], return_index=True)[1]]]

    arcs = coo_array((np.ones(len(edge)), (turns.tail, turns.head)), shape=(turns.nodes, turns.nodes))
    onward, back = (np.isfinite(dijkstra(way.tocsr(), indices=hearts, min_only=True)) for way in (arcs, arcs.T))
    is_reached, is_left = np.zeros((2, len(roads)), bool)
    is_reached[edge[onward[turns.tail]]] = True
    is_left[edge[back[turns.after[turns.step]]]] = True
    return np.asarray(~(is_reached & is_left))


def _z_order(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """A key that keeps near points near, for the pages of the edge and label tables."""
    cells = ((points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-9) * 0xFFFF).astype(np.int64)
    key = np.zeros(len(points), np.int64)
    for bit in range(16):
        key |= (cells[:, 0] >> bit & 1) << 2 * bit | (cells[:, 1] >> bit & 1) << 2 * bit + 1
    return key
