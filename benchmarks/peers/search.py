"""SHAREK's search, with a peer's distances in place of pgRouting over the labels."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol
from uuid import UUID

import psycopg

from benchmarks.workload import Offers
from sharek import Request, Sharek
from sharek.db.resources import queries
from sharek.db.session import Session
from sharek.matching.nearest import Search
from sharek.matching.request import milliseconds
from sharek.matching.skyline import skyline
from sharek.matching.table import MatchingTable

queries().update(
    peer_first_ring=b"SELECT bench.first_ring(%(origin)s, %(goal)s, %(wait_ms)s, %(price)s, %(nearby)s, %(size)s)",
    peer_ring=b"SELECT bench.ring(%(request)s, %(after_ms)s, %(until_ms)s, %(size)s, %(max_cm)s)",
)
Position = tuple[int, int]  # an edge, and centimetres along it
NO_WAY = 2**40


class Edge(NamedTuple):
    source: int
    target: int
    length_cm: int
    is_forward: bool
    is_backward: bool


class Distances(Protocol):
    def lengths(self, rider: Position, others: Sequence[Position], *, to_rider: bool) -> Sequence[int]: ...


class Edges:
    """The network, for peers that route between vertices."""

    def __init__(self, url: str) -> None:
        columns = "source, target, length_cm, forward_cm IS NOT NULL, backward_cm IS NOT NULL"
        with psycopg.connect(url) as db:
            self.all = [Edge(*row) for row in db.execute(f"SELECT {columns} FROM sharek.edge ORDER BY id")]

    def ends(self, position: Position, *, leaving: bool) -> Iterator[tuple[int, int]]:
        """The vertices by which a position is left, or else reached, with their lengths."""
        (source, target, length, forward, backward), offset = self.all[position[0]], position[1]
        if offset == 0 or (backward if leaving else forward):
            yield source, offset
        if offset == length or (forward if leaving else backward):
            yield target, length - offset

    def lengths(
        self,
        rider: Position,
        others: Sequence[Position],
        to_rider: bool,
        search: Callable[[list[tuple[int, int]], list[int]], Sequence[int | None]],
    ) -> list[int]:
        """`search` takes the rider's ends and some vertices, and gives the length between the rider and each."""
        ends = [(n, *end) for n, other in enumerate(others) for end in self.ends(other, leaving=to_rider)]
        found = search([*self.ends(rider, leaving=not to_rider)], [vertex for _, vertex, _ in ends])
        best = [self._along(rider, other, to_rider) if other[0] == rider[0] else NO_WAY for other in others]
        for (n, _, rest), length in zip(ends, found, strict=True):
            if length is not None and length + rest < best[n]:
                best[n] = length + rest
        return best

    def _along(self, rider: Position, other: Position, to_rider: bool) -> int:
        edge, ahead = self.all[rider[0]], (rider[1] - other[1]) * (1 if to_rider else -1)
        return abs(ahead) if ahead == 0 or (edge.is_forward if ahead > 0 else edge.is_backward) else NO_WAY


class PeerSearch(Search):
    """The rider's trip comes from the labels, which spares the peer a search and a round trip.

    With `at_once`, the peer measures the trip too, and then all candidates in one ring: three calls in all.
    """

    def __init__(self, session: Session, request: Request, distances: Distances, *, at_once: bool) -> None:
        self._distances, self._measures_trip = distances, at_once
        super().__init__(session, request, None, at_once=at_once)

    def _open(self, request: Request, simulation: UUID | None) -> Any:
        origin, goal = ("({},{})".format(*point) for point in (request.origin, request.destination))
        limits = {"wait_ms": milliseconds(request.max_wait), "price": request.max_price, "nearby": self._nearby}
        *opened, ring, origin_edge, origin_cm, goal_edge, goal_cm = self.session.value(
            "peer_first_ring", origin=origin, goal=goal, size=self._size, **limits
        )
        self._origin, self._goal, self._pace = (origin_edge, origin_cm), (goal_edge, goal_cm), opened[4]
        if self._measures_trip:
            opened[1] = self._distances.lengths(self._origin, [self._goal], to_rider=False)[0]
        return *opened, ring and self._measured(ring)

    def _next(self, after_ms: int, until_ms: int, max_cm: int) -> Any:
        return self._measured(
            self.session.value(
                "peer_ring", request=self.handle, after_ms=after_ms, until_ms=until_ms, size=self._size, max_cm=max_cm
            )
        )

    def _measured(self, ring: list[Any]) -> list[Any]:
        if rows := ring[-1]:
            pickups = self._distances.lengths(self._origin, [(row[3], row[4]) for row in rows], to_rider=True)
            returns = self._distances.lengths(self._goal, [(row[5], row[6]) for row in rows], to_rider=False)
            ring[-1] = [
                (round(pickup * self._pace), row[0], pickup, return_, row[1], row[2])
                for row, pickup, return_ in zip(rows, pickups, returns, strict=True)
            ]
        return ring


def offers_from(search: Search) -> Offers:
    table = MatchingTable(search.budget_cm)
    found = skyline(search.terms, table, search.soonest_first(table)).offers
    return [(driver.id, driver.wait_ms / 1000, float(search.terms.tariff.amount(price))) for driver, price in found]


def answering(service: Sharek, distances: Distances, *, at_once: bool = False) -> Callable[[Request], Offers]:
    def answer(request: Request) -> Offers:
        with service._database.transaction(snapshot=True) as session:
            return offers_from(PeerSearch(session, request, distances, at_once=at_once))

    return answer
