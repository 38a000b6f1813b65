"""A graph and its labels as rows in the binary format of PostgreSQL's COPY, a block at a time."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from sharek.network.graph import Graph
from sharek.network.kernel import Ints, kernel
from sharek.network.labels import Labels, edge_labels

_BLOCK = 4096
_NULL = -1
_INT4_OID = 23


def edge_rows(graph: Graph, marks: Ints) -> Iterator[bytes]:
    """For the query `copy_edges`."""
    roads = graph.roads
    costs = (*_directed_costs(graph, timed=False), *_directed_costs(graph, timed=True))
    numbers = np.column_stack((np.arange(len(roads)), roads.source, roads.target, graph.length_cm, *costs))
    for start in range(0, len(roads), _BLOCK):
        block = slice(start, start + _BLOCK)
        starts = roads.starts[start : start + _BLOCK + 1]
        points = slice(starts[0], starts[-1])
        owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        lines = shapely.to_wkb(np.asarray(shapely.linestrings(graph.xy[points], indices=owner)))
        geoms = shapely.set_srid(np.asarray(shapely.linestrings(roads.points[points], indices=owner)), 4326)
        arrays = np.stack((marks[roads.source[block]].ravel(), marks[roads.target[block]].ravel()))
        data, ends = _encode(numbers[block], arrays, np.arange(len(starts)) * marks.shape[1], 2)
        heads = data.tobytes()
        yield b"".join(
            b"".join((heads[ends[row] : ends[row + 1]], len(line).to_bytes(4), line, len(geom).to_bytes(4), geom))
            for row, (line, geom) in enumerate(zip(lines, shapely.to_wkb(geoms, include_srid=True), strict=True))
        )


def label_rows(graph: Graph, labels: Labels, *, timed: bool) -> Iterator[bytes]:
    """For the query `copy_labels`. Nothing snaps to a zero-length edge, so those get no row."""
    forward, backward = _directed_costs(graph, timed=timed)
    usable = np.flatnonzero(graph.length_cm > 0)
    # To leave an edge by its source is to drive it backward; to enter it there is to drive it forward.
    kinds = (labels.leaving, backward, forward), (labels.reaching, forward, backward)
    for kind, (of_vertices, source_side, target_side) in enumerate(kinds, 3 if timed else 1):
        for start in range(0, len(usable), _BLOCK):
            edges = usable[start : start + _BLOCK]
            merged = edge_labels(of_vertices, graph.roads.source[edges], graph.roads.target[edges])
            sides = source_side[edges], target_side[edges]
            numbers = np.column_stack((np.full(len(edges), kind), edges, graph.length_cm[edges], *sides))
            arrays = np.stack((merged.hub, merged.near, merged.skew))
            yield _encode(numbers, arrays, merged.starts, 0)[0].tobytes()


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
