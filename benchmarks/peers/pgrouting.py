"""Plain pgRouting on the whole graph: one call a leg, for all candidates at once, searching from the rider."""

from typing import Any

import psycopg

from benchmarks.peers.peer import VertexPeer

_RIDER = -1


class PlainPgRouting(VertexPeer):
    def __init__(self, url: str, connection: psycopg.Connection[Any]) -> None:
        super().__init__(url)
        self._connection = connection
        # As narrow as a routing table can be. A search towards the rider reads it with its ends swapped.
        connection.execute("SET temp_buffers = '256MB'")
        connection.execute(
            "CREATE TEMP TABLE road AS SELECT id, source, target, "
            "coalesce(forward_cm, -1)::float8 AS cost, coalesce(backward_cm, -1)::float8 AS reverse_cost "
            "FROM sharek.edge"
        )
        connection.execute("VACUUM ANALYZE road")

    def search(self, rider: list[tuple[int, int]], vertices: list[int], *, to_rider: bool) -> list[int | None]:
        ends = "target AS source, source AS target" if to_rider else "source, target"
        arcs = ", ".join(f"(-1, {_RIDER}, {vertex:d}, {length:d}, -1)" for vertex, length in rider)
        graph = f"SELECT id, {ends}, cost, reverse_cost FROM road UNION ALL VALUES {arcs}"
        query = "SELECT end_vid, agg_cost::bigint FROM pgr_dijkstraCost(%s::text, %s::bigint, %s::bigint[])"
        found = dict(self._connection.execute(query, [graph, _RIDER, vertices]).fetchall())
        return [found.get(vertex) for vertex in vertices]
