"""RoutingKit's customizable contraction hierarchy, in this process, with its one-to-many queries."""

import psycopg
import routingkit_cch as cch

from benchmarks.peers.peer import VertexPeer


class RoutingKit(VertexPeer):
    def __init__(self, url: str) -> None:
        super().__init__(url)
        with psycopg.connect(url) as db:
            places = db.execute(
                "SELECT DISTINCT ON (v) ST_Y(p), ST_X(p) FROM sharek.edge, "
                "LATERAL (VALUES (source, ST_StartPoint(geom)), (target, ST_EndPoint(geom))) AS e (v, p) ORDER BY v"
            ).fetchall()
        arcs = [(a, b, cm) for a, b, cm, forward, _ in self._rows if forward]
        arcs += [(b, a, cm) for a, b, cm, _, backward in self._rows if backward]
        tails, heads, lengths = map(list, zip(*(arc for arc in arcs if arc[0] != arc[1]), strict=True))
        order = cch.compute_order_inertial(len(places), tails, heads, *map(list, zip(*places, strict=True)))
        metric = cch.CCHMetric(cch.CCH(order, tails, heads, False), lengths)
        self._outward, self._inward = cch.CCHOneToMany(metric, [0]), cch.CCHManyToOne(metric, [0])

    def search(self, rider: list[tuple[int, int]], vertices: list[int], *, to_rider: bool) -> list[int | None]:
        if to_rider:
            self._inward.repin_sources(vertices)
            return list(self._inward.distances_to_multi(rider))
        self._outward.repin_targets(vertices)
        return list(self._outward.distances_from_multi(rider))
