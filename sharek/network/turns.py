"""Turn restrictions as a plain graph, in which every path is lawful and every lawful route is a path.

A vertex where it matters how a car came is split into nodes, one for each history that matters. Node `v` is vertex
`v` for a car without such a history, and the others are numbered after the vertices. A step is a directed edge, as
in `Restriction`, and an array by step has edge `i` forward at `[i]` and backward at `[~i]`.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sharek.network.roads import Roads

Path: TypeAlias = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Turns:
    """Arc `i` drives `step[i]` from node `tail[i]` to node `head[i]`.

    By step, `after` is the node that a car comes to if it starts on that step, and `before` is a node that stands for
    all from which the step may be taken. Where those are several, free arcs, `links`, gather them into one.

    `junctions` are the split vertices. A car that starts exactly on one has no history, and one that stops there makes
    no turn: its node in `arrivals` gathers all of its nodes.
    """

    nodes: int
    step: NDArray[np.int64]
    tail: NDArray[np.int64]
    head: NDArray[np.int64]
    links: NDArray[np.int64]
    after: NDArray[np.int64]
    before: NDArray[np.int64]
    junctions: NDArray[np.int64]
    arrivals: NDArray[np.int64]

    @property
    def edge(self) -> NDArray[np.int64]:
        """By arc."""
        return np.maximum(self.step, ~self.step)

    def all_arcs(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The tails and the heads of the arcs, then of the links."""
        return np.append(self.tail, self.links[:, 0]), np.append(self.head, self.links[:, 1])


def by_step(forward: NDArray[np.int64], backward: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.concatenate((forward, backward[::-1]))


class _Steps:
    """The open steps of some roads, and which of them meet at a vertex."""

    def __init__(self, roads: Roads) -> None:
        self.tail, self.head = by_step(roads.source, roads.target), by_step(roads.target, roads.source)
        self.open = np.concatenate((np.flatnonzero(roads.forward), ~np.flatnonzero(roads.backward)))
        self.degree = np.bincount(self.tail)
        self._by_tail = self.open[np.argsort(self.tail[self.open], kind="stable")]
        self._first = np.searchsorted(self.tail[self._by_tail], np.arange(len(self.degree) + 1))

    def leaving(self, vertex: int) -> list[int]:
        return list(self._by_tail[self._first[vertex] : self._first[vertex + 1]].tolist())

    def following(self, step: int) -> list[int]:
        return self.leaving(self.head[step])


def drivable_restrictions(roads: Roads) -> Roads:
    """Pass over each restriction whose path a car could not drive anyway."""
    tail, head = by_step(roads.source, roads.target), by_step(roads.target, roads.source)

    def is_drivable(path: Path) -> bool:
        is_open = all(roads.forward[step] if step >= 0 else roads.backward[~step] for step in path)
        return len(path) > 1 and is_open and all(head[a] == tail[b] for a, b in pairwise(path))

    return roads.ruled_by(tuple(rule for rule in roads.restrictions if is_drivable(rule.path)))


def split(roads: Roads) -> Turns:
    """For roads with drivable restrictions, and with vertices numbered from 0.

    A car's history is the longest end of its route with which a forbidden path begins.
    """
    steps = _Steps(roads)
    forbidden = _forbidden_paths(roads, steps)
    forbidden |= _turns_between_junctions(forbidden, steps)
    beginnings = {path[:size] for path in forbidden for size in range(1, len(path))}
    histories = sorted(path for path in beginnings if not _is_forbidden(path, forbidden))
    node_of = {history: node for node, history in enumerate(histories, len(steps.degree))}

    def node_after(route: Path) -> int:
        return next((node_of[end] for end in _ends(route) if end in node_of), int(steps.head[route[-1]]))

    after = steps.head.copy()
    nodes_at: dict[int, list[int]] = {}
    takers: dict[int, list[int]] = defaultdict(list)
    more_arcs = []
    for history, node in node_of.items():
        vertex = int(steps.head[history[-1]])
        nodes_at.setdefault(vertex, [vertex]).append(node)
        if len(history) == 1:
            after[history[0]] = node
        for step in steps.leaving(vertex):
            if not _is_forbidden((*history, step), forbidden):
                more_arcs.append((step, node, node_after((*history, step))))
                takers[step].append(node)

    gathering: dict[tuple[int, ...], int] = {}

    def gathered(*nodes: int) -> int:
        return gathering.setdefault(nodes, len(steps.degree) + len(node_of) + len(gathering))

    before = steps.tail.copy()
    for step, nodes in takers.items():
        before[step] = gathered(int(steps.tail[step]), *nodes)
    junctions = sorted(nodes_at)
    arrivals = [gathered(*nodes_at[vertex]) for vertex in junctions]
    plain_arcs = np.column_stack((steps.open, steps.tail[steps.open], after[steps.open]))
    arcs = np.concatenate((plain_arcs, np.array(more_arcs, np.int64).reshape(-1, 3)))
    return Turns(
        nodes=len(steps.degree) + len(node_of) + len(gathering),
        step=arcs[:, 0],
        tail=arcs[:, 1],
        head=arcs[:, 2],
        links=np.array([(node, one) for nodes, one in gathering.items() for node in nodes], np.int64).reshape(-1, 2),
        after=after,
        before=before,
        junctions=np.array(junctions, np.int64),
        arrivals=np.array(arrivals, np.int64),
    )


def _ends(route: Path) -> list[Path]:
    """The longest first."""
    return [route[start:] for start in range(len(route))]


def _is_forbidden(route: Path, forbidden: set[Path]) -> bool:
    """Whether the route's last step completes a forbidden path."""
    return not forbidden.isdisjoint(_ends(route))


def _forbidden_paths(roads: Roads, steps: _Steps) -> set[Path]:
    """An "only" forbids each way off its path. Where several begin alike and then part, a car may follow any."""
    allowed: dict[Path, set[int]] = defaultdict(set)
    for kind, path in roads.restrictions:
        for size in range(1, len(path) if kind == "only" else 0):
            allowed[path[:size]].add(path[size])
    ways_off = {(*path, step) for path in allowed for step in steps.following(path[-1]) if step not in allowed[path]}
    return ways_off | {path for kind, path in roads.restrictions if kind == "no"}


def _turns_between_junctions(forbidden: set[Path], steps: _Steps) -> set[Path]:
    """No car turns round where one edge merely goes on as another.

    To turn round pays only as a way back into a restricted vertex. So it is enough to forbid it along the roads
    that lead away from those, as far as the next junction or dead end.
    """
    restricted = {int(steps.head[step]) for path in forbidden for step in path[:-1]}
    waiting = [step for vertex in restricted for step in steps.leaving(vertex)]
    seen, turns = set(waiting), set[Path]()
    while waiting:
        step = waiting.pop()
        following = steps.following(step)
        if steps.degree[steps.head[step]] != 2:
            continue
        for onward in following:
            if onward == ~step or (step, onward) in forbidden:
                continue
            if ~step in following:
                turns.add((step, ~step))
            if onward not in seen:
                seen.add(onward)
                waiting.append(onward)
    return turns
