"""A network with its drivers and requests, and the kept databases that hold them."""

import csv
import json
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psycopg
from scipy.spatial import KDTree

from benchmarks.lab import Lab, say
from sharek import Registration, Request, Sharek
from sharek.files.drivers import DriverFile
from sharek.files.requests import RequestFile, RequestRow
from sharek.network.city import generated_city
from sharek.network.info import points_on_roads
from sharek.network.readers.files import read_files
from sharek.network.roads import Roads
from sharek.network.store import replace_network
from sharek.simulation.trips import RandomTrips

LIMITS = {"tight": 5, "wide": 25}  # minutes, and price
SPEED_KMH = 40
Offers = list[tuple[str, float, float]]  # driver, wait in seconds, price


class Case(NamedTuple):
    request: Request
    expected: Offers


def with_limits(request: Request, minutes: int, price: int) -> Request:
    return replace(request, max_wait=timedelta(minutes=minutes), max_price=Decimal(price))


def roads_of(files: Sequence[Path]) -> Roads:
    return read_files(files) if files else generated_city()


class City:
    """Drivers, requests and expected answers come from the files beside the network, or are generated.

    Without files, the network is the generated city.
    """

    def __init__(self, lab: Lab, files: Sequence[Path], speed_kmh: float | None = SPEED_KMH) -> None:
        self.lab, self.files, self.speed_kmh = lab, files, speed_kmh
        place = files[0].name.split(".")[0][:16] if files else "quick" if lab.quick else "generated"
        self.name = place if speed_kmh else f"{place}-speeds"

    def network(self) -> str:
        """The database of the network alone."""
        return self.lab.kept(f"{self.name}-network", lambda url: self.store(url, roads_of(self.files)))

    def store(self, url: str, roads: Roads) -> None:
        replace_network(self.lab.connect(url)._database, roads, self.speed_kmh, say)

    def kept(self, name: str, fill: Callable[[str], object], template: Callable[[], str] | None = None) -> str:
        return self.lab.kept(f"{self.name}-fleet-{name}", fill, template or self.network)

    def live(self) -> str:
        """The database of the network and its drivers."""
        return self.kept("live", lambda url: self.load(url, self.drivers))

    def larger(self) -> str:
        return self.kept("larger", lambda url: self.load(url, self.tenfold))

    def load(self, url: str, drivers: Iterable[Registration]) -> int:
        with Sharek.connect(url, timeout=timedelta(minutes=20)) as service:
            return service.drivers.import_file(self.driver_file(drivers), skip_bad=True).written

    def driver_file(self, drivers: Iterable[Any]) -> Path:
        path = self.lab.folder / f"drivers-{random.getrandbits(48):x}.csv"
        self.lab.cleanup.callback(path.unlink)
        with path.open("w", newline="") as file:
            csv.writer(file).writerow(("id", "lon", "lat", "to_lon", "to_lat"))
            csv.writer(file).writerows((driver.driver_id, *driver.origin, *driver.destination) for driver in drivers)
        return path

    @cached_property
    def drivers(self) -> list[Registration]:
        if path := self._beside("drivers.csv"):
            return [row for _, row in DriverFile(path) if isinstance(row, Registration)]
        return self.lab.kept_value(f"{self.name}-drivers", self._random_drivers)

    @cached_property
    def tenfold(self) -> list[Registration]:
        """A larger fleet like this one: each newcomer starts on a random road, and goes where a neighbour goes."""
        return self.lab.kept_value(f"{self.name}-tenfold", self._more_drivers)

    def requests(self, kind: str) -> list[Request]:
        return self.lab.kept_value(f"{self.name}-{kind}", lambda: self._requests(kind))[: self.lab.requests]

    def cases(self, kind: str) -> list[Case]:
        """For `live`, with the independent answers if those are for this network."""
        path = self._beside(f"expected-{kind}.jsonl")
        if not (path and self.files[0].suffix == ".zip" and self.speed_kmh == SPEED_KMH):
            return answered_by_sql(self.live(), self.requests(kind))
        rows = map(json.loads, path.read_text().splitlines())
        answers = ([(o["driver_id"], o["wait_s"], o["price"]) for o in row["offers"]] for row in rows)
        return list(map(Case, self.requests(kind), answers))

    def _beside(self, name: str) -> Path | None:
        return path if self.files and (path := self.files[0].with_name(name)).exists() else None

    def _random_drivers(self) -> list[Registration]:
        with Sharek.connect(self.network()) as service:
            trips = RandomTrips(service, seed=1)
        return [Registration(*trips.of_driver(), f"g{number}") for number in range(200 if self.lab.quick else 10_000)]

    def _more_drivers(self) -> list[Registration]:
        chance, drivers = random.Random(2), self.drivers
        with Sharek.connect(self.network()) as service, service._database.transaction(long=True) as session:
            origins = points_on_roads(session, 9 * len(drivers), chance)
        places: Any = [driver.origin for driver in drivers]
        neighbours: Any = KDTree(places).query(np.array(origins), 20)[1]
        goals = (drivers[chance.choice(near.tolist())].destination for near in neighbours)
        return [*drivers, *(Registration(a, b, f"m{n}") for n, (a, b) in enumerate(zip(origins, goals, strict=True)))]

    def _requests(self, kind: str) -> list[Request]:
        if path := self._beside(f"requests-{kind}.csv"):
            rows = (row.request for _, row in RequestFile(path) if isinstance(row, RequestRow))
            return on_roads(self.network(), [request for request in rows if isinstance(request, Request)])
        with Sharek.connect(self.network()) as service:
            trips, limit = RandomTrips(service, seed=LIMITS[kind]), LIMITS[kind]
        return [
            Request(origin=a, destination=b, max_wait=timedelta(minutes=limit), max_price=Decimal(limit))
            for a, b in (trips.next(0.5, limit * 0.7) for _ in range(1000))
        ]


def on_roads(url: str, requests: Sequence[Request]) -> list[Request]:
    """Requests may have been made for another choice of roads."""
    query = "SELECT sharek.is_on_road(ST_Point(%s, %s)) AND sharek.is_on_road(ST_Point(%s, %s))"
    with psycopg.connect(url) as db:
        return [r for r in requests if db.execute(query, [*r.origin, *r.destination]).fetchall()[0][0]]


def answered_by_sql(url: str, requests: Sequence[Request]) -> list[Case]:
    """`sharek.match` and its siblings use neither rings, nor pgRouting, nor Phase III."""
    with psycopg.connect(url) as db:
        return [Case(request, answer_by_sql(db, request)) for request in requests]


def answer_by_sql(db: psycopg.Connection[Any], request: Request) -> Offers:
    columns = "SELECT driver_id, extract(epoch FROM wait)::float8, price::float8 FROM "
    trip = *request.origin, *request.destination
    if request.requires:
        query = (
            f"{columns}sharek.match_with(ST_Point(%s, %s), ST_Point(%s, %s), %s, %s, requires => %s, ready_at => %s)"
        )
        terms = request.max_wait, request.max_price, [*request.requires], request.ready_at
        return db.execute(query, [*trip, *terms]).fetchall()
    name = "match_by" if request.arrive_by else "match_at" if request.ready_at else "match"
    when = [*filter(None, [request.arrive_by or request.ready_at])]
    query = f"{columns}sharek.{name}(ST_Point(%s, %s), ST_Point(%s, %s), {'%s, ' * len(when)}%s, %s)"
    return db.execute(query, [*trip, *when, request.max_wait, request.max_price]).fetchall()
