"""RoutingKit's customizable contraction hierarchy, in this process, with its one-to-many queries."""

from collections.abc import Sequence

import psycopg
import routingkit_cch as cch

from benchmarks.peers.search import Edges, Position


class RoutingKit:
    def __init__(self, url: str, edges: Edges) -> None:
        with psycopg.connect(url) as db:
            places = db.execute(
                "SELECT DISTINCT ON (v) ST_Y(p), ST_X(p) FROM sharek.edge, "
                "LATERAL (VALUES (source, ST_StartPoint(geom)), (target, ST_EndPoint(geom))) AS e (v, p) ORDER BY v"
            ).fetchall()
        arcs = [(e.source, e.target, e.length_cm) for e in edges.all if e.is_forward]
        arcs += [(e.target, e.source, e.length_cm) for e in edges.all if e.is_backward]
        tails, heads, lengths = map(list, zip(*(arc for arc in arcs if arc[0] != arc[1]), strict=True))
        order = cch.compute_order_inertial(len(places), tails, heads, *map(list, zip(*places, strict=True)))
        metric = cch.CCHMetric(cch.CCH(order, tails, heads, False), lengths)
        self._edges, self._outward, self._inward = edges, cch.CCHOneToMany(metric, [0]), cch.CCHManyToOne(metric, [0])

    def lengths(self, rider: Position, others: Sequence[Position], *, to_rider: bool) -> Sequence[int]:
        return self._edges.lengths(rider, others, to_rider, self._towards if to_rider else self._away)

    def _towards(self, rider: list[tuple[int, int]], vertices: list[int]) -> list[int | None]:
        self._inward.repin_sources(vertices)
        return list(self._inward.distances_to_multi(rider))

    def _away(self, rider: list[tuple[int, int]], vertices: list[int]) -> list[int | None]:
        self._outward.repin_targets(vertices)
        return list(self._outward.distances_from_multi(rider))
