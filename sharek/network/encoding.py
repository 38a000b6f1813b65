"""A graph and its labels as rows in the binary format of PostgreSQL's COPY, a block at a time."""

import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from sharek.network.graph import Graph
from sharek.network.kernel import Ints, kernel
from sharek.network.labels import Labels, edge_labels

_BLOCK = 4096
_FAST_KMH = 45
_NULL = -1
_INT4_OID = 23


def edge_rows(graph: Graph, marks: Ints) -> Iterator[bytes]:
    """For the query `copy_edges`."""
    roads = graph.roads
    costs = (*_directed_costs(graph, timed=False), *_directed_costs(graph, timed=True))
    junctions = _junction_ids(graph)[[roads.source, roads.target]]
    numbers = np.column_stack((np.arange(len(roads)), roads.source, roads.target, graph.length_cm, *costs, *junctions))
    arcs, restrictions = _arcs_by_edge(graph), _restrictions_by_edge(graph)
    is_fast = (np.maximum(roads.forward_kmh, roads.backward_kmh) > _FAST_KMH) & (graph.speed_kmh is None)
    flags = np.column_stack((roads.no_stopping, is_fast))

    for start in range(0, len(roads), _BLOCK):
        block = slice(start, start + _BLOCK)
        starts = roads.starts[start : start + _BLOCK + 1]
        points = slice(starts[0], starts[-1])
        owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        lines = shapely.to_wkb(np.asarray(shapely.linestrings(graph.xy[points], indices=owner)))
        geoms = shapely.set_srid(np.asarray(shapely.linestrings(roads.points[points], indices=owner)), 4326)
        arrays = np.stack((marks[roads.source[block]].ravel(), marks[roads.target[block]].ravel()))
        data, ends = _encode(numbers[block], arrays, np.arange(len(starts)) * marks.shape[1], 6)
        heads = data.tobytes()
        rest = zip(flags[block].tolist(), lines, shapely.to_wkb(geoms, include_srid=True), strict=True)
        yield b"".join(
            b"".join(
                (heads[ends[row] : ends[row + 1]], *(_field(bytes([flag])) for flag in own), _field(line), _field(geom))
            )
            + _jsonb(arcs.get(start + row))
            + _jsonb(restrictions.get(start + row))
            for row, (own, line, geom) in enumerate(rest)
        )


def label_rows(graph: Graph, labels: Labels, *, timed: bool) -> Iterator[bytes]:
    """For the query `copy_labels`. Nothing snaps to a zero-length edge, so those get no row.

    A junction gets the row of an edge without length, both of whose ends it is.
    """
    forward, backward = _directed_costs(graph, timed=timed)
    turns, edges = graph.turns, np.flatnonzero(graph.length_cm > 0)
    ids = np.append(edges, _junction_ids(graph)[turns.junctions])
    nothing = np.zeros(len(turns.junctions), np.int64)
    # To leave an edge by its source is to drive it backward; to enter it there is to drive it forward.
    kinds = (
        (labels.leaving, (backward, forward), (turns.after[~edges], turns.after[edges]), turns.junctions),
        (labels.reaching, (forward, backward), (turns.before[edges], turns.before[~edges]), turns.arrivals),
    )
    for kind, (of_nodes, sides, ends, junctions) in enumerate(kinds, 3 if timed else 1):
        costs = (np.append(cost[edges], nothing) for cost in (graph.length_cm, *sides))
        numbers = np.column_stack((np.full(len(ids), kind), ids, *costs))
        source, target = (np.append(nodes, junctions) for nodes in ends)
        for start in range(0, len(ids), _BLOCK):
            block = slice(start, start + _BLOCK)
            merged = edge_labels(of_nodes, source[block], target[block])
            arrays = np.stack((merged.hub, merged.near, merged.skew))
            yield _encode(numbers[block], arrays, merged.starts, 0)[0].tobytes()


def _junction_ids(graph: Graph) -> Ints:
    """By vertex, NULL where it is not split. They follow the edges' ids, since a position may have either."""
    ids, junctions = np.full(graph.vertices, _NULL), graph.turns.junctions
    ids[junctions] = len(graph.roads) + np.arange(len(junctions))
    return ids


def _arcs_by_edge(graph: Graph) -> dict[int, list[object]]:
    """For the edges that touch a split vertex. Each of the others is just its source and its target."""
    roads, turns = graph.roads, graph.turns
    touches = np.isin(roads.source, turns.junctions) | np.isin(roads.target, turns.junctions)
    arcs = np.column_stack((turns.edge, turns.step, turns.tail, turns.head))[touches[turns.edge]]
    by_edge: dict[int, list[object]] = defaultdict(list)
    for edge, step, tail, head in arcs.tolist():
        by_edge[edge].append({"is_forward": step >= 0, "tail": tail, "head": head})
    return by_edge


def _restrictions_by_edge(graph: Graph) -> dict[int, list[object]]:
    by_edge: dict[int, list[object]] = defaultdict(list)
    for kind, path in graph.roads.restrictions:
        by_edge[max(path[0], ~path[0])].append({"kind": kind, "path": path})
    return by_edge


def _field(value: bytes) -> bytes:
    return len(value).to_bytes(4) + value


def _jsonb(value: object) -> bytes:
    """The format's version, then the text."""
    return _NULL.to_bytes(4, signed=True) if value is None else _field(b"\x01" + json.dumps(value).encode())


def _directed_costs(graph: Graph, *, timed: bool) -> tuple[Ints, Ints]:
    forward, backward = (graph.times_ms or (_NULL, _NULL)) if timed else (graph.length_cm, graph.length_cm)
    return np.where(graph.roads.forward, forward, _NULL), np.where(graph.roads.backward, backward, _NULL)


@kernel
def _put(data: NDArray[np.uint8], at: int, value: int) -> int:
    """Write a big-endian int32, and return the place after it."""
    for byte in range(4):
        data[at + byte] = value >> (24 - 8 * byte) & 0xFF
    return at + 4


@kernel
def _encode(numbers: Ints, arrays: Ints, starts: Ints, more_fields: int) -> tuple[NDArray[np.uint8], Ints]:
    """The rows' bytes, and where each row begins and ends.

    Row `i` has the integers `numbers[i]`, then an integer array for each row of `arrays`, cut at
    `starts[i]:starts[i + 1]`. Its field count allows for `more_fields`, which the caller appends.
    """
    rows, columns = numbers.shape
    data = np.empty(rows * (2 + 8 * columns + 24 * len(arrays)) + 8 * arrays.size, np.uint8)
    ends, at = np.zeros(rows + 1, np.int64), 0
    for row in range(rows):
        data[at], data[at + 1] = 0, columns + len(arrays) + more_fields
        at += 2
        for value in numbers[row]:
            at = _put(data, at, _NULL) if value == _NULL else _put(data, _put(data, at, 4), value)
        size = starts[row + 1] - starts[row]
        for array in arrays:
            # The field's bytes, then: dimensions, has NULLs, item type, length, first index.
            for word in (20 + 8 * size, 1, 0, _INT4_OID, size, 1):
                at = _put(data, at, word)
            for value in array[starts[row] : starts[row + 1]]:
                at = _put(data, _put(data, at, 4), value)
        ends[row + 1] = at
    return data[:at], ends
