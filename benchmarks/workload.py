"""A network with its drivers and requests, and scratch databases that hold it."""

import csv
import json
import random
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psycopg
from psycopg.conninfo import conninfo_to_dict
from scipy.spatial import KDTree

from sharek import Registration, Request, Sharek
from sharek.files.drivers import DriverFile
from sharek.files.requests import RequestFile, RequestRow
from sharek.network.info import points_on_roads
from sharek.simulation.trips import Trips
from sharek.testing.scratch import ScratchDatabases

LIMITS = {"tight": 5, "wide": 25}  # minutes, and price
Offers = list[tuple[str, float, float]]  # driver, wait in seconds, price
_STARTED = time.monotonic()


class Case(NamedTuple):
    request: Request
    expected: Offers


def say(step: str) -> None:
    print(f"[{time.monotonic() - _STARTED:6.0f} s] {step}", file=sys.stderr, flush=True)


def with_limits(request: Request, minutes: int, price: int) -> Request:
    return replace(request, max_wait=timedelta(minutes=minutes), max_price=Decimal(price))


@dataclass
class Lab:
    """What all parts of a run share. `share` scales the numbers of requests and moves."""

    databases: ScratchDatabases
    cleanup: ExitStack
    out: Path
    share: float
    osrm_python: str | None

    def count(self, full: int) -> int:
        return max(2, round(full * self.share))

    def connect(self, url: str, *, log: bool = False) -> Sharek:
        return self.cleanup.enter_context(Sharek.connect(url, log=log, timeout=timedelta(minutes=5)))


class City:
    """Drivers, requests and expected answers come from the files beside the network, or are generated."""

    def __init__(self, lab: Lab, files: Sequence[Path], speed_kmh: float | None) -> None:
        self.lab, self.files, self._folder = lab, files, files[0].parent
        self._bare = lab.databases.create()
        with Sharek.connect(self._bare) as service:
            self.network = service.network.import_files(*files, speed_kmh=speed_kmh, progress=say).network
            self.drivers = self._read_drivers() or random_drivers(service, 10_000, seed=1)
            self.requests = {kind: self._read_requests(kind) or _random_requests(service, kind) for kind in LIMITS}
        with psycopg.connect(self._bare) as db:  # Requests may have been made for another choice of roads.
            usable = "SELECT sharek.is_on_road(ST_Point(%s, %s)) AND sharek.is_on_road(ST_Point(%s, %s))"
            for requests in self.requests.values():
                requests[:] = [r for r in requests if db.execute(usable, [*r.origin, *r.destination]).fetchall()[0][0]]
        self.url = self.with_fleet(self.drivers)

    def with_fleet(self, drivers: Sequence[Registration]) -> str:
        """A copy of the network's database, with these drivers."""
        url = self.lab.databases.copy(str(conninfo_to_dict(self._bare)["dbname"]))
        with psycopg.connect(url) as db:
            db.execute(Path(__file__).with_name("functions.sql").read_bytes())
        self.set_fleet(url, drivers)
        return url

    def set_fleet(self, url: str, drivers: Sequence[Registration]) -> None:
        with psycopg.connect(url) as db:
            db.execute("TRUNCATE sharek.driver")
        with Sharek.connect(url) as service:
            service.drivers.import_file(write_drivers(self.lab.out / "drivers.csv", drivers), skip_bad=True)

    def cases(self, kind: str, count: int = 1000) -> list[Case]:
        """The first requests, with the independent answers if those are for this network."""
        requests, path = self.requests[kind][: self.lab.count(count)], self._folder / f"expected-{kind}.jsonl"
        if not (path.exists() and self.files[0].suffix == ".zip" and self.network.speed_kmh == 40):
            return answered_by_sql(self.url, requests)
        rows = map(json.loads, path.read_text().splitlines())
        answers = ([(o["driver_id"], o["wait_s"], o["price"]) for o in row["offers"]] for row in rows)
        return list(map(Case, requests, answers))

    def _read_drivers(self) -> list[Registration]:
        path = self._folder / "drivers.csv"
        return [row for _, row in DriverFile(path) if isinstance(row, Registration)] if path.exists() else []

    def _read_requests(self, kind: str) -> list[Request]:
        path = self._folder / f"requests-{kind}.csv"
        rows = [row for _, row in RequestFile(path) if isinstance(row, RequestRow)] if path.exists() else []
        return [row.request for row in rows if isinstance(row.request, Request)]


def answered_by_sql(url: str, requests: Sequence[Request]) -> list[Case]:
    """`sharek.match` uses neither rings, nor pgRouting, nor Phase III."""
    query = (
        "SELECT driver_id, extract(epoch FROM wait)::float8, price::float8 "
        "FROM sharek.match(ST_Point(%s, %s), ST_Point(%s, %s), %s, %s)"
    )
    with psycopg.connect(url) as db:
        return [
            Case(r, db.execute(query, [*r.origin, *r.destination, r.max_wait, r.max_price]).fetchall())
            for r in requests
        ]


def random_drivers(service: Sharek, count: int, seed: int) -> list[Registration]:
    trips = Trips(service, seed)
    return [Registration(*trips.of_driver(), f"g{number}") for number in range(count)]


def more_drivers(service: Sharek, drivers: Sequence[Registration], count: int) -> list[Registration]:
    """A larger fleet like this one: each newcomer starts on a random road, and goes where a neighbour goes."""
    chance = random.Random(2)
    with service._database.transaction(long=True) as session:
        origins = points_on_roads(session, count - len(drivers), chance)
    places: Any = [driver.origin for driver in drivers]
    neighbours: Any = KDTree(places).query(np.array(origins), 20)[1]
    goals = (drivers[chance.choice(near.tolist())].destination for near in neighbours)
    return [*drivers, *(Registration(a, b, f"m{n}") for n, (a, b) in enumerate(zip(origins, goals, strict=True)))]


def write_drivers(path: Path, drivers: Sequence[Any]) -> Path:
    with path.open("w", newline="") as file:
        rows = ((driver.driver_id, *driver.origin, *driver.destination) for driver in drivers)
        csv.writer(file).writerows([("id", "lon", "lat", "to_lon", "to_lat"), *rows])
    return path


def _random_requests(service: Sharek, kind: str) -> list[Request]:
    trips, limit = Trips(service, seed=LIMITS[kind]), LIMITS[kind]
    return [
        Request(origin=a, destination=b, max_wait=timedelta(minutes=limit), max_price=Decimal(limit))
        for a, b in (trips.next(0.5, limit * 0.7) for _ in range(1000))
    ]
