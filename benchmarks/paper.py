"""The paper's figures 8, 9 and 10."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
import psycopg

from benchmarks.lab import say
from benchmarks.timing import Contender, is_right, match, offers_of, race, timed
from benchmarks.workload import Case, City, Offers, answered_by_sql, with_limits
from sharek import Request, Sharek
from sharek.matching.batch import quotes
from sharek.matching.bounds import Bounds, bounds_of
from sharek.matching.insertion import Ride
from sharek.matching.legs import UNLIMITED
from sharek.matching.request import Opened, terms_of
from sharek.matching.rings import Ring
from sharek.matching.table import Candidate
from sharek.model import Distances

_STEPS = (5, 10, 15, 20, 25)
# The limits that each variant does not prune by.
_LIFTED = {
    "SHAREK-No-Skyline": (),
    "ETP+ECP+SP": (),
    "ETP+SP": ("detour_cm",),
    "Pure-SP": ("wait_ms", "detour_cm"),
}
_EVERY = {"SHAREK": 1, "SHAREK-No-Skyline": 1, "ETP+ECP+SP": 1, "ETP+SP": 4, "Pure-SP": 10}
_REQUESTS: dict[Distances, int] = {"roads": 20, "database": 40}


def _undominated(candidates: list[Candidate], ride: Ride) -> Offers:
    """The plain way: price everybody, sort, and sweep."""
    lengths = ((d, ride.direct.cm + d.detour_cm(ride.direct.cm)) for d in candidates)
    kept: list[tuple[int, int, str]] = []
    for quote in sorted((d.wait_ms, ride.tariff.price(cm), d.driver_id) for d, cm in lengths if cm <= ride.budget_cm):
        if not kept or quote[1] < kept[-1][1] or quote[:2] == kept[-1][:2]:
            kept.append(quote)
    return [(driver, wait_ms / 1000, float(ride.tariff.amount(price))) for wait_ms, price, driver in kept]


def _variant(service: Sharek, name: str, distances: list[int], request: Request) -> Offers:
    """It adds to `distances` the number of shortest paths that it sought. In all but SHAREK, MAX never tightens."""
    if name == "SHAREK":
        found = match(service, request)
        distances.append(1 + 2 * found.work.phase_2_kept)
        return offers_of(found)
    with service._database.transaction(snapshot=True) as session:
        opened = Opened(request, session.rows("first_rings", terms=terms_of(request), nearby=1)[0].opened)
        limits = opened.limits._replace(**dict.fromkeys(_LIFTED[name], UNLIMITED))
        ring = Ring(session.row("ring", request=opened.handle, is_live=True, **limits._asdict()))
        bounds = bounds_of(ring, opened) if name == "SHAREK-No-Skyline" else Bounds(*np.zeros((4, len(ring.runs))))
        (numbers,) = bounds.within(limits).nonzero()
        distances.append(1 + 2 * len(numbers))
        measure = partial(service._matcher.source.measure, session, opened.network_id)
        return _undominated(quotes(measure, opened, ring, bounds, numbers, limits), opened.ride)


def _compare(service: Sharek, cases: list[Case]) -> dict[str, Any]:
    distances: dict[str, list[int]] = defaultdict(list)
    variants = {name: timed(partial(_variant, service, name, distances[name])) for name in _EVERY}
    result = race({name: Contender(turn, every=_EVERY[name]) for name, turn in variants.items()}, cases, warm=False)
    return {name: times | {"distances": round(fmean(distances[name]), 1)} for name, times in result.items()}


def _phase_times(service: Sharek, cases: list[Case]) -> dict[str, Any]:
    matches = [match(service, case.request) for case in cases]
    if not all(is_right(offers_of(found), case.expected) for found, case in zip(matches, cases, strict=True)):
        raise AssertionError("SHAREK and sharek.match disagree.")
    seconds = [fmean(getattr(m.work, f"phase_{n}_time").total_seconds() for m in matches) for n in (1, 2, 3)]
    return {"ms": [round(s * 1000, 3) for s in seconds], "offers": round(fmean(len(m.offers) for m in matches), 2)}


def _pruned_percent(service: Sharek, cases: list[Case]) -> list[float]:
    """It is the same for every source."""
    explanations = (match(service, case.request, explain=True).explanation for case in cases)
    phases = [explanation.phases for explanation in explanations if explanation]
    return [
        round(fmean(100 * (p[n].drivers_in - p[n].drivers_out) / p[0].drivers_in for p in phases), 3) for n in range(3)
    ]


def paper(city: City) -> dict[str, Any]:
    """Each panel maps the value that it varies to what each source measured there."""
    result: dict[str, dict[int, Any]] = defaultdict(dict)
    url = city.lab.scratch(city.network())
    services = {source: city.lab.connect(url, source) for source in _REQUESTS}
    seen: dict[tuple[object, ...], Any] = {}

    def measure(how: Callable[[Sharek, list[Case]], Any], minutes: int, price: int) -> Any:
        if (key := (how, minutes, price)) not in seen:
            requests = city.requests("tight" if how is _compare else "wide")[: max(_REQUESTS.values())]
            cases = answered_by_sql(url, [with_limits(request, minutes, price) for request in requests])
            for case in cases:  # Pages are read and plans are made.
                match(services["database"], case.request)
            seen[key] = {source: how(services[source], cases[:count]) for source, count in _REQUESTS.items()}
            if how is _phase_times:
                seen[key]["pruned_percent"] = _pruned_percent(services["database"], cases)
        return seen[key]

    for fifths in range(1, 6):
        size = len(city.drivers) * fifths // 5
        say(f"The paper's figures with {size:,} drivers")
        with psycopg.connect(url) as db:
            db.execute("TRUNCATE sharek.driver CASCADE")
        city.load(url, city.drivers[:size])
        seen.clear()
        result["8a drivers"][size] = measure(_compare, 5, 5)
        result["9 drivers"][size] = measure(_phase_times, 25, 25)
        for step in _STEPS:
            if fifths == 2:
                result["8b minutes"][step] = measure(_compare, step, 5)
                result["8c price"][step] = measure(_compare, 5, step)
            if fifths == 5:
                result["8d minutes"][step] = measure(_compare, step, 25)
                result["9 minutes"][step] = measure(_phase_times, step, 25)
                result["9 price"][step] = measure(_phase_times, 25, step)
    return result
