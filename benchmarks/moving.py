"""A fleet that drives along its routes: the rate of moves, what they do to matches, and matches a second."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from itertools import cycle, zip_longest
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
import psycopg
from numpy.typing import NDArray

from benchmarks.release import Version, released
from benchmarks.timing import is_right, match, matching, offers_of, race
from benchmarks.workload import LIMITS, SPEED_KMH, Case, City, answered_by_sql
from sharek import Registration, Report, Sharek

_PERIOD_S = 4
_STEP_M = SPEED_KMH / 3.6 * _PERIOD_S
_BATCH = 1_000
METRES_PER_DEGREE = 111_200

Row = tuple[str, tuple[float, float], datetime | None]  # a report, as any version takes it
Mover = Callable[[Sequence[Row]], tuple[int, float]]  # the moves that were written, and the seconds


class Route(NamedTuple):
    """A line's points, and how far along it each is."""

    points: NDArray[np.float64]
    metres: NDArray[np.float64]

    def at(self, metres: float) -> tuple[float, float]:
        lon, lat = (float(np.interp(metres, self.metres, column)) for column in self.points.T)
        return lon, lat


def route_of(service: Sharek, driver_id: str) -> Route:
    points = np.array(service.drivers.itinerary(driver_id).geojson()["features"][0]["geometry"]["coordinates"])
    steps = np.diff(points, axis=0) * (math.cos(math.radians(points[0, 1])), 1) * METRES_PER_DEGREE
    return Route(points, np.append(0, np.hypot(*steps.T).cumsum()))


def kept_routes(city: City, name: str, url: str, ids: Iterable[str] | None = None) -> dict[str, Route]:
    def find() -> dict[str, Route]:
        with Sharek.connect(url) as service:
            return {each: route_of(service, each) for each in ids or (d.id for d in service.drivers.list())}

    return city.lab.kept_value(f"{city.name}-fleet-{name}-routes", find)


def _live_routes(city: City) -> dict[str, Route]:
    return kept_routes(city, "live", city.live())


def reports_at(routes: Mapping[str, Route], step: int, start: datetime | None = None) -> list[Row]:
    """Where the cars are after so many periods. Those near their destinations have stopped reporting."""
    at = start and start + timedelta(milliseconds=step)  # A clock that stands still takes no report from far ahead.
    return [(name, way.at(step * _STEP_M), at) for name, way in routes.items() if (step + 2) * _STEP_M < way.metres[-1]]


def in_batches(rows: Sequence[Row], size: int = _BATCH) -> Iterator[Sequence[Row]]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def steady(url: str) -> str:
    """Its drivers neither arrive nor expire, so that their number stays the same."""
    with psycopg.connect(url) as db:
        db.execute("UPDATE sharek.settings SET arrival_m = 0, silent_after = '1 day', clear_after = '1 day'")
    return url


def race_moves(movers: Mapping[str, tuple[Mover, Callable[[int], Sequence[Row]]]], rounds: int) -> dict[str, Any]:
    """Each mover has its own reports for a step. They take turns of a batch. The first round is a warm-up."""
    moved, spent_s = dict.fromkeys(movers, 0), dict.fromkeys(movers, 0.0)
    for step in range(1, rounds + 2):
        for batches in zip_longest(*(in_batches(reports(step)) for _, reports in movers.values())):
            for (name, (move, _)), batch in zip(movers.items(), batches, strict=True):
                written, seconds = move(batch) if batch else (0, 0)
                if written != len(batch or ()):
                    raise AssertionError(f"{name} wrote {written} of {len(batch)} moves.")
                if step > 1:
                    moved[name] += written
                    spent_s[name] += seconds
    rates = {name: moved[name] / spent_s[name] for name in movers}
    first = next(iter(rates.values()))
    return {
        name: {"moves": moved[name], "a_second": round(rate), "time_over_first": round(first / rate, 3)}
        for name, rate in rates.items()
    }


def mover(version: Version, url: str) -> Mover:
    return lambda rows: version.call("move", url, rows)


def prepare_moves(city: City) -> None:
    _live_routes(city)
    if city.lab.release:
        released(city)


def moves(city: City) -> dict[str, Any]:
    """Afterwards, matches on the moved table are compared with those on a new one of the same positions."""
    lab, routes = city.lab, _live_routes(city)
    url = steady(lab.scratch(city.live()))
    movers = {"today": mover(Version(lab, None), url)}
    if lab.release:
        earlier = steady(lab.scratch(released(city)))
        movers[lab.release] = mover(Version(lab, lab.release), earlier)
    rates = race_moves(
        {name: (move, lambda step: reports_at(routes, step)) for name, move in movers.items()}, lab.rounds
    )
    service, anew = lab.connect(url), lab.scratch(city.network())
    city.load(anew, [Registration(driver.location, driver.destination, driver.id) for driver in service.drivers.list()])
    contenders = {"imported": matching(lab.connect(anew)), "moved": matching(service)}
    return {"rates": rates} | {kind: race(contenders, answered_by_sql(url, city.requests(kind))) for kind in LIMITS}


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
    seconds, cases = 1 if city.lab.quick else 5, city.cases("tight")
    batches = [batch for step in range(1, 6) for batch in in_batches(reports_at(_live_routes(city), step))]
    url = steady(city.lab.scratch(city.live()))
    mover = city.lab.connect(url)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def start(workers: int, is_checked: bool) -> tuple[list[Any], float]:
            begin = time.time() + 4
            jobs = [pool.submit(_match_between, url, cases, begin, begin + seconds, is_checked) for _ in range(workers)]
            return jobs, begin + seconds

        rates = [sum(job.result() for job in start(workers, True)[0]) for workers in (1, 2, 1, 2)]
        jobs, stop = start(2, False)
        began, moved = time.time(), 0
        for batch in batches:
            time.sleep(max(0, began + moved / len(city.drivers) * _PERIOD_S - time.time()))
            if time.time() > stop:
                break
            moved += mover.drivers.move_many(Report(*row) for row in batch).written
        move_rate, while_moving = moved / (time.time() - began), sum(job.result() for job in jobs)
    one, two = sum(rates[::2]) / 2, sum(rates[1::2]) / 2
    return {
        "one_worker": round(one),
        "two_workers": round(two),
        "two_over_one": round(two / one, 2),
        "two_workers_while_moving": round(while_moving),
        "moves_a_second_meanwhile": round(move_rate),
    }
