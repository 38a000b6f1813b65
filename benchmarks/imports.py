"""How imports grow: copies of a network, plain grids, and files of drivers. Each runs in a process of its own."""

import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.lab import say, stored_mb
from benchmarks.million import copy_count, joined_copies
from benchmarks.workload import SPEED_KMH, City, roads_of
from sharek import Sharek, migrate
from sharek.network.roads import Roads
from sharek.network.store import replace_network


def _in_own_process(work: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def _measured(work: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    started = time.perf_counter()
    result = work(*arguments) | {"seconds": round(time.perf_counter() - started, 1)}
    return result | {"peak_mb": int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024}


def _store(url: str, make: Callable[..., Roads], *arguments: object) -> dict[str, Any]:
    migrate(url)
    with Sharek.connect(url) as service:
        network = replace_network(service._database, make(*arguments), SPEED_KMH, say).network
    return {"vertices": network.vertices, "mean_hubs": round(network.mean_hubs, 1), "stored_mb": stored_mb(url)}


def _grid(side: int) -> Roads:
    number = np.arange(side * side).reshape(side, side)
    corners = np.column_stack(np.divmod(number.ravel(), side)) / 1000 + (10, 45)
    source = np.concatenate((number[:-1].ravel(), number[:, :-1].ravel()))
    return Roads.straight("a grid", corners, source, np.concatenate((number[1:].ravel(), number[:, 1:].ravel())))


def _import_drivers(url: str, path: Path) -> dict[str, Any]:
    with Sharek.connect(url) as service:
        return {"registered": service.drivers.import_file(path, skip_bad=True).written}


def grids(city: City) -> dict[int, Any]:
    sides = (25, 50) if city.lab.quick else (50, 100, 200)
    return {side: _in_own_process(_store, city.lab.scratch(), _grid, side) for side in sides}


def network(city: City) -> dict[str, Any]:
    return {city.name: _in_own_process(_store, city.lab.scratch(), roads_of, city.files)}


def copies(city: City) -> dict[int, Any]:
    counts = 1, copy_count(city)
    return {count: _in_own_process(_store, city.lab.scratch(), joined_copies, city.files, count) for count in counts}


def files(city: City) -> dict[int, Any]:
    return {
        len(drivers): _in_own_process(_import_drivers, city.lab.scratch(city.network()), city.driver_file(drivers))
        for drivers in (city.drivers, city.tenfold)
    }
