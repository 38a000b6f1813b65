"""A better order for the hierarchy's core: the few most important vertices, which fill most of every label."""

import heapq

import numpy as np
from numpy.typing import NDArray

from sharek.network.kernel import FAR, VERTEX, Ints, kernel


@kernel
def _tree(out: list[Ints], root: int, parent: NDArray[np.int16], order: NDArray[np.int16]) -> int:
    """Dijkstra's search. Lists the vertices that it reaches in `order`, parents first, and returns their number."""
    best, heap, reached = np.full(len(out), FAR), [root], 0
    best[root], parent[root] = 0, -1
    while heap:
        top = heapq.heappop(heap)
        if top >> 32 > best[top & VERTEX]:
            continue
        order[reached] = top & VERTEX
        reached += 1
        row = out[top & VERTEX]
        for index in range(1, row[0] + 1):
            onward, cost = row[index] & VERTEX, (top >> 32) + (row[index] >> 32)
            if cost < best[onward]:
                best[onward], parent[onward] = cost, top & VERTEX
                heapq.heappush(heap, cost << 32 | onward)
    return reached


@kernel
def greedy_order(out: list[Ints]) -> Ints:
    """The most important first: next is the vertex on the most uncovered shortest paths for each label it joins.

    `below[root, v]` counts the uncovered paths from `root` that pass `v`, which is the size of its subtree.
    `paths[v]` sums that over all roots, and `joins[v]` counts the roots for which it is not 0.
    """
    size = len(out)
    parent, order = np.empty((size, size), np.int16), np.empty((size, size), np.int16)
    below, reached = np.zeros((size, size), np.int16), np.empty(size, np.int64)
    paths, joins = np.zeros(size, np.int64), np.zeros(size, np.int64)
    child, sibling = np.full((size, size), -1, np.int16), order
    for root in range(size):
        reached[root] = _tree(out, root, parent[root], order[root])
        for vertex in order[root, : reached[root]][::-1].copy():
            below[root, vertex] += 1
            paths[vertex] += below[root, vertex]
            joins[vertex] += 1
            above = parent[root, vertex]
            if above >= 0:
                below[root, above] += below[root, vertex]
                sibling[root, vertex], child[root, above] = child[root, above], vertex
    chosen = np.empty(size, np.int64)
    for place in range(size):
        hub, merit = 0, -1.0
        for vertex in range(size):
            if joins[vertex] and paths[vertex] / (joins[vertex] + below[vertex, vertex]) > merit:
                hub, merit = vertex, paths[vertex] / (joins[vertex] + below[vertex, vertex])
        chosen[place] = hub
        for root in range(size):
            covered = below[root, hub]
            above = parent[root, hub] if covered else -1
            while above >= 0:
                below[root, above] -= covered
                paths[above] -= covered
                above = parent[root, above]
            subtree = [hub] if covered else [0 for _ in range(0)]
            while subtree:
                vertex = subtree.pop()
                paths[vertex] -= below[root, vertex]
                joins[vertex] -= 1
                below[root, vertex] = 0
                onward = child[root, vertex]
                while onward >= 0:
                    if below[root, onward]:
                        subtree.append(onward)
                    onward = sibling[root, onward]
    return chosen
