"""A fleet that moves: the rate of moves, what a million of them do to matches, and matches a second."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice, pairwise
from multiprocessing import get_context
from typing import Any

import psycopg

from benchmarks.timing import is_right, match, matching, offers_of, race
from benchmarks.workload import LIMITS, Case, City, answered_by_sql, say
from sharek import Point, Registration, Report, Sharek

_PERIOD_S = 4
_STEP_M = 40 / 3.6 * _PERIOD_S
_BATCH = 1_000


def _rounds(url: str) -> Iterator[list[Report]]:
    """Every driver's next report, four seconds on. At a junction it takes a road towards its destination."""
    roads = defaultdict(list)
    with psycopg.connect(url) as db:
        ends = "ST_X(ST_StartPoint(geom)), ST_Y(ST_StartPoint(geom)), ST_X(ST_EndPoint(geom)), ST_Y(ST_EndPoint(geom))"
        places = {}
        for a, b, metres, *xy in db.execute(
            f"SELECT source, target, length_cm / 100.0::float8, {ends} FROM sharek.edge"
        ):
            places[a], places[b] = Point(*xy[:2]), Point(*xy[2:])
            roads[a].append((b, max(metres, 1)))
            roads[b].append((a, max(metres, 1)))
        drivers = db.execute(
            "SELECT d.id, e.source, ST_X(destination), ST_Y(destination) "
            "FROM sharek.driver AS d JOIN sharek.edge AS e ON e.id = d.edge_id ORDER BY d.id"
        ).fetchall()

    def drive(name: str, here: int, *goal: float) -> Iterator[Report]:
        visits: dict[int, int] = defaultdict(int)
        along = _STEP_M
        while True:
            visits[here] += 1
            onward, metres = min(roads[here], key=lambda road: (visits[road[0]], math.dist(places[road[0]], goal)))
            (lon, lat), (to_lon, to_lat) = places[here], places[onward]
            while along < metres:
                yield Report(name, (lon + (to_lon - lon) * along / metres, lat + (to_lat - lat) * along / metres))
                along += _STEP_M
            here, along = onward, along - metres

    cars = [drive(*driver) for driver in drivers]
    while True:
        yield [next(car) for car in cars]


def _in_batches(reports: Sequence[Report]) -> Iterator[Sequence[Report]]:
    return (reports[start:stop] for start, stop in pairwise(range(0, len(reports) + _BATCH, _BATCH)))


def _steady_fleet(city: City) -> tuple[str, Sharek]:
    """One that neither arrives nor expires, so that its size stays the same."""
    url = city.with_fleet(city.drivers)
    service = city.lab.connect(url)
    service.settings.update(arrival_m=0, silent_after=service.settings.get().clear_after * 24)
    return url, service


def moves(city: City) -> dict[str, Any]:
    """The moved table is compared with new ones of the same positions: imported, and registered one by one."""
    lab, (url, service) = city.lab, _steady_fleet(city)
    moved, spent_s = 0, 0.0
    for number, reports in enumerate(islice(_rounds(url), lab.count(1_000_000) // len(city.drivers) or 1)):
        if number % 10 == 0:
            say(f"{moved:,} moves")
        started = time.perf_counter()
        moved += sum(service.drivers.move_many(batch).written for batch in _in_batches(reports))
        spent_s += time.perf_counter() - started
    now = [Registration(driver.location, driver.destination, driver.id) for driver in service.drivers.list()]
    imported, scattered = lab.connect(city.with_fleet(now)), lab.connect(city.with_fleet(now[:1]))
    for driver in random.Random(1).sample(now, len(now)):
        scattered.drivers.register_many([driver])
    contenders = {"imported": matching(imported), "moved": matching(service), "registered singly": matching(scattered)}
    after = {kind: race(contenders, answered_by_sql(url, city.requests[kind][: lab.count(300)])) for kind in LIMITS}
    return {"moves": moved, "moves_a_second": round(moved / spent_s)} | after


def _match_between(url: str, cases: Sequence[Case], start: float, stop: float, is_checked: bool) -> float:
    done = 0
    with Sharek.connect(url, log=False) as service:
        for request, expected in cycle(cases):
            offers = offers_of(match(service, request))
            if is_checked and not is_right(offers, expected):
                raise AssertionError(f"Wrong on {request}")
            if time.time() > stop:
                break
            done += time.time() > start
    return done / (stop - start)


def throughput(city: City) -> dict[str, Any]:
    """Tight matches a second. While the fleet moves there is no fixed answer to check them against."""
    seconds, cases, (url, mover) = max(3, 10 * city.lab.share), city.cases("tight"), _steady_fleet(city)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def start(workers: int, is_checked: bool) -> tuple[list[Any], float]:
            begin = time.time() + 4
            jobs = [pool.submit(_match_between, url, cases, begin, begin + seconds, is_checked) for _ in range(workers)]
            return jobs, begin + seconds

        rates = [sum(job.result() for job in start(workers, True)[0]) for workers in (1, 2, 1, 2)]
        batches = [batch for reports in islice(_rounds(url), 5) for batch in _in_batches(reports)]
        jobs, stop = start(2, False)
        began, moved = time.time(), 0
        for batch in batches:
            time.sleep(max(0, began + moved / len(city.drivers) * _PERIOD_S - time.time()))
            if time.time() > stop:
                break
            moved += mover.drivers.move_many(batch).written
        move_rate, while_moving = moved / (time.time() - began), sum(job.result() for job in jobs)
    one, two = sum(rates[::2]) / 2, sum(rates[1::2]) / 2
    return {
        "one_worker": round(one),
        "two_workers": round(two),
        "two_over_one": round(two / one, 2),
        "two_workers_while_moving": round(while_moving),
        "moves_a_second_meanwhile": round(move_rate),
    }
