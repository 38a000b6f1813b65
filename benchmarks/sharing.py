"""Cars of which half have one or two parties booked, against the same cars empty."""

import random
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import cycle
from typing import Any

import psycopg

from benchmarks.lab import say
from benchmarks.moving import METRES_PER_DEGREE, Route, kept_routes, live_routes, mover, race_moves, reports_at, steady
from benchmarks.planned import NOW, stopped
from benchmarks.release import Version
from benchmarks.timing import match, offers_of, on_both, race
from benchmarks.workload import LIMITS, SPEED_KMH, Case, City, answered_by_sql
from sharek import Sharek, SharekError

_DELAY = timedelta(minutes=10)
_SPARE_WAIT = timedelta(minutes=5)
_ASIDE = 150 / METRES_PER_DEGREE
_TRIES = 4
_MOVERS = 1_000


def _book(service: Sharek, driver_id: str, route: Route, chance: random.Random) -> bool:
    """A rider from near the first third of the car's route to near its second half, who passes over other cars."""
    start_m, end_m = (route.metres[-1] * chance.uniform(*part) for part in ((0.05, 0.35), (0.5, 0.95)))
    origin, destination = (
        (lon + chance.uniform(-_ASIDE, _ASIDE), lat + chance.uniform(-_ASIDE, _ASIDE))
        for lon, lat in (route.at(start_m), route.at(end_m))
    )
    wait, price = timedelta(hours=start_m / 1000 / SPEED_KMH) + _SPARE_WAIT, round((end_m - start_m) / 1000 + 2)
    others: list[str] = []
    with suppress(SharekError):  # as when a point is off the roads
        for _ in range(_TRIES):
            found = service.match(origin, destination, max_wait=wait, max_price=price, max_delay=_DELAY, exclude=others)
            offered = [offer.driver_id for offer in found.offers]
            if driver_id in offered:
                service.bookings.create(found.id, driver_id)
                return True
            if not offered:
                break
            others += offered
    return False


def _fill(city: City, url: str, routes: dict[str, Route]) -> None:
    chance, wanted, taken = random.Random(5), cycle((1, 2)), 0
    with Sharek.connect(stopped(url), durable_log=False, timeout=timedelta(minutes=20)) as service:
        for driver_id in chance.sample(sorted(routes), len(routes)):
            if sum(_book(service, driver_id, routes[driver_id], chance) for _ in range(next(wanted))):
                taken += 1
                if taken % 500 == 0:
                    say(f"{taken:,} cars have riders")
                if taken >= len(routes) // 2:
                    break
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("VACUUM ANALYZE")


def _database(city: City) -> tuple[str, dict[str, Route]]:
    empty = live_routes(city)
    url = stopped(city.kept("sharing", lambda url: _fill(city, url, empty), city.live))
    with Sharek.connect(url) as service:
        taken = [driver.id for driver in service.drivers.list() if driver.parties]
    return url, kept_routes(city, "sharing", url, taken[:_MOVERS])


def prepare_sharing(city: City) -> None:
    for url in _database(city)[0], city.live():
        city.lab.connect(url, "memory")


def sharing(city: City) -> dict[str, Any]:
    """SQL does not share, so there each source is held to the answers of `database`."""
    lab, (url, taken) = city.lab, _database(city)
    with Sharek.connect(url) as service:  # It must be closed before the database is copied.
        drivers, routes = service.drivers.list(), live_routes(city)
    others = {name: routes[name] for name in [driver.id for driver in drivers if not driver.parties][:_MOVERS]}
    with lab.part():
        copy = steady(lab.scratch(url))
        move = mover(Version(lab, None), copy)
        groups = {"empty cars": others, "cars with riders": taken}
        moves = race_moves(
            {name: (move, partial(reports_at, cars, start=NOW)) for name, cars in groups.items()}, lab.rounds
        )
    parties = [driver.parties for driver in drivers]
    result = {"cars": {f"with {count} parties": parties.count(count) for count in sorted(set(parties))}, "moves": moves}
    for kind in LIMITS:
        requests = [replace(request, max_delay=_DELAY) for request in city.requests(kind)]
        among_empty, among_riders = (
            [Case(request, offers_of(match(service, request))) for request in requests]
            for service in (lab.connect(city.live()), lab.connect(url))
        )
        empty = on_both(lab, city.live(), label="empty cars")
        result[f"sharing, {kind}"] = race(empty | on_both(lab, url, among_riders, "half with riders"), among_empty)
        private = on_both(lab, url, answered_by_sql(url, city.requests(kind)), "half with riders")
        result[f"not sharing, {kind}"] = race(empty | private, city.cases(kind))
    return result
