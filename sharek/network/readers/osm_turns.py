"""OpenStreetMap's turn restrictions, from relations over ways to paths over edges."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import osmium
from numpy.typing import NDArray

from sharek.network.readers import osm_tags
from sharek.network.readers.osm_file import OsmFile
from sharek.network.roads import Restriction, Roads

_Path = tuple[int, ...]


def read_restrictions(file: OsmFile, roads: Roads, way_ids: NDArray[np.int64]) -> tuple[tuple[Restriction, ...], int]:
    """The restrictions that bind a car, and how many others there are. Edge `i` is a part of way `way_ids[i]`."""
    ways = _WaySteps(roads, way_ids)
    found = {
        relation.id: _restrictions(relation, ways)
        for relation in file.relations("type")
        if relation.tags["type"].partition(":")[0] == "restriction" and relation.id not in file.deleted["relation"]
    }
    return tuple(each for some in found.values() for each in some), sum(not some for some in found.values())


class _WaySteps:
    """A step is a directed edge, as in a `Restriction`. Only steps that a car may take are given."""

    def __init__(self, roads: Roads, way_ids: NDArray[np.int64]) -> None:
        self._roads = roads
        self._edges = np.argsort(way_ids, kind="stable")
        self._way_ids = way_ids[self._edges]

    def tail(self, step: int) -> int:
        return self._roads.tail(step)

    def head(self, step: int) -> int:
        return self.tail(~step)

    def passes(self, way: int) -> list[_Path]:
        """The whole way, in each of its open directions."""
        first, end = np.searchsorted(self._way_ids, (way, way + 1))
        along = tuple(self._edges[first:end].tolist())
        if not along:
            return []
        against = tuple(~edge for edge in reversed(along))
        return [along] * bool(self._roads.forward[along[0]]) + [against] * bool(self._roads.backward[along[0]])

    def arrivals(self, way: int, node: int) -> list[int]:
        return [step for steps in self.passes(way) for step in steps if self.head(step) == node]

    def departures(self, way: int, node: int) -> list[int]:
        return [step for steps in self.passes(way) for step in steps if self.tail(step) == node]

    def chains(self, ways: set[int]) -> Iterator[_Path]:
        """The ways driven end to end, in whatever order they are listed."""
        passes = [(way, steps) for way in ways for steps in self.passes(way)]
        for first, chain in passes:
            left = ways - {first}
            while left:
                end = self.head(chain[-1])
                onward = [(way, steps) for way, steps in passes if way in left and self.tail(steps[0]) == end]
                if len(onward) != 1:
                    break
                left.remove(onward[0][0])
                chain += onward[0][1]
            else:
                yield chain


def _restrictions(relation: osmium.osm.Relation, ways: _WaySteps) -> list[Restriction]:
    """One as a rule; several for `no_entry` and `no_exit`; none if it does not say which turn it means."""
    members = [(member.role, member.type, member.ref) for member in relation.members]

    def having(role: str, kind: str) -> set[int]:
        return {ref for *place, ref in members if place == [role, kind]}

    kind = osm_tags.restriction_kind(dict(relation.tags))
    via_nodes, via_ways, to_ways = having("via", "n"), having("via", "w"), having("to", "w")
    if kind is None or len(via_nodes) + bool(via_ways) != 1 or (kind == "only" and len(to_ways) > 1):
        return []
    middles: list[tuple[int, _Path, int]] = [(node, (), node) for node in via_nodes] or [
        (ways.tail(chain[0]), chain, ways.head(chain[-1])) for chain in ways.chains(via_ways)
    ]
    found: list[_Path] = []
    for from_way, to_way in product(sorted(having("from", "w")), sorted(to_ways)):
        paths = [
            (arrival, *middle, departure)
            for start, middle, end in middles
            for arrival, departure in product(ways.arrivals(from_way, start), ways.departures(to_way, end))
        ]
        if kind == "no" and from_way == to_way and any(value == "no_u_turn" for _, value in relation.tags):
            turns_round = [path for path in paths if path == (path[0], ~path[0])]
            if turns_round:  # Unambiguous, even where the way runs on through the node.
                found += turns_round
                continue
        if len(paths) == 1:
            found += paths
    return [Restriction(kind, path) for path in found]
