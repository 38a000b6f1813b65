"""A fleet that drives along its routes: the rate of moves, and what they do to matches."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import psycopg
from numpy.typing import NDArray

from benchmarks.release import Version, released
from benchmarks.timing import matching, race
from benchmarks.workload import LIMITS, SPEED_KMH, City, answered_by_sql
from sharek import Registration, Sharek

_BATCH = 1_000
METRES_PER_DEGREE = 111_200

Row = tuple[str, tuple[float, float], datetime | None]  # a report, as any version takes it
Mover = Callable[[Sequence[Row]], tuple[int, float]]  # the moves that were written, and the seconds


class Reporting(NamedTuple):
    """How often a car reports, and the standard deviation of a report's error to the north and to the east."""

    period_s: float
    noise_m: float


LIKE_GPS, EXACT = Reporting(15, 10), Reporting(4, 0)


class Route(NamedTuple):
    """A line's points, and how far along it each is."""

    points: NDArray[np.float64]
    metres: NDArray[np.float64]

    def at(self, metres: float, east_m: float = 0, north_m: float = 0) -> tuple[float, float]:
        lon, lat = (float(np.interp(metres, self.metres, column)) for column in self.points.T)
        return lon + east_m / METRES_PER_DEGREE / math.cos(math.radians(lat)), lat + north_m / METRES_PER_DEGREE


def route_of(service: Sharek, driver_id: str) -> Route:
    points = np.array(service.drivers.itinerary(driver_id).geojson()["features"][0]["geometry"]["coordinates"])
    steps = np.diff(points, axis=0) * (math.cos(math.radians(points[0, 1])), 1) * METRES_PER_DEGREE
    return Route(points, np.append(0, np.hypot(*steps.T).cumsum()))


def kept_routes(city: City, name: str, url: str, ids: Iterable[str] | None = None) -> dict[str, Route]:
    def find() -> dict[str, Route]:
        with Sharek.connect(url) as service:
            return {each: route_of(service, each) for each in ids or (d.id for d in service.drivers.list())}

    return city.lab.kept_value(f"{city.name}-fleet-{name}-routes", find)


def live_routes(city: City) -> dict[str, Route]:
    return kept_routes(city, "live", city.live())


def reports_at(
    routes: Mapping[str, Route], step: int, start: datetime | None = None, reporting: Reporting = EXACT
) -> list[Row]:
    """Where the cars are after so many periods. Those near their destinations have stopped reporting."""
    at = start and start + timedelta(milliseconds=step)  # A clock that stands still takes no report from far ahead.
    step_m = SPEED_KMH / 3.6 * reporting.period_s
    errors_m = np.random.default_rng(step).normal(0, reporting.noise_m, (len(routes), 2)).tolist()
    return [
        (name, way.at(step * step_m, *error_m), at)
        for (name, way), error_m in zip(routes.items(), errors_m, strict=True)
        if (step + 2) * step_m < way.metres[-1]
    ]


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
    live_routes(city)
    if city.lab.release:
        released(city)


def moves(city: City) -> dict[str, Any]:
    """Afterwards, matches on a moved table are compared with those on a new one of the same positions."""
    lab, routes = city.lab, live_routes(city)
    fleets = {None: city.live()} | ({lab.release: released(city)} if lab.release else {})
    urls, movers = [], {}
    for reporting in LIKE_GPS, EXACT:
        for revision, fleet in fleets.items():
            urls.append(steady(lab.scratch(fleet)))
            name = f"{revision or 'today'}, every {reporting.period_s} s, {reporting.noise_m} m of noise"
            movers[name] = mover(Version(lab, revision), urls[-1]), partial(reports_at, routes, reporting=reporting)
    rates = race_moves(movers, lab.rounds)
    service, anew = lab.connect(urls[0]), lab.scratch(city.network())
    city.load(anew, [Registration(driver.location, driver.destination, driver.id) for driver in service.drivers.list()])
    contenders = {"imported": matching(lab.connect(anew)), "moved": matching(service)}
    return {"rates": rates} | {kind: race(contenders, answered_by_sql(urls[0], city.requests(kind))) for kind in LIMITS}
