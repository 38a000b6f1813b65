"""Weekly commutes: a rush-hour match against a live one, what trips cost live matches, their storage, and traffic."""

import random
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import psycopg

from benchmarks.lab import SOURCES, stored_mb, value
from benchmarks.timing import matching, on_both, race
from benchmarks.workload import LIMITS, City, answered_by_sql, with_limits
from sharek import Registration, Request, TripPlan
from sharek.limits import MAX_BATCH
from sharek.testing.clock import Clock

# The clock stands on a Tuesday afternoon, when no trip is under way. The riders want Wednesday morning.
NOW = datetime(2036, 1, 15, 14, tzinfo=ZoneInfo("America/Los_Angeles"))
MORNING = NOW.replace(day=16, hour=6, minute=30)
WEEKDAYS = "mon", "tue", "wed", "thu", "fri"
_FACTORS = {5: 0.9, 6: 1.15, 7: 1.7, 8: 2.1, 9: 1.3}
_MINUTE = timedelta(minutes=1)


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
            depart_at=MORNING + timedelta(minutes=chance.randrange(180)),
            flex=timedelta(minutes=chance.choice((0, 10, 20))),
            weekdays=WEEKDAYS,
            until=until,
        )
        for driver in drivers
    ]
    for start in range(0, len(plans), MAX_BATCH):
        service.trips.plan_many(plans[start : start + MAX_BATCH], skip_bad=True)
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("VACUUM ANALYZE sharek._trip")


def with_trips(city: City) -> str:
    return stopped(city.kept("trips", lambda url: _plan(city, url, city.drivers)))


def with_more_trips(city: City) -> str:
    """Ten times as many."""
    return stopped(city.kept("more-trips", lambda url: _plan(city, url, city.tenfold)))


def _databases(city: City) -> tuple[str, str, str]:
    """Those two, and the first beside the live drivers."""
    mixed = city.kept("mixed", lambda url: _plan(city, url, city.drivers), city.live)
    return with_trips(city), with_more_trips(city), stopped(mixed)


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
        _plan(city, url, drivers, MORNING.date() + timedelta(weeks=weeks))
        sizes[f"{len(drivers):,} trips, weeks: {weeks}"] = round(stored_mb(url) - before, 2)
    return {name: {"stored_mb": size} for name, size in sizes.items()}


def _timed(city: City, url: str) -> None:
    """The same trips in a morning's traffic and with holds. Two in three get a deadline, with time to spare."""
    chance, service = random.Random(5), city.lab.connect(stopped(url))
    service.settings.update(stop_time=timedelta(seconds=45))
    service.traffic.set(dict.fromkeys(WEEKDAYS, _FACTORS), time_zone=str(NOW.tzinfo))
    plans = []
    for trip in service.trips.list():
        if chance.random() < 2 / 3:
            arrival = service.drive(trip.origin, trip.destination, leave_at=trip.depart_at).arrive_at
            kept = {name: getattr(trip, name) for name in ("origin", "destination", "depart_at", "flex", "weekdays")}
            plans.append(TripPlan(**kept, trip_id=trip.id, arrive_by=arrival + chance.choice((10, 20, 30)) * _MINUTE))
    service.trips.plan_many(plans)
    with psycopg.connect(url, autocommit=True) as db:
        db.execute("VACUUM FULL ANALYZE sharek._trip")


def _by_deadline(city: City, url: str, riders: Sequence[Request]) -> list[Request]:
    """Three in four give the moment at which they would arrive, in place of the one at which they are ready."""
    service, asked = city.lab.connect(url), []
    for number, rider in enumerate(riders):
        arrival = service.drive(rider.origin, rider.destination, leave_at=rider.ready_at).arrive_at
        asked.append(replace(rider, ready_at=None, arrive_by=arrival + _MINUTE) if number % 4 else rider)
    return asked


def traffic(city: City) -> dict[str, Any]:
    """What traffic, `stop_time` and deadlines cost a rush-hour match, and traffic a live one."""
    lab, riders, result = city.lab, rush_hour_riders(city), {}
    plain = with_trips(city)
    timed = stopped(city.kept("timed-trips", lambda url: _timed(city, url), lambda: plain))
    with lab.part():
        asked = _by_deadline(city, timed, riders)
    cases = answered_by_sql(plain, riders), answered_by_sql(timed, asked)
    live = lab.scratch(city.live())
    with lab.part():
        lab.connect(live).traffic.set(dict.fromkeys(WEEKDAYS, _FACTORS), time_zone=str(NOW.tzinfo))
    Clock(live).set(MORNING + 100 * _MINUTE)
    for source in SOURCES:
        contenders = {
            name: matching(lab.connect(url, source), own)
            for name, url, own in zip(("without", "with all three"), (plain, timed), cases, strict=True)
        }
        result[f"{len(city.drivers):,} trips, {source}"] = race(contenders, cases[0])
        for kind in LIMITS:
            slowed = matching(lab.connect(live, source), answered_by_sql(live, city.requests(kind)))
            contenders = {"without": matching(lab.connect(city.live(), source)), "at 08:10": slowed}
            result[f"live, {kind}, {source}"] = race(contenders, city.cases(kind))
    return result


def rush_hour_riders(city: City) -> list[Request]:
    """They are ready from 7:30 to 8:30, with 15 minutes and a price of 25."""
    chance = random.Random(4)
    return [
        replace(with_limits(request, 15, 25), ready_at=MORNING + timedelta(minutes=chance.randrange(60, 120)))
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
