"""Landmarks: by the triangle inequality, costs to a few vertices bound every other cost.

The bound sees rivers, bays and one-way systems, which a straight line does not. It leaves out turn restrictions, so
that it also holds for a way through stops, where a car may turn round.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from sharek.network.graph import LARGEST_COST, Arcs, Graph, too_long
from sharek.network.usable import arcs_of, components

# `sharek._landmark_bound` spells out one term for each.
LANDMARKS = 16
_CANDIDATES = 48
_SAMPLE_TRIPS = 8_000
_USUAL_TRIP_M = 7_000


def landmark_costs(graph: Graph, *, timed: bool) -> NDArray[np.int64]:
    """A row per vertex: its cost from the 1st landmark, to the 2nd, from the 3rd, and so on.

    Each next landmark is the candidate that most raises the bounds on a sample of trips. The choice decides how
    tight the bounds are, and cannot make them wrong. A landmark has a vertex in every component.
    """
    chance = np.random.default_rng(0)
    matrices = [_matrix(arcs) for arcs in graph.unrestricted_arcs(timed=timed)]
    starts, ends, straight_m = _sample_trips(graph, chance)
    bounds = straight_m * graph.cm_per_m * (graph.fastest_pace if timed else 1)

    component = components(graph.vertices, *arcs_of(graph.roads))
    last_of_each = np.cumsum(np.bincount(component)) - 1
    remoteness = np.full(graph.vertices, np.inf)
    candidates, gains = [], np.empty((2, _CANDIDATES, len(starts)))
    for number in range(_CANDIDATES):  # Two in three are as far as can be from the others; the rest are anywhere.
        merit = remoteness if number % 3 else chance.random(graph.vertices)
        candidates.append(np.lexsort((merit, component))[last_of_each])
        onward, back = (dijkstra(matrix, indices=candidates[-1], min_only=True) for matrix in matrices)
        if max(onward.max(), back.max()) > LARGEST_COST:
            raise too_long(graph.roads)
        gains[:, number] = onward[ends] - onward[starts], back[starts] - back[ends]
        remoteness = np.minimum(remoteness, onward)

    costs = np.empty((graph.vertices, LANDMARKS), np.int64)
    for index in range(LANDMARKS):
        raised = np.maximum(gains[index % 2], bounds)
        best = raised.sum(axis=1).argmax()
        bounds, costs[:, index] = raised[best], dijkstra(matrices[index % 2], indices=candidates[best], min_only=True)
    return costs


def _sample_trips(
    graph: Graph, chance: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """Their first and last vertices, and the straight lines between those."""
    places = graph.xy[graph.roads.starts[:-1]]
    spread_m = min(_USUAL_TRIP_M, float(places.std(axis=0).max()))
    first = chance.integers(len(places), size=_SAMPLE_TRIPS)
    last = KDTree(places).query(places[first] + chance.normal(0, spread_m, (len(first), 2)))[1]
    return graph.roads.source[first], graph.roads.source[last], np.hypot(*(places[first] - places[last]).T)


def _matrix(arcs: Arcs) -> "csr_array[np.float64]":
    # Built from its three arrays, the matrix keeps parallel and zero-length arcs as they are.
    size = len(arcs.first) - 1
    return csr_array((arcs.cost.astype(float), arcs.head, arcs.first), shape=(size, size))
