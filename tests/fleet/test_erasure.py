"""Whatever runs beside an erasure, the person is gone afterwards, or it says that they are not."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from sharek import ConflictError, NotFoundError, Sharek
from sharek.matching import matcher
from tests.support.callers import until_blocked
from tests.support.rides import MINUTE, ask, book

LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]
everyone = pytest.mark.parametrize("who", ["driver", "rider"])


def traces(db, who):
    tables = [name for (name,) in db.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'sharek'")]
    query = "SELECT FROM sharek.{} AS t WHERE strpos(t::text, %s) > 0"
    return [name for name in tables if db.execute(query.format(name), [f"the-{who}"]).rowcount]


def at_level(url, level):
    return make_conninfo(url, options="-c default_transaction_isolation=" + level.replace(" ", r"\ "))


def erase(service, who):
    return getattr(service.log, f"erase_{who}")(f"the-{who}")


@pytest.fixture(params=["live", "planned"])
def request_ride(request, service, at):
    if request.param == "live":
        service.drivers.register(at(0, 5), at(9, 5), driver_id="the-driver")
    else:
        service.trips.plan(at(0, 5), at(9, 5), driver_id="the-driver", depart_at=datetime.now(UTC), flex=60 * MINUTE)
    return lambda through: ask(through, at(2, 5), at(5, 5), rider_id="the-rider")


@everyone
@pytest.mark.slow
def test_an_erasure_is_refused_while_an_open_transaction_has_logged_the_person(
    service, db, sharek_url, request_ride, who
):
    with psycopg.connect(sharek_url) as caller:
        request_ride(service.within(caller))
        with pytest.raises(ConflictError, match="open transaction"):
            erase(service, who)
    assert erase(service, who) == 1
    assert traces(db, who) == []


@pytest.mark.parametrize("level", LEVELS)
def test_a_match_that_is_under_way_does_not_log_an_erased_driver(
    service, db, sharek_url, request_ride, monkeypatch, level
):
    def erase_first(*arguments, entry=matcher.log_entry):
        erase(service, "driver")
        return entry(*arguments)

    monkeypatch.setattr(matcher, "log_entry", erase_first)
    with Sharek(at_level(sharek_url, level)) as own:
        match = request_ride(own)
    assert db.execute("SELECT id FROM sharek.match_log").fetchall() == [(match.id,)]
    assert (len(match.offers), traces(db, "driver")) == (1, [])
    with pytest.raises(NotFoundError):
        service.bookings.create(match.id, "the-driver")


@pytest.mark.parametrize("level", LEVELS)
def test_a_log_that_waits_does_not_name_a_driver_who_left_and_was_then_erased(
    service, db, sharek_url, at, monkeypatch, level
):
    def leave_first(*arguments, entry=matcher.log_entry):
        service.drivers.unregister("the-driver")
        eraser.execute("LOCK sharek.match_log IN SHARE MODE")
        return entry(*arguments)

    service.drivers.register(at(0, 5), at(9, 5), driver_id="the-driver")
    monkeypatch.setattr(matcher, "log_entry", leave_first)
    with Sharek(at_level(sharek_url, level)) as own, ThreadPoolExecutor() as threads:
        with psycopg.connect(sharek_url) as eraser:
            matching = threads.submit(ask, own, at(2, 5), at(5, 5))
            asyncio.run(until_blocked(db))
            erase(service.within(eraser), "driver")
        assert len(matching.result().offers) == 1
    assert traces(db, "driver") == []


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.slow
def test_an_old_snapshot_does_not_log_an_erased_driver(service, db, sharek_url, request_ride, level):
    with psycopg.connect(sharek_url) as caller:
        caller.execute(f"SET TRANSACTION ISOLATION LEVEL {level}; SELECT FROM sharek.booking")
        erase(service, "driver")
        request_ride(service.within(caller))
    assert traces(db, "driver") == []


def test_a_match_neither_waits_for_an_open_erasure_nor_logs_its_driver(service, db, sharek_url, request_ride):
    with psycopg.connect(sharek_url) as caller:
        erase(service.within(caller), "driver")
        request_ride(service)
    assert traces(db, "driver") == []


@everyone
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.slow
def test_an_erasure_in_an_old_snapshot_misses_nothing_in_silence(service, db, sharek_url, request_ride, who, level):
    with psycopg.connect(sharek_url) as caller:
        caller.execute(f"SET TRANSACTION ISOLATION LEVEL {level}; SELECT FROM sharek.booking")
        request_ride(service)
        if level == "READ COMMITTED":
            erase(service.within(caller), who)
        else:
            with pytest.raises(ConflictError, match="snapshot"):
                erase(service.within(caller), who)
    assert bool(traces(db, who)) == (level != "READ COMMITTED")


@everyone
@pytest.mark.parametrize("is_booking_first", [True, False])
def test_of_an_erasure_and_a_booking_the_second_is_refused(
    service, db, sharek_url, request_ride, who, is_booking_first
):
    match = request_ride(service)
    steps = [lambda through: erase(through, who), lambda through: through.bookings.create(match.id, "the-driver")]
    first, second = steps[::-1] if is_booking_first else steps
    with ThreadPoolExecutor() as threads, psycopg.connect(sharek_url) as caller:
        first(service.within(caller))
        waiting = threads.submit(second, service)
        asyncio.run(until_blocked(db))
        caller.commit()
        with pytest.raises(ConflictError if is_booking_first else (NotFoundError, ConflictError)):
            waiting.result()
    assert len(service.bookings.live()) == bool(traces(db, who)) == is_booking_first


def test_an_erased_driver_who_comes_back_can_be_booked(service, at, request_ride):
    erase(service, "driver")
    service.drivers.register(at(0, 5), at(9, 5), driver_id="the-driver")
    assert book(service, at(2, 5), at(5, 5)).driver_id == "the-driver"


def test_erasing_a_driver_erases_the_trips_and_their_runs(service, at, db):
    leave = datetime.now(UTC) + MINUTE
    for name in ("the-driver", "other"):
        service.trips.plan(at(0, 5), at(9, 5), driver_id=name, trip_id=f"of {name}", depart_at=leave)
    booking = service.bookings.create(ask(service, at(2, 5), at(5, 5)).id, "the-driver")
    with pytest.raises(ConflictError, match="live booking"):
        erase(service, "driver")
    service.trips.start("of the-driver")
    service.bookings.cancel(booking.id)
    erase(service, "driver")
    assert (traces(db, "driver"), [trip.id for trip in service.trips.list()]) == ([], ["of other"])


def test_ids_and_keys_stay_out_of_the_planners_statistics(service, at, db):
    for n in range(3):
        service.drivers.register(at(0, n), at(9, n), driver_id=f"the-driver {n}")
        booking = book(service, at(0, n), at(5, n), key=f"the-key {n}", rider_id="the-rider", max_wait=timedelta(0))
        service.bookings.cancel(booking.id, reason="the-reason")
    db.execute("ANALYZE")
    assert db.execute("SELECT FROM pg_stats WHERE schemaname = 'sharek' AND tablename = 'booking'").rowcount
    assert db.execute("SELECT tablename, attname FROM pg_stats AS s WHERE s::text ~ 'the-[drk]'").fetchall() == []


def test_a_foreign_key_of_the_applications_stops_an_erasure_by_name(service, sharek_url, request_ride):
    match = request_ride(service)
    with psycopg.connect(sharek_url) as caller, caller.transaction(force_rollback=True):
        caller.execute("CREATE TABLE invoice (match uuid REFERENCES sharek.match_log)")
        caller.execute("INSERT INTO invoice VALUES (%s)", [match.id])
        with pytest.raises(ConflictError, match=r"table of yours.*invoice"):
            erase(service.within(caller), "rider")
