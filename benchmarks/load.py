"""A service at work: the fleet moves while riders match and book, with the default options and at a set rate.

Work is sent when it is due, whether or not earlier work has ended. Its time counts from then, so it includes any queue.
"""

import math
import random
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from functools import cache, partial
from itertools import chain, cycle, takewhile
from multiprocessing import get_context
from multiprocessing.synchronize import Barrier
from statistics import median
from typing import Any, NamedTuple

from benchmarks.lab import value
from benchmarks.moving import LIKE_GPS, Row, in_batches, live_routes, reports_at, steady
from benchmarks.timing import match, matching, race
from benchmarks.workload import LIMITS, City, answered_by_sql
from sharek import OfferUnavailableError, Report, Request, Sharek

_RATES = 40, 80, 120, 160  # matches a second
_WORKERS = 4
_BOOKING_EVERY = 5
_BATCH = 100


class Done(NamedTuple):
    """`size` is how many of its kind: the moves of a batch, or 0 for a booking that was refused."""

    kind: str
    size: int
    due: float
    ended: float


class Job(NamedTuple):
    """`work` takes the database's URL, and the moment at which it was due."""

    at_s: float
    work: Callable[[str, float], list[Done]]
    is_move: bool = False


@cache
def _service(url: str) -> Sharek:
    return Sharek.connect(url)


def _ride(request: Request, books: bool, url: str, due: float) -> list[Done]:
    found = match(_service(url), request)
    matched = Done("matches", 1, due, time.time())
    if not (books and found.offers):
        return [matched]
    try:
        _service(url).bookings.create(found.id, found.offers[0].driver_id)
    except OfferUnavailableError:  # The car has moved on, or another rider was quicker.
        return [matched, Done("bookings", 0, matched.ended, time.time())]
    return [matched, Done("bookings", 1, matched.ended, time.time())]


def _move(rows: Sequence[Row], url: str, due: float) -> list[Done]:
    written = _service(url).drivers.move_many(Report(*row) for row in rows).written
    if written != len(rows):
        raise AssertionError(f"{written} of {len(rows)} moves were written.")
    return [Done("moves", written, due, time.time())]


def _riders(requests: Sequence[Request], rate: float) -> Iterator[Job]:
    """They come at random, as real ones do."""
    chance, at_s = random.Random(0), 0.0
    for number, request in enumerate(cycle(requests)):
        at_s += chance.expovariate(rate)
        yield Job(at_s, partial(_ride, request, number % _BOOKING_EVERY == 0))


def _reports(city: City, seconds: float) -> Iterator[Job]:
    """Each period's are spread evenly over it."""
    routes = live_routes(city)
    for step in range(math.ceil(seconds / LIKE_GPS.period_s)):
        batches = [*in_batches(reports_at(routes, step + 1, reporting=LIKE_GPS), _BATCH)]
        for number, batch in enumerate(batches):
            yield Job((step + number / len(batches)) * LIKE_GPS.period_s, partial(_move, batch), is_move=True)


def _pool(size: int, url: str) -> ProcessPoolExecutor:
    """All its processes have started, which takes seconds that would else leave a queue behind."""
    context = get_context("spawn")
    pool = ProcessPoolExecutor(size, context, _connect, (url, context.Barrier(size)))
    for started in [pool.submit(int) for _ in range(size)]:
        started.result()
    return pool


def _connect(url: str, others: Barrier) -> None:
    _service(url)
    others.wait()


def _carry_out(url: str, jobs: Sequence[Job]) -> tuple[float, list[Done]]:
    """Returns when the first was due, too. One process moves the fleet, so that each car's reports stay in order."""
    with _pool(_WORKERS, url) as riders, _pool(1, url) as mover:
        start, sent = time.time(), list[Future[list[Done]]]()
        for job in sorted(jobs, key=lambda job: job.at_s):
            time.sleep(max(0, start + job.at_s - time.time()))
            sent.append((mover if job.is_move else riders).submit(job.work, url, start + job.at_s))
        return start, [done for future in sent for done in future.result()]


def _summary(done: Sequence[Done], start: float, seconds: float) -> dict[str, float]:
    """Of what was due from `start` on. A rate is held if as much was done a second as was asked."""
    counted = [each for each in done if each.due >= start]
    spent_ms = sorted((each.ended - each.due) * 1000 for each in counted) or [0]
    size, span_s = sum(each.size for each in counted), max([seconds, *(each.ended - start for each in counted)])
    return {
        "asked_a_second": round(size / seconds, 1),
        "done_a_second": round(size / span_s, 1),
        "median_ms": round(median(spent_ms), 1),
        "p99_ms": round(spent_ms[int(len(spent_ms) * 0.99)], 1),
        "refused": sum(not each.size for each in counted),
    }


def _run(city: City, rate: float) -> dict[str, Any]:
    """While cars move, no answer stands still to be checked. So the log is counted, and matches are checked after."""
    lab, (warm_up_s, seconds) = city.lab, (2, 1) if city.lab.quick else (15, 45)
    requests = [*chain.from_iterable(zip(*map(city.requests, LIMITS), strict=False))]
    streams = _riders(requests, rate), _reports(city, warm_up_s + seconds)
    jobs = [job for stream in streams for job in takewhile(lambda job: job.at_s < warm_up_s + seconds, stream)]
    url = steady(lab.scratch(city.live()))
    start, done = _carry_out(url, jobs)
    kinds = {kind: [each for each in done if each.kind == kind] for kind in ("matches", "bookings", "moves")}
    stored = value(url, "SELECT ARRAY[(SELECT count(*) FROM sharek.match_log), (SELECT count(*) FROM sharek.booking)]")
    if stored != [sum(each.size for each in kinds[kind]) for kind in ("matches", "bookings")]:
        raise AssertionError(f"The matches and bookings that are stored, {stored}, are not those that were made.")
    race({"afterwards": matching(lab.connect(url))}, answered_by_sql(url, requests[:100]), warm=False)
    return {kind: _summary(own, start + warm_up_s, seconds) for kind, own in kinds.items()}


def load(city: City) -> dict[str, Any]:
    result = {}
    for rate in _RATES[:1] if city.lab.quick else _RATES:
        with city.lab.part():
            result[f"{rate} matches a second"] = _run(city, rate)
    return result
