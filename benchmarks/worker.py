"""Does what the benchmark asks with whichever SHAREK is on its path, and times itself. It must suit every release."""

import pickle
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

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


def match(url: str, requests: list[dict[str, Any]], options: dict[str, Any]) -> list[Any]:
    """Each request's offers and milliseconds."""
    service, answers = _service(url, **options), []
    for request in requests:
        started = time.perf_counter()
        offers = [(o.driver_id, o.wait.total_seconds(), float(o.price)) for o in service.match(**request).offers]
        answers.append((offers, (time.perf_counter() - started) * 1000))
    return answers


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
