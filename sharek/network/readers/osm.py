"""OpenStreetMap extracts, as PBF or XML."""

from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np
import osmium
from numpy.typing import NDArray

from sharek import limits
from sharek.errors import InvalidInputError
from sharek.network.readers import osm_tags
from sharek.network.roads import Roads

FORMATS = ("osm.pbf", "pbf", "osm", "osm.gz", "osm.bz2")
_UNITS_PER_DEGREE = 1e7
_MOST_POINTS = 10 * limits.MAX_EDGES


def osm_format(path: Path) -> str | None:
    return next((ending for ending in FORMATS if path.name.lower().endswith(f".{ending}")), None)


def read_osm(path: Path) -> Roads:
    """Roads for cars, cut at every junction, and where the extract lacks a way's nodes."""
    dropped: Counter[str] = Counter()
    try:
        node, way, speeds = _read_ways(path, dropped)
        ids, row = np.unique(node, return_inverse=True)
        points = _read_nodes(path, ids)[row]
    except InvalidInputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InvalidInputError(f"{path.name} is truncated, or not OpenStreetMap data: {error}") from None

    is_known = ~np.isnan(points[:, 0])
    if clipped := len(np.unique(way[~is_known])):
        dropped["parts of ways beyond the extract's border"] = clipped
    # A step joins two successive nodes of one way. An edge is a run of steps from junction to junction.
    is_step = (way[:-1] == way[1:]) & is_known[:-1] & is_known[1:]
    is_junction = np.bincount(row)[row] > 1
    has_step_before, has_step_after = np.append(False, is_step), np.append(is_step, False)
    first = np.flatnonzero(has_step_after & (is_junction | ~has_step_before))
    last = np.flatnonzero(has_step_before & (is_junction | ~has_step_after))
    sizes = last - first + 1
    starts = np.concatenate(([0], np.cumsum(sizes)))
    forward_kmh, backward_kmh = speeds[way[first]].T
    return Roads(
        name=path.name,
        source=node[first],
        target=node[last],
        forward=forward_kmh > 0,
        backward=backward_kmh > 0,
        forward_kmh=forward_kmh,
        backward_kmh=backward_kmh,
        points=points[np.repeat(first - starts[:-1], sizes) + np.arange(starts[-1])],
        starts=starts,
        dropped=dict(dropped),
    )


def _scan(path: Path, entities: osmium.osm.osm_entity_bits) -> osmium.FileProcessor:
    # An absolute path, because libosmium would fetch a name that reads as a URL.
    return osmium.FileProcessor(osmium.io.File(str(path.resolve()), osm_format(path) or ""), entities)


def _read_ways(path: Path, dropped: Counter[str]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """All ways' node ids in a row, the way that each belongs to, and each way's two speeds (0: closed)."""
    nodes, sizes, speeds = array("q"), array("q"), array("d")
    ways = _scan(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    for way in cast(Iterator[osmium.osm.Way], ways):
        if way.tags["highway"] not in osm_tags.CLASS_KMH:
            dropped["paths, tracks and other ways that are not for cars"] += 1
            continue
        tags = dict(way.tags)
        forward, backward = osm_tags.directions(tags)
        if not (forward or backward):
            dropped["ways closed to cars"] += 1
            continue
        nodes.extend(node.ref for node in way.nodes)
        sizes.append(len(way.nodes))
        speeds.append(forward * osm_tags.speed_kmh(tags, "forward"))
        speeds.append(backward * osm_tags.speed_kmh(tags, "backward"))
        if len(nodes) > _MOST_POINTS:
            raise InvalidInputError(f"{path.name} has over {_MOST_POINTS:,} road nodes, which is the limit.")
    if not nodes:
        raise InvalidInputError(f"{path.name} has no roads for cars.")
    return np.array(nodes), np.repeat(np.arange(len(sizes)), sizes), np.array(speeds).reshape(-1, 2)


def _read_nodes(path: Path, wanted: NDArray[np.int64]) -> NDArray[np.float64]:
    """Where the wanted nodes are; NaN for those that the file lacks. Nodes may come in any order."""
    points = np.full((len(wanted), 2), np.nan)
    nodes = cast(Iterator[osmium.osm.Node], iter(_scan(path, osmium.osm.NODE)))
    located = ((node.id, node.location.x, node.location.y) for node in nodes)
    while (found := np.array(list(islice(located, 100_000)), np.int64)).size:
        row = np.searchsorted(wanted, found[:, 0]).clip(max=len(wanted) - 1)
        degrees = found[:, 1:] / _UNITS_PER_DEGREE
        is_wanted = (wanted[row] == found[:, 0]) & (np.abs(degrees) <= (180, 90)).all(axis=1)
        points[row[is_wanted]] = degrees[is_wanted]
    return points
