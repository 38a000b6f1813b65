"""The paper's figures 8, 9 and 10."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

import psycopg

from benchmarks.lab import say
from benchmarks.timing import Contender, is_right, match, offers_of, race, timed
from benchmarks.workload import Case, City, Offers, answered_by_sql, with_limits
from sharek import Request, Sharek
from sharek.matching.distances.database import DatabaseSource
from sharek.matching.insertion import Ride
from sharek.matching.quotes import candidates_of
from sharek.matching.request import ride_of
from sharek.matching.rings import UNLIMITED, Ring, read_ring

_AFTER_PHASES = b"SELECT bench.after_phases(%(request)s, %(phases)s)"
_STEPS = (5, 10, 15, 20, 25)
_PHASES_USED = {"Pure-SP": 0, "ETP+SP": 1, "ETP+ECP+SP": 2}


def _undominated(ring: Ring, ride: Ride, max_wait_ms: int) -> Offers:
    """The plain way: price everybody, sort, and sweep."""
    lengths = ((d, ride.direct.cm + d.detour_cm(ride.direct.cm)) for d in candidates_of(ring, ride))
    kept: list[tuple[int, int, str]] = []
    for quote in sorted(
        (d.wait_ms, ride.tariff.price(length), d.driver_id)
        for d, length in lengths
        if d.wait_ms <= max_wait_ms and length <= ride.budget_cm
    ):
        if not kept or quote[1] < kept[-1][1] or quote[:2] == kept[-1][:2]:
            kept.append(quote)
    return [(driver, wait_ms / 1000, float(ride.tariff.amount(price))) for wait_ms, price, driver in kept]


def _variant(service: Sharek, name: str, distances: list[int]) -> Callable[[Request], Offers]:
    """Each answer adds to `distances` the number of shortest paths that it sought."""

    def answer(request: Request) -> Offers:
        if name == "SHAREK":
            found = match(service, request)
            distances.append(1 + 2 * found.work.phase_2_kept)
            return offers_of(found)
        with service._database.transaction(snapshot=True) as session:
            # Either a first ring of nobody, or one of everybody, in which MAX never tightens.
            source = DatabaseSource(session, request, *((0, 0) if name in _PHASES_USED else (None, UNLIMITED)))
            ring, opened = source.live, source.opened
            if ring and name in _PHASES_USED:
                arguments = {"request": opened.handle, "phases": _PHASES_USED[name]}
                ring = read_ring(session.execute(_AFTER_PHASES, arguments)[0][0])
        distances.append(1 + 2 * ring.candidates if ring else 1)
        return _undominated(ring, ride_of(request, opened), opened.wait_ms) if ring else []

    return answer


def _compare(service: Sharek, cases: list[Case]) -> dict[str, Any]:
    distances: dict[str, list[int]] = defaultdict(list)
    every = {"SHAREK": 1, "SHAREK-No-Skyline": 1, "ETP+ECP+SP": 1, "ETP+SP": 3, "Pure-SP": 25}
    result = race(
        {name: Contender(timed(_variant(service, name, distances[name])), every=step) for name, step in every.items()},
        cases,
    )
    return {name: times | {"distances": round(fmean(distances[name]), 1)} for name, times in result.items()}


def _inside(service: Sharek, cases: list[Case]) -> dict[str, Any]:
    explained = [match(service, case.request, explain=True) for case in cases]
    plain = [match(service, case.request) for case in cases]
    if not all(is_right(offers_of(found), case.expected) for found, case in zip(plain, cases, strict=True)):
        raise AssertionError("SHAREK and sharek.match disagree.")
    phases = [found.explanation.phases for found in explained if found.explanation]
    return {
        "pruned_percent": [
            round(fmean(100 * (p[n].drivers_in - p[n].drivers_out) / p[0].drivers_in for p in phases), 3)
            for n in range(3)
        ],
        "ms": [
            round(fmean(getattr(m.work, f"phase_{n}_time").total_seconds() for m in plain) * 1000, 3) for n in (1, 2, 3)
        ],
        "offers": round(fmean(len(found.offers) for found in plain), 2),
    }


def paper(city: City) -> dict[str, Any]:
    """Each panel maps the value that it varies to what was measured there."""
    result: dict[str, dict[int, Any]] = defaultdict(dict)
    url = city.lab.scratch(city.network())
    with psycopg.connect(url) as db:
        db.execute(Path(__file__).with_name("functions.sql").read_bytes())
    service, seen = city.lab.connect(url), dict[tuple[object, ...], Any]()

    def measure(how: Callable[[Sharek, list[Case]], Any], minutes: int, price: int) -> Any:
        kind, count = ("tight", 75) if how is _compare else ("wide", 40)
        if (how, minutes, price) not in seen:
            requests = [with_limits(r, minutes, price) for r in city.requests(kind)[:count]]
            seen[how, minutes, price] = how(service, answered_by_sql(url, requests))
        return seen[how, minutes, price]

    for fifths in range(1, 6):
        size = len(city.drivers) * fifths // 5
        say(f"The paper's figures with {size:,} drivers")
        with psycopg.connect(url) as db:
            db.execute("TRUNCATE sharek.driver CASCADE")
        city.load(url, city.drivers[:size])
        seen.clear()
        result["8a drivers"][size] = measure(_compare, 5, 5)
        result["9 drivers"][size] = measure(_inside, 25, 25)
        for step in _STEPS:
            if fifths == 2:
                result["8b minutes"][step] = measure(_compare, step, 5)
                result["8c price"][step] = measure(_compare, 5, step)
            if fifths == 5:
                result["8d minutes"][step] = measure(_compare, step, 25)
                result["9 minutes"][step] = measure(_inside, step, 25)
                result["9 price"][step] = measure(_inside, 25, step)
    return result
