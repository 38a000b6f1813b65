"""What makes a router look like SHAREK's labels."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
import psycopg
from numpy.typing import ArrayLike, NDArray

from sharek import Request, Sharek
from sharek.db.session import Session
from sharek.matching.distances.label_file import Kind
from sharek.matching.distances.memory import MemorySource
from sharek.matching.rings import UNLIMITED
from sharek.network.kernel import kernel

Position = tuple[int, int]  # an edge, and centimetres along it
Ints = NDArray[np.int64]
NO_WAY = 2**40


class Peer(ABC):
    """It knows lengths only, so the network must have one speed, and no turn restriction."""

    def __init__(self, url: str) -> None:
        columns = "source, target, length_cm, (forward_cm IS NOT NULL)::integer, (backward_cm IS NOT NULL)::integer"
        with psycopg.connect(url) as db:
            self.edges: Ints = np.array(db.execute(f"SELECT {columns} FROM sharek.edge ORDER BY id").fetchall())

    @abstractmethod
    def lengths(self, rider: Position, others: Ints, *, to_rider: bool) -> Ints:
        """`others` is a row of edges and a row of offsets. NO_WAY or more where no road leads."""

    def cost(self, timed: bool, a: Position, b: Position) -> int | None:
        length = int(self.lengths(a, np.array(b).reshape(2, 1), to_rider=False)[0])
        return length if length < NO_WAY else None

    def costs(self, kind: int, rider: Position, edges: ArrayLike, offsets_cm: ArrayLike, budgets: ArrayLike) -> Ints:
        columns = np.empty((3, np.size(edges)), np.int64)
        columns[0], columns[1], columns[2] = edges, offsets_cm, budgets
        is_sought, found = columns[2] >= 0, np.full(columns.shape[1], NO_WAY)
        if (others := columns[:2].compress(is_sought, axis=1)).size:
            found[is_sought] = self.lengths(rider, others, to_rider=kind == Kind.LEAVING_CM)
        return np.where(found <= columns[2], found, -1)

    def serving(self, service: Sharek, *, at_once: bool = False) -> Sharek:
        """The service with this peer's distances. `at_once` fetches all candidates in one ring."""

        def open_source(session: Session, request: Request, nearby: int | None, size: int) -> MemorySource:
            return MemorySource(self, session, request, *((None, UNLIMITED) if at_once else (nearby, size)))

        return service._variant(replace(service._matcher, open_source=open_source))


class VertexPeer(Peer):
    """One that routes between vertices. A position is left, or reached, by either end of its edge."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._rows: list[list[int]] = self.edges.tolist()

    @abstractmethod
    def search(self, rider: list[tuple[int, int]], vertices: list[int], *, to_rider: bool) -> list[int | None]:
        """The length between each vertex and the rider, who is given as vertices with their lengths."""

    def lengths(self, rider: Position, others: Ints, *, to_rider: bool) -> Ints:
        ends, best = _ends_of(self.edges, others, int(rider[0]), int(rider[1]), to_rider)
        found = self.search(self._ends(rider, is_leaving=not to_rider), ends[1].tolist(), to_rider=to_rider)
        _take_least(best, ends, np.array(found, np.float64))
        return best

    def _ends(self, position: Position, *, is_leaving: bool) -> list[tuple[int, int]]:
        (source, target, length, forward, backward), offset = self._rows[position[0]], int(position[1])
        ends = (
            (source, offset, backward if is_leaving else forward),
            (target, length - offset, forward if is_leaving else backward),
        )
        return [(vertex, rest) for vertex, rest, is_open in ends if is_open or rest == 0]


@kernel
def _ends_of(edges: Ints, others: Ints, rider_edge: int, rider_offset: int, to_rider: bool) -> tuple[Ints, Ints]:
    """Three rows, with each open end's position, vertex and length; and each position's length along the rider's edge.

    Compiled, so that a peer pays for no Python per candidate.
    """
    ends, count = np.empty((3, 2 * others.shape[1]), np.int64), 0
    along = np.full(others.shape[1], NO_WAY)
    for n in range(others.shape[1]):
        edge, offset = others[0, n], others[1, n]
        source, target, length, forward, backward = edges[edge]
        if (backward if to_rider else forward) or offset == 0:
            ends[0, count], ends[1, count], ends[2, count] = n, source, offset
            count += 1
        if (forward if to_rider else backward) or offset == length:
            ends[0, count], ends[1, count], ends[2, count] = n, target, length - offset
            count += 1
        ahead = rider_offset - offset if to_rider else offset - rider_offset
        if edge == rider_edge and (ahead == 0 or (forward if ahead > 0 else backward)):
            along[n] = abs(ahead)
    return ends[:, :count].copy(), along


@kernel
def _take_least(best: Ints, ends: Ints, found: NDArray[np.float64]) -> None:
    """Lower each position's length to that by each of its ends. `found` is NaN where no road leads."""
    for end in range(len(found)):
        if not np.isnan(found[end]):
            best[ends[0, end]] = min(best[ends[0, end]], int(found[end]) + ends[2, end])
