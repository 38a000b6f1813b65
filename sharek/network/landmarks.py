"""Landmarks: by the triangle inequality, costs to a few far vertices bound every other cost.

The bound sees rivers, bays and one-way systems, which a straight line does not.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sharek.network.graph import LARGEST_COST, Arcs, Graph, too_long
from sharek.network.usable import arcs_of, components

# `sharek._landmark_bound` spells out one term for each.
LANDMARKS = 16


def landmark_costs(graph: Graph, *, timed: bool) -> NDArray[np.int64]:
    """A row per vertex: its cost from the 1st landmark, to the 2nd, from the 3rd, and so on.

    Each component gets its own landmarks. The next one is the vertex furthest from all those before it.
    """
    matrices = [_matrix(arcs) for arcs in graph.arcs(timed=timed)]
    component = components(graph.vertices, *arcs_of(graph.roads))
    _, any_vertex = np.unique(component, return_index=True)
    remoteness = dijkstra(matrices[0], indices=any_vertex, min_only=True)
    costs = np.empty((graph.vertices, LANDMARKS), np.int64)
    for index in range(LANDMARKS):
        furthest = np.lexsort((remoteness, component))[np.cumsum(np.bincount(component)) - 1]
        found = dijkstra(matrices[index % 2], indices=furthest, min_only=True)
        if found.max() > LARGEST_COST:
            raise too_long(graph.roads)
        costs[:, index] = found
        remoteness = np.minimum(remoteness, found) if index else found
    return costs


def _matrix(arcs: Arcs) -> "csr_array[np.float64]":
    # Built from its three arrays, the matrix keeps parallel and zero-length arcs as they are.
    size = len(arcs.first) - 1
    return csr_array((arcs.cost.astype(float), arcs.head, arcs.first), shape=(size, size))
