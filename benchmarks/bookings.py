"""The time of a booking and of upkeep against an earlier release, and of reading events and rides in a long history."""

import random
import time
from collections.abc import Callable, Sequence
from statistics import fmean, median
from typing import Any

import psycopg
from psycopg import sql

from benchmarks.lab import SOURCES, say
from benchmarks.planned import rush_hour_riders
from benchmarks.release import Version
from benchmarks.timing import match, race
from benchmarks.versus import before_and_after, prepare_versus, shared
from benchmarks.workload import Case, City
from sharek import Request, Sharek

_RIDES_EACH, _EVENTS_EACH, _PAGE, _READS = 20, 3, 100, 300
# One real ride is copied, a minute apart. The triggers would refuse bookings that are born ended.
_HISTORY = """
    DELETE FROM sharek.match_log WHERE id NOT IN (SELECT match_id FROM sharek.booking);
    ALTER TABLE sharek.booking DISABLE TRIGGER USER;
    ALTER TABLE sharek._event DISABLE TRIGGER USER;
    CREATE TEMPORARY TABLE copy AS
    SELECT n, jsonb_build_object('id', id, 'match_id', id, 'booking_id', id, 'rider_id', 'r' || n % {riders},
                                 'ready_at', now() - ({rides} - n) * interval '1 minute') AS changes
    FROM (SELECT n, gen_random_uuid() FROM generate_series(1, {rides}) AS n) AS numbered (n, id);
    INSERT INTO sharek.match_log SELECT new.* FROM sharek.match_log AS one, copy,
        jsonb_populate_record(one, changes) AS new;
    INSERT INTO sharek.offer_log SELECT new.*
    FROM (SELECT offer_log.* FROM sharek.offer_log JOIN sharek.booking USING (match_id, driver_id)) AS one, copy,
        jsonb_populate_record(one::sharek.offer_log, changes) AS new;
    INSERT INTO sharek.booking SELECT new.* FROM sharek.booking AS one, copy,
        jsonb_populate_record(one, changes) AS new;
    INSERT INTO sharek._event (position, kind, at, booking_id, driver_id, rider_id)
    SELECT nextval('sharek._event_position'), kind, at, (changes ->> 'id')::uuid, driver_id, changes ->> 'rider_id'
    FROM copy, sharek._event"""


def _with_history(city: City, rides: int) -> Sharek:
    say(f"A history of {rides:,} rides")
    url = city.lab.scratch(city.live())
    service, (request, _) = city.lab.connect(url, log=True), next(case for case in city.cases("wide") if case.expected)
    found = match(service, request)
    service.bookings.complete(
        service.bookings.pick_up(service.bookings.create(found.id, found.offers[0].driver_id).id).id
    )
    with psycopg.connect(url, autocommit=True) as db:
        db.execute(sql.SQL(_HISTORY).format(rides=rides, riders=rides // _RIDES_EACH))
        db.execute("VACUUM ANALYZE")
    return service


def history(city: City) -> dict[str, Any]:
    """Each read is of other rows, and the two sizes take turns."""
    chance, most = random.Random(0), city.lab.log_rows
    services = {rides: _with_history(city, rides) for rides in (max(_PAGE, most // 100), most)}
    reads: dict[str, tuple[int, Callable[[Sharek, int], Sequence[object]]]] = {
        "the next events": (_PAGE, lambda own, n: own.events.read(after=chance.randrange(n * _EVENTS_EACH - _PAGE))),
        "no new event": (0, lambda own, n: own.events.read(after=(n + 1) * _EVENTS_EACH)),
        "one rider's bookings": (
            _RIDES_EACH,
            lambda own, n: own.bookings.list(rider_id=f"r{chance.randrange(n // _RIDES_EACH)}"),
        ),
    }
    result: dict[str, Any] = {}
    for name, (count, read) in reads.items():
        spent_ms: dict[int, list[float]] = {rides: [] for rides in services}
        for _ in range(_READS):
            for rides, service in services.items():
                started = time.perf_counter()
                if len(read(service, rides)) != count:
                    raise AssertionError(f"{name} among {rides:,} are not {count}.")
                spent_ms[rides].append((time.perf_counter() - started) * 1000)
        few, many = map(fmean, spent_ms.values())
        result[name] = {f"{rides:,}_ms": round(fmean(own), 3) for rides, own in spent_ms.items()}
        result[name]["ratio"] = round(many / few, 2)
    return result


def bookings(city: City) -> dict[str, Any]:
    """Each rider books the soonest offer, which is cancelled again. Both versions must make the same booking."""
    lab = prepare_versus(city)
    versions = {str(lab.release): Version(lab, lab.release), "today": Version(lab, None)}

    def compare(urls: dict[str, str], requests: Sequence[Request]) -> Any:
        answers = versions[str(lab.release)].booking(urls[str(lab.release)]).turn(requests)
        cases = [Case(request, booked) for request, (booked, _) in zip(requests, answers, strict=True) if booked]
        return {
            source: race({n: v.booking(urls[n], distances=source) for n, v in versions.items()}, cases)
            for source in SOURCES
        }

    half_full = before_and_after(lab, city, "sharing")
    upkeep = [{name: version.call("maintain", half_full[name]) for name, version in versions.items()} for _ in range(5)]
    return {
        "live, alone": compare(before_and_after(lab, city, "live"), city.requests("wide")),
        "live, sharing": compare(half_full, shared(city.requests("wide"))),
        "planned": compare(before_and_after(lab, city, "trips"), shared(rush_hour_riders(city))),
        "upkeep among half-full cars": {
            name: {"ms": round(median(one[name] for one in upkeep), 1)} for name in versions
        },
    }
