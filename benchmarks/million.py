"""A region: ten joined copies of the network, each with ten times the drivers."""

import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.lab import stored_mb, value
from benchmarks.moving import Route, kept_routes, mover, race_moves, reports_at, steady
from benchmarks.release import Version
from benchmarks.timing import on_both, race
from benchmarks.workload import LIMITS, City, answered_by_sql, roads_of
from sharek import Point, Registration
from sharek.network.roads import Roads
from sharek.network.usable import usable_roads, vertex_count

_BRIDGE_RANKS = [0, 300, 900]


def copy_count(city: City) -> int:
    return 2 if city.lab.quick else 10


def _width(one: Roads) -> float:
    """In degrees, from a copy to the next."""
    return float(np.ptp(one.points[:, 0]) * 1.01)


def joined_copies(files: Sequence[Path], count: int) -> Roads:
    """Side by side, each joined to the next by a few roads between their outermost vertices. No turn is barred."""
    one = usable_roads(roads_of(files))
    size, first = vertex_count(one), one.ends()[0]
    shift = np.array((_width(one), 0))
    west, east = np.argsort(first[:, 0])[_BRIDGE_RANKS], np.argsort(-first[:, 0])[_BRIDGE_RANKS]
    bridges = [(n, a, b) for n in range(count - 1) for a, b in zip(east, west, strict=True)]
    lines = [point for n, a, b in bridges for point in (first[a] + n * shift, first[b] + (n + 1) * shift)]

    def joined(column: Any, on_bridges: Sequence[object], step: int = 0) -> Any:
        copies = [column + n * step if step else column for n in range(count)]
        return np.concatenate([*copies, np.array(on_bridges, column.dtype).reshape(-1, *column.shape[1:])])

    return replace(
        one,
        source=joined(one.source, [one.source[a] + n * size for n, a, _ in bridges], size),
        target=joined(one.target, [one.source[b] + (n + 1) * size for n, _, b in bridges], size),
        forward=joined(one.forward, [True] * len(bridges)),
        backward=joined(one.backward, [True] * len(bridges)),
        forward_kmh=joined(one.forward_kmh, [40] * len(bridges)),
        backward_kmh=joined(one.backward_kmh, [40] * len(bridges)),
        no_stopping=joined(one.no_stopping, [False] * len(bridges)),
        is_highway=joined(one.is_highway, [False] * len(bridges)),
        signals=joined(one.signals, [(0, 0)] * len(bridges)),
        restrictions=(),
        points=np.concatenate([*(one.points + n * shift for n in range(count)), np.reshape(lines, (-1, 2))]),
        starts=np.append(0, np.cumsum(joined(np.diff(one.starts), [2] * len(bridges)))),
    )


def _shifted(city: City) -> Any:
    """A function that takes a point into the copy with a given number."""
    width = city.lab.kept_value(f"{city.name}-width", lambda: _width(usable_roads(roads_of(city.files))))
    return lambda point, copy: Point(point[0] + copy % copy_count(city) * width, point[1])


def _drivers(city: City, drivers: Sequence[Registration]) -> Iterator[Registration]:
    shifted = _shifted(city)
    for copy in range(copy_count(city)):
        for d in drivers:
            yield Registration(shifted(d.origin, copy), shifted(d.destination, copy), f"{copy}-{d.driver_id}")


def _network(city: City) -> str:
    return city.lab.kept(
        f"{city.name}-copies", lambda url: city.store(url, joined_copies(city.files, copy_count(city)))
    )


def _database(city: City) -> tuple[str, list[Registration], dict[str, Route]]:
    """With the drivers who will move, who are a fifth of what one copy usually has, and their routes."""
    _network(city)
    sample = random.Random(6).sample(city.tenfold, len(city.drivers) // (5 * copy_count(city)))
    moving = [*_drivers(city, sample)]
    url = city.kept("million", lambda url: city.load(url, _drivers(city, city.tenfold)), partial(_network, city))
    known = set(value(url, "SELECT array_agg(id) FROM sharek.driver"))
    return url, moving, kept_routes(city, "million", url, [str(d.driver_id) for d in moving if d.driver_id in known])


def prepare_million(city: City) -> tuple[str, list[Registration], dict[str, Route]]:
    """With the labels' files: a contender that waited for one would be idle until it lost its connection."""
    url, moving, routes = _database(city)
    for each in url, city.live():
        city.lab.connect(each, "memory")
    return url, moving, routes


def million(city: City) -> dict[str, Any]:
    """Requests go to each copy in turn. The loading times are those of the preparation, whenever that was."""
    lab, shifted, (url, moving, routes) = city.lab, _shifted(city), prepare_million(city)
    count = value(url, "SELECT count(*) FROM sharek.driver")
    result: dict[str, Any] = {
        "loading": {
            "network": lab.preparation(_network(city)) | {"stored_mb": stored_mb(_network(city))},
            f"{count:,} drivers": lab.preparation(url) | {"stored_mb": stored_mb(url, "driver")},
        }
    }
    usual, region = on_both(lab, city.live(), label="one copy"), on_both(lab, url, label=f"{count:,} drivers")
    for kind in LIMITS:
        spread = [
            replace(request, origin=shifted(request.origin, n), destination=shifted(request.destination, n))
            for n, request in enumerate(city.requests(kind))
        ]
        cases = answered_by_sql(url, spread)
        result[kind] = race(usual | {name: c._replace(cases=cases) for name, c in region.items()}, city.cases(kind))
    try:
        move = mover(Version(lab, None), steady(url))
        result["moves"] = race_moves({"today": (move, partial(reports_at, routes))}, lab.rounds)
    finally:  # The database is too large to copy, so those who moved are put back.
        started = time.perf_counter()
        written = city.load(url, moving)
    return result | {"registered_again_a_second": round(written / (time.perf_counter() - started))}
