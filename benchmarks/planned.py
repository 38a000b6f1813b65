"""Weekly commutes: a rush-hour match against a live one, what trips cost live matches, and their storage."""

import random
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import psycopg

from benchmarks.lab import stored_mb, value
from benchmarks.timing import on_both, race
from benchmarks.workload import LIMITS, City, answered_by_sql, with_limits
from sharek import Registration, Request, TripPlan
from sharek.limits import MAX_BATCH
from sharek.testing.clock import Clock

# The clock stands on a Tuesday afternoon, when no trip is under way. The riders want Wednesday morning.
NOW = datetime(2036, 1, 15, 14, tzinfo=ZoneInfo("America/Los_Angeles"))
_MORNING = NOW.replace(day=16, hour=6, minute=30)
_WEEKDAYS = "mon", "tue", "wed", "thu", "fri"


def stopped(url: str) -> str:
    """The database, with its clock standing at `NOW`."""
    Clock(url).set(NOW)
    return url


def _plan(city: City, url: str, drivers: Sequence[Registration], until: date | None = None) -> None:
    """Each driver's trip on every weekday, at a minute from 6:30 to 9:30, with up to 20 minutes of flex."""
    chance, service = random.Random(3), city.lab.connect(stopped(url))
    plans = [
        TripPlan(
            origin=driver.origin,
            destination=driver.destination,
            trip_id=f"t{driver.driver_id}",
            depart_at=_MORNING + timedelta(minutes=chance.randrange(180)),
            flex=timedelta(minutes=chance.choice((0, 10, 20))),
            weekdays=_WEEKDAYS,
            until=until,
        )
        for driver in drivers
    ]
    for start in range(0, len(plans), MAX_BATCH):
        service.trips.plan_many(plans[start : start + MAX_BATCH], skip_bad=True)
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("VACUUM ANALYZE sharek._trip")


def _databases(city: City) -> tuple[str, str, str]:
    """Trips alone, ten times as many, and the first beside the live drivers."""
    return (
        stopped(city.kept("trips", lambda url: _plan(city, url, city.drivers))),
        stopped(city.kept("more-trips", lambda url: _plan(city, url, city.tenfold))),
        stopped(city.kept("mixed", lambda url: _plan(city, url, city.drivers), city.live)),
    )


def prepare_planned(city: City) -> None:
    for url in *_databases(city), city.live():
        city.lab.connect(url, "memory")


def _storage(city: City, urls: Sequence[str]) -> dict[str, Any]:
    lab, sizes = city.lab, {}
    for url in urls:
        sizes[f"{value(url, 'SELECT count(*) FROM sharek._trip'):,} trips without end"] = stored_mb(url, "\\_trip")
    for weeks in 1, 520:
        url, drivers = lab.scratch(city.network()), city.drivers[:1000]
        before = stored_mb(url)
        _plan(city, url, drivers, _MORNING.date() + timedelta(weeks=weeks))
        sizes[f"{len(drivers):,} trips, weeks: {weeks}"] = round(stored_mb(url) - before, 2)
    return {name: {"stored_mb": size} for name, size in sizes.items()}


def rush_hour_riders(city: City) -> list[Request]:
    """They are ready from 7:30 to 8:30, with 15 minutes and a price of 25."""
    chance = random.Random(4)
    return [
        replace(with_limits(request, 15, 25), ready_at=_MORNING + timedelta(minutes=chance.randrange(60, 120)))
        for request in city.requests("wide")
    ]


def planned(city: City) -> dict[str, Any]:
    lab, riders, (few, many, mixed) = city.lab, rush_hour_riders(city), _databases(city)
    live = on_both(lab, city.live(), label="live")
    rush = on_both(lab, few, answered_by_sql(few, riders), f"{len(city.drivers):,} trips")
    rush |= on_both(lab, many, answered_by_sql(many, riders), f"{len(city.tenfold):,} trips")
    beside = on_both(lab, mixed, label="beside trips at another hour")
    return {
        "rush hour, against a wide live match": race(live | rush, city.cases("wide")),
        **{f"live, {kind}": race(live | beside, city.cases(kind)) for kind in LIMITS},
        "storage": _storage(city, (few, many)),
    }
