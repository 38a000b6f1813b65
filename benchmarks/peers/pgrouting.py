"""Plain pgRouting on the whole graph: one call a leg, for all candidates at once, searching from the rider."""

from collections.abc import Sequence
from typing import Any

import psycopg

from benchmarks.peers.search import Edges, Position

_RIDER = -1


class PlainPgRouting:
    def __init__(self, connection: psycopg.Connection[Any], edges: Edges) -> None:
        self._connection, self._edges = connection, edges
        # As narrow as a routing table can be. A search towards the rider reads it with its ends swapped.
        connection.execute(
            "CREATE TABLE IF NOT EXISTS bench.road AS SELECT id, source, target, "
            "coalesce(forward_cm, -1)::float8 AS cost, coalesce(backward_cm, -1)::float8 AS reverse_cost "
            "FROM sharek.edge"
        )
        connection.execute("VACUUM ANALYZE bench.road")

    def lengths(self, rider: Position, others: Sequence[Position], *, to_rider: bool) -> Sequence[int]:
        def search(starts: list[tuple[int, int]], vertices: list[int]) -> list[int | None]:
            ends = "target AS source, source AS target" if to_rider else "source, target"
            arcs = ", ".join(f"(-1, {_RIDER}, {vertex:d}, {length:d}, -1)" for vertex, length in starts)
            graph = f"SELECT id, {ends}, cost, reverse_cost FROM bench.road UNION ALL VALUES {arcs}"
            query = "SELECT end_vid, agg_cost::bigint FROM pgr_dijkstraCost(%s::text, %s::bigint, %s::bigint[])"
            found = dict(self._connection.execute(query, [graph, _RIDER, vertices]).fetchall())
            return [found.get(vertex) for vertex in vertices]

        return self._edges.lengths(rider, others, to_rider, search)
