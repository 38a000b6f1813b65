"""Runs contenders in turn on the same requests, checks every answer, and only then counts its time."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from benchmarks.workload import Case, Offers
from sharek import Match, Request, Sharek

# A contender answers this many requests in a row, as a busy worker would, and then the next has its turn.
_BLOCK = 10
_WAIT_SLACK_S, _PRICE_SLACK = 0.2, 0.01
_MOST_WRONG = 0.02


class Contender(NamedTuple):
    """A slow one answers only one request in `every`. With `cases`, it has its own expected answers."""

    answer: Callable[[Request], Offers]
    every: int = 1
    cases: Sequence[Case] | None = None
    must_be_exact: bool = True


def match(service: Sharek, request: Request, *, explain: bool = False) -> Match:
    limits: dict[str, Any] = {"max_wait": request.max_wait, "max_price": request.max_price}
    return service.match(request.origin, request.destination, **limits, explain=explain)


def offers_of(found: Match) -> Offers:
    return [(offer.driver_id, offer.wait.total_seconds(), float(offer.price)) for offer in found.offers]


def matching(service: Sharek, cases: Sequence[Case] | None = None) -> Contender:
    return Contender(lambda request: offers_of(match(service, request)), cases=cases)


def is_right(offers: Offers, expected: Offers) -> bool:
    return len(offers) == len(expected) and all(
        got[0] == wanted[0] and abs(got[1] - wanted[1]) <= _WAIT_SLACK_S and abs(got[2] - wanted[2]) <= _PRICE_SLACK
        for got, wanted in zip(offers, expected, strict=True)
    )


def race(contenders: Mapping[str, Contender], cases: Sequence[Case], *, warm: bool = True) -> dict[str, Any]:
    """Each contender's times in milliseconds. `over_first` compares means on the requests that both got right."""
    if warm:  # Pages are read and plans are made. No contender keeps an answer.
        for contender in contenders.values():
            for case in cases if contender.every == 1 else cases[:1]:
                contender.answer(case.request)
    times: dict[str, dict[int, float]] = {name: {} for name in contenders}
    wrong = dict.fromkeys(contenders, 0)
    for start in range(0, len(cases), _BLOCK):
        for name, contender in contenders.items():
            for index in range(start, min(start + _BLOCK, len(cases))):
                if index % contender.every == 0:
                    request, expected = (contender.cases or cases)[index]
                    started = time.perf_counter()
                    offers = contender.answer(request)
                    spent_ms = (time.perf_counter() - started) * 1000
                    if is_right(offers, expected):
                        times[name][index] = spent_ms
                    elif contender.must_be_exact or (wrong[name] + 1) > 1 + _MOST_WRONG * len(cases):
                        raise AssertionError(f"{name} is wrong on {request}: {offers}, not {expected}")
                    else:
                        wrong[name] += 1
    first = next(iter(times.values()))
    return {name: _summary(own, first) | {"wrong": wrong[name]} for name, own in times.items()}


def _summary(own: Mapping[int, float], first: Mapping[int, float]) -> dict[str, float]:
    ordered = sorted(own.values())
    return {
        "requests": len(ordered),
        "mean_ms": round(statistics.fmean(ordered), 3),
        "median_ms": round(statistics.median(ordered), 3),
        "p99_ms": round(ordered[int(len(ordered) * 0.99)], 3),
        "over_first": round(sum(ordered) / sum(first[index] for index in own), 3),
    }
