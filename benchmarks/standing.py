"""Standing requests and tags, against one planned match; and the first upkeep."""

import json
import random
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import psycopg

from benchmarks.lab import SOURCES
from benchmarks.planned import MORNING, WEEKDAYS, stopped, with_more_trips, with_trips
from benchmarks.timing import Contender, matching, race, timed
from benchmarks.workload import Case, City, Offers, answered_by_sql
from sharek import Request, RequestPlan, Sharek
from sharek.limits import MAX_BATCH
from sharek.simulation.trips import RandomTrips

_WAIT, _PRICE = timedelta(minutes=15), Decimal(25)
_BACKENDS = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"


def _post(city: City, url: str, count: int) -> None:
    """Riders like those of the planned match, on every weekday, who are ready from 6:30 to 9:30."""
    chance, service = random.Random(6), city.lab.connect(stopped(url))
    trips = RandomTrips(service, seed=6)
    for start in range(0, count, MAX_BATCH):
        ends = {number: trips.next(0.5, 17.5) for number in range(start, min(count, start + MAX_BATCH))}
        plans = [
            RequestPlan(
                origin=origin,
                destination=destination,
                request_id=f"q{number}",
                ready_at=MORNING + timedelta(minutes=chance.randrange(180)),
                weekdays=WEEKDAYS,
                max_wait=_WAIT,
                max_price=_PRICE,
            )
            for number, (origin, destination) in ends.items()
        ]
        service.requests.post_many(plans, skip_bad=True)


def _posted(city: City, name: str, count: int, trips: Callable[[], str]) -> str:
    return stopped(city.kept(name, lambda url: _post(city, url, count), trips))


def _kept_up(city: City, name: str, posted: str) -> str:
    def keep_up(url: str) -> None:
        city.lab.connect(stopped(url)).maintain()
        with psycopg.connect(url, autocommit=True) as db:
            db.execute("VACUUM ANALYZE sharek._watch, sharek._change, sharek._event")

    return stopped(city.kept(name, keep_up, lambda: posted))


def standing(city: City) -> dict[str, Any]:
    """No date differs from another here. So a week's offers are one date's, and those check the trip's riders too."""
    lab, count = city.lab, len(city.drivers)
    served = _kept_up(city, "weeks", _posted(city, "requests", count, partial(with_trips, city)))
    waiting = _kept_up(city, "waiting", _posted(city, "lonely-requests", count, city.network))
    tagged = lab.scratch(served)
    with psycopg.connect(tagged, autocommit=True) as db:
        db.execute("UPDATE sharek._trip SET tags = '{staff}' WHERE hashtext(id) % 10 = 0")
        db.execute("VACUUM FULL ANALYZE sharek._trip")
    with lab.part():
        posted = lab.connect(served).requests.list(limit=2 * lab.requests)
    ids = {
        Request(origin=q.origin, destination=q.destination, ready_at=q.ready_at, max_wait=_WAIT, max_price=_PRICE): q.id
        for q in posted
    }
    cases = [case for case in answered_by_sql(served, [*ids]) if case.expected][: lab.requests]
    staff = answered_by_sql(tagged, [replace(case.request, requires=("staff",)) for case in cases])
    firsts = [Case(request, offers[:1]) for request, offers in cases]
    trip_ids = {request: offers[0][0] for request, offers in cases}  # Each has the id of its driver.
    nothing = [Case(case.request, []) for case in cases]

    def contenders(source: Any) -> dict[str, Contender]:
        service = lab.connect(served, source)

        def offers(request: Request) -> Offers:
            found = sorted(service.requests.offers(ids[request]), key=lambda offer: (offer.wait, offer.driver_id))
            return [(offer.driver_id, offer.wait.total_seconds(), float(offer.price)) for offer in found]

        def riders(request: Request) -> Offers:
            own = (each for each in service.trips.riders(trip_ids[request]) if each.request_id == ids[request])
            return [(offer.driver_id, offer.wait.total_seconds(), float(offer.price)) for offer in own]

        def idle(_: Request) -> Offers:
            assert not service.maintain().offered_requests
            return []

        def alerts(url: str) -> Contender:
            own, caller = lab.connect(url, source), lab.cleanup.enter_context(psycopg.connect(url))
            return Contender(
                lambda asked: [([], _alerts_ms(service, own, caller, trip_ids[r])) for r in asked], nothing, 5
            )

        return {
            "a planned match": matching(service),
            "with tags": matching(lab.connect(tagged, source), staff),
            "offers for ten dates": Contender(timed(offers)),
            "a trip's riders": Contender(timed(riders), firsts, every=5),
            "alerts for a new trip": alerts(served),
            "the same, where it is the only one": alerts(waiting),
            "upkeep with no change": Contender(timed(idle), nothing),
        }

    return {source: race(contenders(source), cases) for source in SOURCES}


def _alerts_ms(fleet: Sharek, service: Sharek, caller: psycopg.Connection[Any], trip_id: str) -> float:
    """For a copy of one of the fleet's trips, in a transaction that is then rolled back."""
    trip, own = fleet.trips.get(trip_id), service.within(caller)
    terms = {name: getattr(trip, name) for name in ("origin", "destination", "depart_at", "flex", "weekdays")}
    own.trips.plan(**terms, trip_id="new")
    started = time.perf_counter()
    offered = own.maintain().offered_requests
    spent_ms = (time.perf_counter() - started) * 1000
    assert offered <= len(own.trips.riders("new"))
    caller.rollback()
    return spent_ms


def upkeep(city: City) -> dict[str, Any]:
    """`sharek maintain`, when it has never looked at any request."""
    sizes = ("requests", len(city.drivers), with_trips), ("more-requests", len(city.tenfold), with_more_trips)
    return {
        f"{count:,} of each": _first_upkeep(city, city.lab.scratch(_posted(city, name, count, partial(trips, city))))
        for name, count, trips in sizes
    }


def _first_upkeep(city: City, url: str) -> dict[str, Any]:
    command = [sys.executable, "-c", "from sharek.cli import main; main()", "maintain", "--json", "--database", url]
    started, worker_kb, backend_kb = time.perf_counter(), 0, 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as worker, psycopg.connect(url, autocommit=True) as db:
        while worker.poll() is None:
            pids = db.execute(_BACKENDS).fetchall() if city.lab.is_local else []
            worker_kb = max(worker_kb, _memory_kb(worker.pid, "VmHWM"))
            backend_kb = max([backend_kb, *(_memory_kb(pid, "RssAnon") for (pid,) in pids)])
            time.sleep(0.5)
        seconds, done = time.perf_counter() - started, json.loads(worker.communicate()[0])
    return {
        "seconds": round(seconds),
        "alerts": done["offered_requests"],
        "worker_peak_mb": round(worker_kb / 1024),
        "backend_peak_mb": round(backend_kb / 1024),
    }


def _memory_kb(pid: int, kind: str) -> int:
    try:
        return int(Path(f"/proc/{pid}/status").read_text().partition(f"{kind}:")[2].split()[0])
    except (OSError, IndexError):  # It has ended, or this is not Linux.
        return 0
