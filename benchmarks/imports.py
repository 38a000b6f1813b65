"""How imports grow: copies of a network, plain grids, and files of drivers. Each runs in a process of its own."""

import re
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import psycopg

from benchmarks.workload import City, more_drivers, say, write_drivers
from sharek import Sharek
from sharek.network.readers.files import read_files
from sharek.network.roads import Roads
from sharek.network.store import replace_network
from sharek.network.usable import usable_roads, vertex_count

_BRIDGE_RANKS = [0, 300, 900]


def _in_own_process(work: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def _measured(work: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    started = time.perf_counter()
    result = work(*arguments) | {"seconds": round(time.perf_counter() - started, 1)}
    return result | {"peak_mb": int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024}


def _store(url: str, make: Callable[..., Roads], *arguments: object) -> dict[str, Any]:
    with Sharek.connect(url) as service, psycopg.connect(url) as db:
        network = replace_network(service._database, make(*arguments), 40, say).network
        query = "SELECT (pg_total_relation_size('sharek.edge') + pg_total_relation_size('sharek._label')) >> 20"
        stored_mb = db.execute(query).fetchall()[0][0]
    return {"vertices": network.vertices, "mean_hubs": round(network.mean_hubs, 1), "stored_mb": stored_mb}


def _copies(files: Sequence[Path], count: int) -> Roads:
    """Side by side, each joined to the next by a few roads between their outermost vertices."""
    one = usable_roads(read_files(files))
    size, first = vertex_count(one), one.ends()[0]
    shift = np.array((np.ptp(one.points[:, 0]) * 1.01, 0))
    west, east = np.argsort(first[:, 0])[_BRIDGE_RANKS], np.argsort(-first[:, 0])[_BRIDGE_RANKS]
    bridges = [(n, a, b) for n in range(count - 1) for a, b in zip(east, west, strict=True)]
    lines = [point for n, a, b in bridges for point in (first[a] + n * shift, first[b] + (n + 1) * shift)]

    def joined(column: Any, on_bridges: Sequence[object], step: int = 0) -> Any:
        copies = [column + n * step if step else column for n in range(count)]
        return np.concatenate([*copies, np.array(on_bridges, column.dtype)])

    return replace(
        one,
        source=joined(one.source, [one.source[a] + n * size for n, a, _ in bridges], size),
        target=joined(one.target, [one.source[b] + (n + 1) * size for n, _, b in bridges], size),
        forward=joined(one.forward, [True] * len(bridges)),
        backward=joined(one.backward, [True] * len(bridges)),
        forward_kmh=joined(one.forward_kmh, [40] * len(bridges)),
        backward_kmh=joined(one.backward_kmh, [40] * len(bridges)),
        points=np.concatenate([*(one.points + n * shift for n in range(count)), np.reshape(lines, (-1, 2))]),
        starts=np.append(0, np.cumsum(joined(np.diff(one.starts), [2] * len(bridges)))),
    )


def _grid(side: int) -> Roads:
    number = np.arange(side * side).reshape(side, side)
    corners = np.column_stack(np.divmod(number.ravel(), side)) / 1000 + (10, 45)
    source = np.concatenate((number[:-1].ravel(), number[:, :-1].ravel()))
    return Roads.straight("a grid", corners, source, np.concatenate((number[1:].ravel(), number[:, 1:].ravel())))


def _import_drivers(url: str, path: Path) -> dict[str, Any]:
    with Sharek.connect(url) as service:
        return {"registered": service.drivers.import_file(path, skip_bad=True).written}


def copies(city: City) -> dict[int, Any]:
    counts = (1, city.lab.count(10))
    return {count: _in_own_process(_store, city.lab.databases.create(), _copies, city.files, count) for count in counts}


def grids(city: City) -> dict[int, Any]:
    sides = (50, 100, 200) if city.lab.share >= 1 else (25, 50)
    return {side: _in_own_process(_store, city.lab.databases.create(), _grid, side) for side in sides}


def files(city: City) -> dict[int, Any]:
    size = len(city.drivers)
    drivers, result = more_drivers(city.lab.connect(city.url), city.drivers, 10 * size), {}
    for rows in (size, 10 * size):
        url = city.with_fleet([])
        result[rows] = _in_own_process(
            _import_drivers, url, write_drivers(city.lab.out / "drivers.csv", drivers[:rows])
        )
    return result
