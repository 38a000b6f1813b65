"""Compiled twins of SQL's `_hubs`, `_along` and `_ways`, which give the very same integers.

`own` and `others` are the heads of two opposite kinds of label, by edge. `via` is scratch space by hub: all FAR
before and after each call.

Numba checks no index. So edges are checked here, entries are reached by slices, which stop at the array's end, and
hubs are masked by the length of `via`, a power of two. A file that is overwritten in use cannot lead outside them.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sharek.compiler import kernel
from sharek.matching.labels.label_file import CLOSED
from sharek.matching.legs import NONE, Ints
from sharek.matching.rings import Records

ByHub: TypeAlias = NDArray[np.int32]
# A position's label: its edge's entries, and its costs to that edge's source and target.
Label: TypeAlias = tuple[Records, int, int]

FAR = 1 << 30  # The cost where there is no way: one more than SQL's `_unlimited()`.


@kernel
def one_to_many(
    own: Records,
    others: Records,
    entries: Records,
    via: ByHub,
    edge: int,
    offset_cm: int,
    is_leaving: bool,
    edges: Ints,
    offsets_cm: Ints,
    budgets: Ints,
) -> Ints:
    """The cost between one position and each of the others, or NONE where it is above that one's budget.

    The one drives to the others if `is_leaving`, and else they drive to it. The cheapest way passes a hub that
    both labels have, or stays on an edge that both positions are on.
    """
    costs = np.full(len(edges), NONE, np.int64)
    if len(edges) == 0 or not _is_on_road(own, edge, offset_cm):
        return costs
    label = _label(own[edge], entries, offset_cm)
    scattered = _scatter(label, budgets.max(), via)
    for n in range(len(edges)):
        if not _is_on_road(others, edges[n], offsets_cm[n]):
            continue
        budget = min(budgets[n], FAR - 1)
        cost = _scan(_label(others[edges[n]], entries, offsets_cm[n]), budget, via)
        if edges[n] == edge and is_leaving:
            cost = min(cost, _along(own[edge], offset_cm, offsets_cm[n]))
        elif edges[n] == edge:
            cost = min(cost, _along(others[edge], offsets_cm[n], offset_cm))
        if cost <= budget:
            costs[n] = cost
    for entry in label[0][:scattered]:
        via[entry["hub"] & (len(via) - 1)] = FAR
    return costs


@kernel
def _is_on_road(heads: Records, edge: int, offset_cm: int) -> bool:
    """Whether the edge has a row in the table, and the offset lies on it. A junction's row has no length."""
    if not 0 <= edge < len(heads):
        return False
    head = heads[edge]
    return bool((head["length_cm"] > 0 or head["size"] > 0) and 0 <= offset_cm <= head["length_cm"])


@kernel
def _label(head: np.void, entries: Records, offset_cm: int) -> Label:
    """A position's share of each side is rounded down from the source. At an end, that end costs nothing."""
    length_cm, source_side, target_side = head["length_cm"], head["source_side"], head["target_side"]
    to_source = to_target = 0
    if offset_cm > 0:
        to_source = FAR if source_side == CLOSED else source_side * offset_cm // length_cm
    if offset_cm < length_cm:
        to_target = FAR if target_side == CLOSED else target_side - target_side * offset_cm // length_cm
    return entries[head["start"] : head["start"] + head["size"]], to_source, to_target


@kernel
def _hub_cost(entry: np.void, to_source: int, to_target: int) -> int:
    """A position's cost for a hub, by the better end of its edge; FAR or more if it can use neither.

    `near` is the cost at the nearer end. The source is `skew` dearer than the target, or cheaper if that is negative.
    """
    cost: int = entry["near"] + min(to_source + max(entry["skew"], 0), to_target + max(-entry["skew"], 0))
    return cost


@kernel
def _scatter(label: Label, budget: int, via: ByHub) -> int:
    """Write the position's costs into `via` until `near` passes the budget. Returns how many were written."""
    entries, to_source, to_target = label
    for index in range(len(entries)):
        entry = entries[index]
        if entry["near"] > budget:
            return index
        via[entry["hub"] & (len(via) - 1)] = min(_hub_cost(entry, to_source, to_target), FAR)
    return len(entries)


@kernel
def _scan(label: Label, budget: int, via: ByHub) -> int:
    """The least sum of the position's cost for a hub and that hub's in `via`; `budget + 1` if none is within it.

    No sum is below its entry's `near`, by which entries are sorted, so the scan ends where that reaches the best.
    """
    entries, to_source, to_target = label
    best = budget + 1
    for entry in entries:
        if entry["near"] >= best:
            break
        best = min(best, via[entry["hub"] & (len(via) - 1)] + _hub_cost(entry, to_source, to_target))
    return best


@kernel
def _along(leaving: np.void, from_cm: int, to_cm: int) -> int:
    """The cost between two offsets without leaving their edge, or FAR if that is against its one way.

    A label that leaves its edge goes forward to the target, and backward to the source.
    """
    if from_cm == to_cm:
        return 0
    side: int = leaving["target_side"] if from_cm < to_cm else leaving["source_side"]
    length_cm: int = leaving["length_cm"]
    return FAR if side == CLOSED else abs(side * to_cm // length_cm - side * from_cm // length_cm)
