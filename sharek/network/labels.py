"""Hub labels: every shortest path passes through a hub that the labels of its two ends share."""

import heapq
from typing import NamedTuple

import numpy as np

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.model import Progress
from sharek.network.graph import LARGEST_COST, Graph, too_long
from sharek.network.hierarchy import importance_order
from sharek.network.kernel import FAR, VERTEX, Ints, append, empty_lists, kernel


class Labels(NamedTuple):
    """For each node, its costs to its hubs and from its hubs. A hub is known by its place in the order."""

    leaving: list[Ints]
    reaching: list[Ints]
    mean_hubs: float


class EdgeLabels(NamedTuple):
    """The labels of both ends of some edges, merged. Edge `i` has the entries `starts[i]:starts[i + 1]`.

    `near` is the cost at the end that is nearer to the hub, and is sorted. `skew` is the cost at the source
    less the cost at the target; it is +FAR or -FAR where one end lacks the hub.
    """

    starts: Ints
    hub: Ints
    near: Ints
    skew: Ints


def build_labels(graph: Graph, *, timed: bool, progress: Progress) -> Labels:
    metric = "time" if timed else "length"
    arcs, reverse = graph.arcs(timed=timed)
    progress(f"Ordering {graph.vertices:,} vertices by {metric}")
    order = importance_order(arcs)
    progress(f"Building hub labels by {metric}")
    leaving = empty_lists(len(order))
    is_symmetric = not (timed or graph.roads.restrictions) and bool(
        graph.roads.forward.all() and graph.roads.backward.all()
    )
    reaching = leaving if is_symmetric else empty_lists(len(order))
    entries, done = 0, 0
    while done < len(order):  # In growing steps, so that Ctrl-C and the limit get their turn.
        until = min(len(order), done + done // 4 + 4)
        added = _add_hubs(order, done, until, arcs, reverse, leaving, reaching, is_symmetric)
        if added < 0:
            raise too_long(graph.roads)
        entries, done = entries + added, until
        if entries > 2 * len(order) * limits.MAX_MEAN_HUBS:
            raise InvalidInputError(
                f"{graph.roads.name} needs over {limits.MAX_MEAN_HUBS} hubs a vertex, which is the limit. "
                "Large, even grids do that: use a smaller area."
            )
    return Labels(leaving, reaching, entries / (2 * len(order)))


def edge_labels(labels: list[Ints], source: Ints, target: Ints) -> EdgeLabels:
    return EdgeLabels(*_merge_ends(labels, source, target))


@kernel
def _add_hubs(
    order: Ints,
    start: int,
    stop: int,
    arcs: tuple[Ints, Ints, Ints],
    reverse: tuple[Ints, Ints, Ints],
    leaving: list[Ints],
    reaching: list[Ints],
    is_symmetric: bool,
) -> int:
    """Make hubs of `order[start:stop]`. Returns the number of entries added, or -1 if a cost is too large."""
    best, via = np.full(len(order), FAR), np.full(len(order), FAR)
    added = 0
    for hub in range(start, stop):
        onward = _spread(hub, order[hub], arcs, leaving[order[hub]], reaching, best, via)
        back = onward
        if not is_symmetric:
            back = _spread(hub, order[hub], reverse, reaching[order[hub]], leaving, best, via)
        if min(onward, back) < 0:
            return -1
        added += onward + back
    return added


@kernel
def _spread(
    hub: int, root: int, arcs: tuple[Ints, Ints, Ints], own: Ints, labels: list[Ints], best: Ints, via: Ints
) -> int:
    """Dijkstra's search from `root`, which writes the hub into the label of each vertex that it settles.

    The search does not enter a vertex to which an earlier hub already gives a way that is as short: that hub
    covers all that lies beyond, too. `own` is the root's label of the opposite direction. `best` and `via`
    are scratch space, all FAR before and after.
    """
    first, head, cost = arcs
    for entry in own[1 : own[0] + 1]:
        via[entry & VERTEX] = entry >> 32
    best[root] = 0
    heap, seen, added = [root], [root], 0
    while heap:
        top = heapq.heappop(heap)
        vertex, so_far = top & VERTEX, top >> 32
        if so_far > best[vertex]:
            continue
        label, covered = labels[vertex], False
        for index in range(label[0], 0, -1):
            if via[label[index] & VERTEX] + (label[index] >> 32) <= so_far:
                covered = True
                break
        if covered:
            continue
        if so_far > LARGEST_COST:
            return -1
        append(labels, vertex, so_far << 32 | hub)
        added += 1
        for arc in range(first[vertex], first[vertex + 1]):
            if so_far + cost[arc] < best[head[arc]]:
                best[head[arc]] = so_far + cost[arc]
                seen.append(head[arc])
                heapq.heappush(heap, best[head[arc]] << 32 | head[arc])
    for touched in seen:
        best[touched] = FAR
    for entry in own[1 : own[0] + 1]:
        via[entry & VERTEX] = FAR
    return added


@kernel
def _merge_ends(labels: list[Ints], source: Ints, target: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The fields of EdgeLabels. Hubs were added in order, so two labels merge like sorted lists."""
    room = 0
    for edge in range(len(source)):
        room += labels[source[edge]][0] + labels[target[edge]][0]
    starts = np.zeros(len(source) + 1, np.int64)
    entries, skews, skew_of = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(len(labels), np.int64),
    )
    size = 0
    for edge in range(len(source)):
        left, right = labels[source[edge]], labels[target[edge]]
        i = j = 1
        while i <= left[0] or j <= right[0]:
            left_hub = left[i] & VERTEX if i <= left[0] else VERTEX
            right_hub = right[j] & VERTEX if j <= right[0] else VERTEX
            if left_hub == right_hub:
                entries[size], skew_of[left_hub] = min(left[i], right[j]), (left[i] >> 32) - (right[j] >> 32)
            elif left_hub < right_hub:
                entries[size], skew_of[left_hub] = left[i], -FAR
            else:
                entries[size], skew_of[right_hub] = right[j], FAR
            i += left_hub <= right_hub
            j += right_hub <= left_hub
            size += 1
        entries[starts[edge] : size].sort()
        for index in range(starts[edge], size):
            skews[index] = skew_of[entries[index] & VERTEX]
        starts[edge + 1] = size
    return starts, entries[:size] & VERTEX, entries[:size] >> 32, skews[:size]
