"""A contraction hierarchy, for its order: the later a vertex is contracted, the more paths it lies on.

The order decides how small the labels are. It cannot make them wrong.
"""

import heapq

import numpy as np

from sharek.network.core import greedy_order
from sharek.network.graph import Arcs
from sharek.network.kernel import FAR, VERTEX, Ints, append, empty_lists, kernel

# A search for a way round a vertex gives up after this many vertices, and a shortcut is added.
_WITNESS_LIMIT = 60
# The core, whose order takes time and memory by the square of its size.
_CORE, _CORE_SHARE = 3_000, 10


def importance_order(arcs: Arcs) -> Ints:
    """All vertices, the most important first."""
    size = len(arcs.first) - 1
    contracted, core, between = _contract(*arcs, min(_CORE, size // _CORE_SHARE))
    return np.concatenate((core[greedy_order(between)], contracted[::-1]))


@kernel
def _link(lists: list[Ints], vertex: int, neighbour: int, cost: int) -> None:
    """Add an arc to a vertex's list, or lower the cost of the one that is there."""
    row = lists[vertex]
    entry = min(cost, FAR) << 32 | neighbour
    for index in range(1, row[0] + 1):
        if row[index] & VERTEX == neighbour:
            row[index] = min(row[index], entry)
            return
    append(lists, vertex, entry)


@kernel
def _detach(own: Ints, mirrors: list[Ints], vertex: int, depth: Ints) -> None:
    """Take a contracted vertex off the lists of its neighbours on one side, and put them above it."""
    for entry in own[1 : own[0] + 1]:
        neighbour = entry & VERTEX
        depth[neighbour] = max(depth[neighbour], depth[vertex] + 1)
        row = mirrors[neighbour]
        for index in range(1, row[0] + 1):
            if row[index] & VERTEX == vertex:
                row[index] = row[row[0]]
                row[0] -= 1
                break


@kernel
def _shortcuts(out: list[Ints], into: list[Ints], vertex: int, best: Ints) -> list[tuple[int, int, int]]:
    """The arcs (tail, head, cost) that must stand in for `vertex`, to keep its neighbours' distances.

    From each tail, a short Dijkstra search that avoids the vertex looks for other ways to the heads.
    `best` is scratch space, all FAR before and after.
    """
    needed = [(0, 0, 0) for _ in range(0)]
    heads = out[vertex][1 : out[vertex][0] + 1]
    if len(heads) == 0:
        return needed
    for arc in into[vertex][1 : into[vertex][0] + 1]:
        tail, cost_in = arc & VERTEX, arc >> 32
        reach = cost_in + (heads.max() >> 32)
        best[tail] = 0
        heap, seen, settled = [tail], [tail], 0
        while heap and settled < _WITNESS_LIMIT:
            top = heapq.heappop(heap)
            if top >> 32 > best[top & VERTEX]:
                continue
            settled += 1
            row = out[top & VERTEX]
            for index in range(1, row[0] + 1):
                onward, cost = row[index] & VERTEX, (top >> 32) + (row[index] >> 32)
                if onward != vertex and cost <= reach and cost < best[onward]:
                    best[onward] = cost
                    seen.append(onward)
                    heapq.heappush(heap, cost << 32 | onward)
        for head in heads:
            if best[head & VERTEX] > cost_in + (head >> 32):
                needed.append((tail, head & VERTEX, cost_in + (head >> 32)))
        for touched in seen:
            best[touched] = FAR
    return needed


@kernel
def _contract(first: Ints, head: Ints, cost: Ints, spared: int) -> tuple[Ints, Ints, list[Ints]]:
    """Remove all but `spared` vertices. Returns them in that order, then the core, then its arcs, renumbered.

    Next is the vertex that adds the fewest shortcuts for each arc that it takes away, with a penalty for
    depth, which spreads the work evenly. A priority is refreshed only when its vertex comes up.
    """
    size = len(first) - 1
    out, into = empty_lists(size), empty_lists(size)
    for tail in range(size):
        for arc in range(first[tail], first[tail + 1]):
            if head[arc] != tail:
                _link(out, tail, head[arc], cost[arc])
                _link(into, head[arc], tail, cost[arc])
    best, depth, order = np.full(size, FAR), np.zeros(size, np.int64), np.empty(size, np.int64)
    queue = [vertex for vertex in range(size)]  # noqa: C416 (numba needs the comprehension)
    done = 0
    while len(queue) > spared:
        vertex = heapq.heappop(queue) & VERTEX
        needed = _shortcuts(out, into, vertex, best)
        priority = 1 + 100 * depth[vertex] + 800 * len(needed) // max(out[vertex][0] + into[vertex][0], 1)
        if queue and priority > queue[0] >> 32:
            heapq.heappush(queue, priority << 32 | vertex)
            continue
        _detach(out[vertex], into, vertex, depth)
        _detach(into[vertex], out, vertex, depth)
        for tail, end, length in needed:
            _link(out, tail, end, length)
            _link(into, end, tail, length)
        order[done] = vertex
        done += 1
    core, number, between = np.array(queue, np.int64) & VERTEX, np.empty(size, np.int64), empty_lists(spared)
    for index in range(spared):
        number[core[index]] = index
    for index in range(spared):
        for arc in out[core[index]][1 : out[core[index]][0] + 1]:
            append(between, index, arc >> 32 << 32 | number[arc & VERTEX])
    return order[:done], core, between
