"""Runs contenders in turn on the same requests, checks every answer, and only then counts its time."""

import random
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.lab import SOURCES, Lab
from benchmarks.workload import Case, Offers
from sharek import Match, Request, Sharek

# A contender answers this many requests in a row, as a busy worker would, and then the next has its turn.
_BLOCK = 10
_WAIT_SLACK_S, _PRICE_SLACK = 0.2, 0.01
_MOST_WRONG = 0.02

Turn = Callable[[Sequence[Request]], list[tuple[Offers, float]]]  # each request's offers and milliseconds


class Contender(NamedTuple):
    """A slow one answers only one request in `every`. `cases` are its own, and `backend` its server's process."""

    turn: Turn
    cases: Sequence[Case] | None = None
    every: int = 1
    must_be_exact: bool = True
    backend: int | None = None


def match(service: Sharek, request: Request, *, explain: bool = False) -> Match:
    return service.match(
        request.origin,
        request.destination,
        max_wait=request.max_wait,
        max_price=request.max_price,
        ready_at=request.ready_at,
        arrive_by=request.arrive_by,
        max_delay=request.max_delay,
        requires=request.requires,
        explain=explain,
    )


def offers_of(found: Match) -> Offers:
    return [(offer.driver_id, offer.wait.total_seconds(), float(offer.price)) for offer in found.offers]


def timed(answer: Callable[[Request], Offers]) -> Turn:
    def once(request: Request) -> tuple[Offers, float]:
        started = time.perf_counter()
        return answer(request), (time.perf_counter() - started) * 1000

    return lambda requests: [*map(once, requests)]


def matching(service: Sharek, cases: Sequence[Case] | None = None) -> Contender:
    return Contender(timed(lambda request: offers_of(match(service, request))), cases)


def on_both(
    lab: Lab, url: str, cases: Sequence[Case] | None = None, label: str = "", *, log: bool = False
) -> dict[str, Contender]:
    """A contender for each source of distances."""
    contenders = {}
    for source in SOURCES:
        service = lab.connect(url, source, log=log)
        with service._database.transaction() as session:
            backend = session.execute(b"SELECT pg_backend_pid()")[0][0] if lab.is_local else None
        contenders[f"{label}, {source}" if label else source] = matching(service, cases)._replace(backend=backend)
    return contenders


def is_right(offers: Offers, expected: Offers) -> bool:
    return len(offers) == len(expected) and all(
        got[0] == wanted[0] and abs(got[1] - wanted[1]) <= _WAIT_SLACK_S and abs(got[2] - wanted[2]) <= _PRICE_SLACK
        for got, wanted in zip(offers, expected, strict=True)
    )


def race(contenders: Mapping[str, Contender], cases: Sequence[Case], *, warm: bool = True) -> dict[str, Any]:
    """Each contender's times in milliseconds. `over_first` compares means on the requests that both got right."""
    if warm:  # Pages are read and plans are made. No contender keeps an answer.
        for contender in contenders.values():
            own = [case.request for case in contender.cases or cases]
            contender.turn(own if contender.every == 1 else own[:1])
    times: dict[str, dict[int, float]] = {name: {} for name in contenders}
    wrong = dict.fromkeys(contenders, 0)
    cpu_before = {name: _cpu_ms(each.backend) for name, each in contenders.items() if each.backend}
    chance = random.Random(0)
    for start in range(0, len(cases), _BLOCK):
        # In a new order each time, since each finds the processor's caches as the one before it left them.
        for name, contender in chance.sample([*contenders.items()], len(contenders)):
            indexes = [n for n in range(start, min(start + _BLOCK, len(cases))) if n % contender.every == 0]
            block = [(contender.cases or cases)[index] for index in indexes]
            answers = contender.turn([case.request for case in block])
            for index, (request, expected), (offers, spent_ms) in zip(indexes, block, answers, strict=True):
                if is_right(offers, expected):
                    times[name][index] = spent_ms
                elif contender.must_be_exact or wrong[name] > _MOST_WRONG * len(cases):
                    raise AssertionError(f"{name} is wrong on {request}: {offers}, not {expected}")
                else:
                    wrong[name] += 1
    first = next(iter(times.values()))
    result = {name: _summary(own, first) | {"wrong": wrong[name]} for name, own in times.items()}
    for name, contender in contenders.items():
        result[name]["offers"] = round(statistics.fmean(len(case.expected) for case in contender.cases or cases), 2)
        if contender.backend:
            result[name]["db_cpu_ms"] = round((_cpu_ms(contender.backend) - cpu_before[name]) / len(times[name]), 3)
    return result


def _cpu_ms(process: int) -> float:
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e6


def _summary(own: Mapping[int, float], first: Mapping[int, float]) -> dict[str, float]:
    ordered = sorted(own.values())
    return {
        "requests": len(ordered),
        "mean_ms": round(statistics.fmean(ordered), 3),
        "median_ms": round(statistics.median(ordered), 3),
        "p99_ms": round(ordered[int(len(ordered) * 0.99)], 3),
        "over_first": round(sum(ordered) / sum(first[index] for index in own), 3),
    }
