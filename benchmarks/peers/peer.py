"""What makes a router a source of distances."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import psycopg
from numpy.typing import NDArray

from sharek import Sharek
from sharek.db.session import Session
from sharek.matching.legs import NONE, Fan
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

    def measure(self, session: Session, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
        return [*map(self._costs, fans)]

    def serving(self, service: Sharek) -> Sharek:
        """The service with this peer's distances."""
        return service._variant(replace(service._matcher, source=self))

    def _costs(self, fan: Fan) -> Ints:
        is_sought, found = fan.budgets >= 0, np.full(len(fan.edges), NO_WAY)
        if (others := np.array((fan.edges, fan.offsets_cm), np.int64).compress(is_sought, axis=1)).size:
            found[is_sought] = self.lengths(fan.centre[:2], others, to_rider=not fan.is_leaving)
        return np.where(found <= fan.budgets, found, NONE)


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
