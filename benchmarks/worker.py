"""Does what the benchmark asks with whichever SHAREK is on its path, and times itself. It must suit every release."""

import pickle
import sys
import time
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import psycopg

import sharek
from sharek import Report, Sharek


@cache
def _service(url: str, log: bool = False, **options: Any) -> Sharek:
    return Sharek.connect(url, log=log, **options)


def home() -> str:
    return str(Path(sharek.__file__).parents[1])


def import_network(url: str, files: list[Path], speed_kmh: float | None) -> float:
    """Seconds. Without files, the network is the generated city."""
    from sharek.network.city import generated_city
    from sharek.network.store import replace_network

    sharek.migrate(url)
    with Sharek.connect(url) as service:
        started = time.perf_counter()
        if files:
            service.network.import_files(*files, speed_kmh=speed_kmh)
        else:
            replace_network(service._database, generated_city(), speed_kmh, lambda step: None)
        return time.perf_counter() - started


def import_drivers(url: str, path: Path) -> None:
    with Sharek.connect(url) as service:
        service.drivers.import_file(path, skip_bad=True)


def slow_down(url: str, factors: dict[int, float], time_zone: str, stop_time: timedelta) -> None:
    with Sharek.connect(url) as service:
        service.settings.update(stop_time=stop_time)
        service.traffic.set(dict.fromkeys(("mon", "tue", "wed", "thu", "fri"), factors), time_zone=time_zone)


def plan_and_post(url: str, trips: list[dict[str, Any]], requests: list[dict[str, Any]]) -> None:
    with Sharek.connect(url, timeout=timedelta(minutes=20)) as service:
        service.trips.plan_many([sharek.TripPlan(**trip) for trip in trips], skip_bad=True)
        service.requests.post_many([sharek.RequestPlan(**request) for request in requests], skip_bad=True)
    _analyse(url)


def request_ids(url: str) -> list[str]:
    return [request.id for request in _service(url).requests.list()]


def book_series(url: str, wanted: list[str]) -> None:
    """Each of these requests takes its first offer."""
    with Sharek.connect(url, durable_log=False) as service:
        for request_id in sorted({request.id for request in service.requests.list()} & {*wanted}):
            for offer in service.requests.offers(request_id)[:1]:
                service.requests.book(request_id, offer.trip_id)
    _analyse(url)


def _analyse(url: str) -> None:
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("VACUUM ANALYZE")


def _timed(call: Callable[[], Iterable[Any]], name: Callable[[Any], str] = attrgetter("driver_id")) -> Any:
    started = time.perf_counter()
    found = call()
    spent_ms = (time.perf_counter() - started) * 1000
    return [(name(each), each.wait.total_seconds(), float(each.price)) for each in found], spent_ms


def _pair_and_dates(offer: Any) -> str:
    return " ".join((offer.request_id, offer.trip_id, *map(str, offer.dates)))


def match(url: str, requests: list[dict[str, Any]], options: dict[str, Any]) -> list[Any]:
    """Each request's offers and milliseconds."""
    service = _service(url, **options)
    return [_timed(partial(lambda request: service.match(**request).offers, request)) for request in requests]


def offers(url: str, requests: list[dict[str, Any]], options: dict[str, Any]) -> list[Any]:
    """The same for the standing request that has each rider's id."""
    find = _service(url, **options).requests.offers
    return [_timed(partial(find, request["rider_id"]), _pair_and_dates) for request in requests]


def riders(url: str, requests: list[dict[str, Any]], options: dict[str, Any]) -> list[Any]:
    """The riders of the trip that is each request's soonest offer."""
    service = _service(url, **options)
    soonest = [service.match(**request).offers[0] for request in requests]
    return [_timed(partial(service.trips.riders, offer.trip_id or ""), _pair_and_dates) for offer in soonest]


def book(url: str, requests: list[dict[str, Any]], options: dict[str, Any]) -> list[Any]:
    """For each request, the booking of its soonest offer in the form of an offer, and its milliseconds."""
    service, answers = _service(url, log=True, **options), list[Any]()
    for request in requests:
        found = service.match(**request)
        started = time.perf_counter()
        made = [service.bookings.create(found.id, offer.driver_id) for offer in found.offers[:1]]
        spent_ms = (time.perf_counter() - started) * 1000
        answers.append(([(b.driver_id, b.wait.total_seconds(), float(b.price)) for b in made], spent_ms))
        for booking in made:
            service.bookings.cancel(booking.id)
    return answers


def maintain(url: str) -> float:
    service = _service(url)
    started = time.perf_counter()
    service.maintain()
    return (time.perf_counter() - started) * 1000


def move(url: str, rows: list[Any]) -> tuple[int, float]:
    """The moves that were written, and the seconds."""
    service, reports = _service(url), [Report(*row) for row in rows]
    started = time.perf_counter()
    return service.drivers.move_many(reports).written, time.perf_counter() - started


if __name__ == "__main__":
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        name, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(globals()[name](*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()
