"""OpenStreetMap extracts, as PBF or XML."""

from array import array
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import osmium
from numpy.typing import NDArray

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.network.readers import osm_tags
from sharek.network.readers.osm_file import OsmFile
from sharek.network.readers.osm_turns import read_restrictions
from sharek.network.roads import Roads
from sharek.network.sliver import sliver_warning

ATTRIBUTION = "© OpenStreetMap contributors"
_UNITS_PER_DEGREE = 10**7
_MOST_POINTS = 10 * limits.MAX_EDGES
_CLOSED = "ways closed to cars"
_WHY_CLOSED = "The others are closed to cars by their tags, such as access=private, or are driveways or parking aisles."
_HOW_TO_GET_NODES = (
    "In an Overpass query, end with `(._;>;); out;` or with `out geom;`. With osmium, filter without --omit-referenced."
)


@dataclass(frozen=True)
class _Ways:
    """All ways' nodes in a row, with the way that each belongs to, and its place if the way gives it, or NaN."""

    node: NDArray[np.int64]
    way: NDArray[np.int64]
    points: NDArray[np.float64]
    # By way. A speed of 0 closes its direction.
    ids: NDArray[np.int64]
    kmh: NDArray[np.float64]
    no_stopping: NDArray[np.bool_]
    is_highway: NDArray[np.bool_]


def read_osm(path: Path) -> Roads:
    """Roads for cars, cut at every junction and closed barrier, and where the extract lacks a way's nodes."""
    try:
        return _read(OsmFile(path))
    except InvalidInputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InvalidInputError(f"{path.name} is truncated, or not OpenStreetMap data: {error}") from None


def _read(file: OsmFile) -> Roads:
    dropped: Counter[str] = Counter()
    ways = _read_ways(file, dropped)
    node, way = ways.node, ways.way
    ids, row = np.unique(node, return_inverse=True)
    places = _read_nodes(file, ids)
    is_on_way = ~np.isnan(ways.points[:, 0]) & np.isnan(places[row, 0])
    places[row[is_on_way]] = ways.points[is_on_way]
    points = places[row]
    barriers, open_barriers = _read_barriers(file, ids)

    is_known = ~np.isnan(points[:, 0])
    if clipped := len(np.unique(way[~is_known])):
        dropped["parts of ways beyond the extract's border"] = clipped
    # A step joins two successive nodes of one way. An edge is a run of steps from junction to junction.
    is_step = (way[:-1] == way[1:]) & is_known[:-1] & is_known[1:]
    segments = int((way[:-1] == way[1:]).sum())
    missing = f"{np.isnan(places[:, 0]).sum():,} of the {len(ids):,} nodes of its roads are missing"
    if not is_step.any() and clipped:
        raise InvalidInputError(f"{file.name} has ways, but no coordinates: {missing}. {_HOW_TO_GET_NODES}")
    is_junction = (np.bincount(row)[row] > 1) | np.isin(node, barriers)
    has_step_before, has_step_after = np.append(False, is_step), np.append(is_step, False)
    first = np.flatnonzero(has_step_after & (is_junction | ~has_step_before))
    last = np.flatnonzero(has_step_before & (is_junction | ~has_step_after))
    sizes = last - first + 1
    starts = np.concatenate(([0], np.cumsum(sizes)))
    forward_kmh, backward_kmh = ways.kmh[way[first]].T
    roads = Roads(
        name=file.name,
        source=node[first],
        target=node[last],
        forward=forward_kmh > 0,
        backward=backward_kmh > 0,
        forward_kmh=forward_kmh,
        backward_kmh=backward_kmh,
        points=points[np.repeat(first - starts[:-1], sizes) + np.arange(starts[-1])],
        starts=starts,
        dropped=dict(dropped),
        no_stopping=ways.no_stopping[way[first]],
        is_highway=ways.is_highway[way[first]],
        signals=_count_signals(file, node, first, last),
        barriers=barriers,
        barriers_passed_over=open_barriers,
        attribution=ATTRIBUTION,
        warnings=(
            *sliver_warning(
                file.name, int(is_step.sum()), segments, "road segments", f"{missing}. {_HOW_TO_GET_NODES}"
            ),
            *sliver_warning(file.name, len(ways.ids), len(ways.ids) + dropped[_CLOSED], "roads", _WHY_CLOSED),
        ),
    )
    restrictions, passed_over = read_restrictions(file, roads, ways.ids[way[first]])
    return replace(roads, restrictions=restrictions, restrictions_passed_over=passed_over)


def _read_ways(file: OsmFile, dropped: Counter[str]) -> _Ways:
    nodes, ids, sizes, speeds = array("q"), array("q"), array("q"), array("d")
    no_stopping, is_highway = array("b"), array("b")
    for way in file.ways("highway"):
        if way.id in file.deleted["way"]:
            dropped["ways marked as deleted"] += 1
            continue
        if way.tags["highway"] not in osm_tags.CLASS_KMH:
            dropped["paths, tracks and other ways that are not for cars"] += 1
            continue
        tags = dict(way.tags)
        forward, backward = osm_tags.directions(tags)
        if not (forward or backward):
            dropped[_CLOSED] += 1
            continue
        for node in way.nodes:
            nodes.extend((node.ref, node.location.x, node.location.y))
        ids.append(way.id)
        sizes.append(len(way.nodes))
        speeds.append(forward * osm_tags.speed_kmh(tags, "forward"))
        speeds.append(backward * osm_tags.speed_kmh(tags, "backward"))
        no_stopping.append(osm_tags.forbids_stopping(tags))
        is_highway.append(osm_tags.is_highway(tags))
        if len(nodes) > 3 * _MOST_POINTS:
            raise InvalidInputError(f"{file.name} has over {_MOST_POINTS:,} road nodes, which is the limit.")

    rows = np.frombuffer(nodes, np.int64).reshape(-1, 3)
    owner, points = np.repeat(np.arange(len(sizes)), sizes), _degrees(rows[:, 1:])
    # Overpass can give a way's coordinates without the nodes' ids. Then ways meet where their points do.
    by_place = ~((rows[:, 1] + 180 * _UNITS_PER_DEGREE) << 31 | (rows[:, 2] + 90 * _UNITS_PER_DEGREE))
    refs = np.where((rows[:, 0] == 0) & ~np.isnan(points[:, 0]), by_place, rows[:, 0])
    # Files that were joined repeat the ways along their border. The last copy counts.
    last_copies = len(ids) - 1 - np.unique(ids[::-1], return_index=True)[1]
    is_kept = np.isin(owner, last_copies) & ~np.isin(refs, list(file.deleted["node"]))
    if not is_kept.any():
        raise InvalidInputError(f"{file.name} has no roads for cars.")
    return _Ways(
        node=refs[is_kept],
        way=owner[is_kept],
        points=points[is_kept],
        ids=np.array(ids),
        kmh=np.array(speeds).reshape(-1, 2),
        no_stopping=np.array(no_stopping, bool),
        is_highway=np.array(is_highway, bool),
    )


def _read_nodes(file: OsmFile, wanted: NDArray[np.int64]) -> NDArray[np.float64]:
    """Where the wanted nodes are; NaN for those that the file lacks. Nodes may come in any order."""
    points = np.full((len(wanted), 2), np.nan)
    located = ((node.id, node.location.x, node.location.y) for node in file.nodes())
    while (found := np.array(list(islice(located, 100_000)), np.int64)).size:
        row = np.searchsorted(wanted, found[:, 0]).clip(max=len(wanted) - 1)
        degrees = _degrees(found[:, 1:])
        is_wanted = (wanted[row] == found[:, 0]) & ~np.isnan(degrees[:, 0])
        points[row[is_wanted]] = degrees[is_wanted]
    return points


def _read_barriers(file: OsmFile, road_nodes: NDArray[np.int64]) -> tuple[NDArray[np.int64], int]:
    """The nodes of roads where a barrier stops cars, and how many other barriers stand on roads."""
    stops = {node.id: osm_tags.stops_cars(dict(node.tags)) for node in file.nodes("barrier")}
    ids, is_closed = np.array(list(stops), np.int64), np.array(list(stops.values()), bool)
    is_on_road = np.isin(ids, road_nodes)
    return ids[is_on_road & is_closed], int((is_on_road & ~is_closed).sum())


def _count_signals(
    file: OsmFile, node: NDArray[np.int64], first: NDArray[np.int64], last: NDArray[np.int64]
) -> NDArray[np.int64]:
    """For the edges from `first` to `last` in `node`, forward and backward. A car meets none where it sets off."""
    faces = {each.id: osm_tags.signal_directions(dict(each.tags)) for each in file.nodes("highway")}
    forward, backward = (
        np.append(0, np.isin(node, [id_ for id_, ways in faces.items() if ways[side]]).cumsum()) for side in (0, 1)
    )
    return np.column_stack((forward[last + 1] - forward[first + 1], backward[last] - backward[first]))


def _degrees(units: NDArray[np.int64]) -> NDArray[np.float64]:
    """NaN for a location that is not set, which libosmium gives as a number far out of range."""
    degrees = units / _UNITS_PER_DEGREE
    return np.where((np.abs(degrees) <= (180, 90)).all(axis=1, keepdims=True), degrees, np.nan)
