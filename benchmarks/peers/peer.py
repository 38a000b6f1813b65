"""What makes a router look like SHAREK's labels."""

from abc import ABC, abstractmethod
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import psycopg
from numpy.typing import ArrayLike, NDArray

from sharek import Request, Sharek
from sharek.db.session import Session
from sharek.matching.distances.label_file import Kind
from sharek.matching.rings import UNLIMITED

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
    def lengths(self, rider: Position, others: list[Position], *, to_rider: bool) -> list[int]:
        """NO_WAY or more where no road leads."""

    def cost(self, timed: bool, a: Position, b: Position) -> int | None:
        (length,) = self.lengths(a, [b], to_rider=False)
        return length if length < NO_WAY else None

    def costs(self, kind: int, rider: Position, edges: ArrayLike, offsets_cm: ArrayLike, budgets: ArrayLike) -> Ints:
        columns = np.empty((3, np.size(edges)), np.int64)
        columns[0], columns[1], columns[2] = edges, offsets_cm, budgets
        is_sought, found = columns[2] >= 0, np.full(columns.shape[1], NO_WAY)
        if others := columns[:2, is_sought].T.tolist():
            found[is_sought] = self.lengths(rider, others, to_rider=kind == Kind.LEAVING_CM)
        return np.where(found <= columns[2], found, -1)

    def serving(self, service: Sharek, *, at_once: bool = False) -> Sharek:
        """The service with this peer's distances. `at_once` fetches all candidates in one ring."""

        def open_source(session: Session, request: Request, nearby: int | None, size: int) -> Any:
            return source(self, session, request, *((None, UNLIMITED) if at_once else (nearby, size)))

        source = import_module("sharek.matching.distances.memory").MemorySource
        return service._variant(replace(service._matcher, open_source=open_source))


class VertexPeer(Peer):
    """One that routes between vertices. A position is left, or reached, by either end of its edge."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._rows: list[list[int]] = self.edges.tolist()

    @abstractmethod
    def search(self, rider: list[tuple[int, int]], vertices: list[int], *, to_rider: bool) -> list[int | None]:
        """The length between each vertex and the rider, who is given as vertices with their lengths."""

    def lengths(self, rider: Position, others: list[Position], *, to_rider: bool) -> list[int]:
        # Plain lists, since a ring has a few dozen candidates, and NumPy's calls would cost more than this loop.
        rows, rider_edge = self._rows, rider[0]
        vertices, rests, best = [], [], [NO_WAY] * len(others)
        for n, (edge, offset) in enumerate(others):
            source, target, length, forward, backward = rows[edge]
            if (backward if to_rider else forward) or offset == 0:
                vertices.append(source)
                rests.append((n, offset))
            if (forward if to_rider else backward) or offset == length:
                vertices.append(target)
                rests.append((n, length - offset))
            if edge == rider_edge:
                ahead = rider[1] - offset if to_rider else offset - rider[1]
                if ahead == 0 or (forward if ahead > 0 else backward):
                    best[n] = abs(ahead)
        found = self.search(self._ends(rider, is_leaving=not to_rider), vertices, to_rider=to_rider)
        for (n, rest), between in zip(rests, found, strict=True):
            if between is not None and between + rest < best[n]:
                best[n] = between + rest
        return best

    def _ends(self, position: Position, *, is_leaving: bool) -> list[tuple[int, int]]:
        (source, target, length, forward, backward), offset = self._rows[position[0]], int(position[1])
        ends = (
            (source, offset, backward if is_leaving else forward),
            (target, length - offset, forward if is_leaving else backward),
        )
        return [(vertex, rest) for vertex, rest, is_open in ends if is_open or rest == 0]
