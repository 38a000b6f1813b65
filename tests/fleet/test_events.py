"""What riders are told, and that a reader gets each event once."""

import asyncio
import random
import re
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest

from sharek import AsyncSharek, ConflictError, Event, InvalidInputError, Sharek, UnavailableError, migrate
from sharek.db.resources import queries
from sharek.testing.scratch import reset
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SATURDAY, SECOND, TUESDAY, at, book, plan, ride, told
from tests.support.crashes import kill
from tests.support.rides import eventually

SHARED = {"max_delay": HOUR, "max_wait": HOUR}
LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]
FURTHER = ((6, 5), (8, 5))


@pytest.fixture(autouse=True)
def planned(clock, service):
    plan(service)


def test_an_event_says_who_what_and_when(service, db, clock):
    booking = book(service, rider_id="r")
    clock.advance(HOUR)
    service.trips.cancel("t")
    first, second = events = service.events.read()
    who = {"booking_id": booking.id, "driver_id": "d", "rider_id": "r", "trip_id": "t", "run_date": MONDAY.date()}
    times = {"depart_at": MONDAY, "pickup_at": booking.pickup_at, "arrive_at": booking.arrive_at}
    why = {"reason": "trip_cancelled", "cancelled_by": "driver"}
    assert events == [
        Event(position=first.position, kind="confirmed", at=SATURDAY, **times, **who),
        Event(position=second.position, kind="cancelled", at=SATURDAY + HOUR, **why, **who),
    ]
    assert (service.events.read(limit=1), service.events.read(after=first.position)) == ([first], [second])
    rows = db.cursor(row_factory=psycopg.rows.class_row(Event)).execute("TABLE sharek.events ORDER BY position")
    assert rows.fetchall() == events


def test_the_view_has_positions_though_nobody_has_read(service, db):
    book(service)
    assert db.execute("SELECT count(position) FROM sharek.events").fetchone() == (1,)


@pytest.mark.parametrize("options", [{"after": -1}, {"after": "1"}, {"limit": 0}, {"limit": 10_001}, {"wait": 5}])
def test_a_bad_argument_is_named(service, options):
    with pytest.raises(InvalidInputError, match=next(iter(options))):
        service.events.read(**options)


def test_a_pickup_is_told_again_once_it_is_a_minute_from_the_time_last_told(service):
    booking = book(service, ride=FURTHER, **SHARED)
    for seconds in (40, 59, 60, 100, 120, 0):
        service.trips.change("t", depart_at=MONDAY + seconds * SECOND)
    moved = [(event.kind, (event.pickup_at - booking.pickup_at) / SECOND) for event in service.events.read()]
    assert moved == [("confirmed", 0), ("retimed", 60), ("retimed", 120), ("retimed", 0)]


def test_another_booking_and_its_cancellation_move_a_pickup(service):
    booking = book(service, ride=FURTHER, **SHARED)
    book(service, **SHARED)  # on the way
    aside = book(service, ride=((2, 6), (3, 6)), **SHARED)
    assert service.bookings.get(booking.id).pickup_at == booking.pickup_at + 200 * SECOND
    service.bookings.cancel(aside.id)
    assert (told(service, booking), told(service, aside)) == (
        ["confirmed", *["retimed"] * 2],
        ["confirmed", "cancelled"],
    )


def test_a_forgotten_rider_is_told_no_new_time(service, clock):
    first, second = book(service, **SHARED), book(service, **SHARED)
    clock.set(TUESDAY)
    service.bookings.cancel(first.id)
    assert told(service, second) == ["confirmed", "late pickup_by"]


def test_riders_who_are_cancelled_together_hear_of_no_times_in_between(service):
    book(service, ride=((2, 6), (3, 6)), **SHARED)
    last = book(service, ride=FURTHER, **SHARED)
    service.trips.cancel("t")
    assert told(service, last) == ["confirmed", "cancelled trip_cancelled"]


@pytest.mark.parametrize(("is_on_board", "promise"), [(False, "pickup_by"), (True, "arrive_by")])
def test_upkeep_tells_once_that_a_moving_car_is_late(service, clock, is_on_board, promise):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    booking = book(service, None, max_delay=MINUTE)
    if is_on_board:
        service.bookings.pick_up(booking.id)
    clock.advance(MINUTE)
    assert service.maintain().late_bookings == 0
    clock.advance(SECOND)
    assert service.maintain().late_bookings == 1
    clock.advance(5 * MINUTE)
    assert service.maintain().late_bookings == 0
    assert told(service) == ["confirmed", *["picked_up"] * is_on_board, f"late {promise}"]


def test_a_run_that_records_no_pickup_is_late_and_then_overdue(service, clock):
    book(service)
    for moment in (MONDAY + 600 * SECOND, MONDAY + 601 * SECOND, TUESDAY, MONDAY + 3 * DAY):
        clock.set(moment)
        service.maintain()
    assert [(e.kind, e.at) for e in service.events.read()[1:]] == [
        ("late", MONDAY + 601 * SECOND),
        ("cancelled", MONDAY + 3 * DAY),
    ]


def test_a_purge_covers_events_and_reuses_no_position(service, db, clock):
    ride(service, book(service, rider_id="r"))
    last = service.events.read()[-1].position
    clock.set(MONDAY + 2 * HOUR)
    service.log.purge(HOUR)
    assert db.execute("SELECT count(*) FROM sharek._event").fetchone() == (0,)
    plan(service)
    book(service, TUESDAY)
    assert told(service, after=last) == ["confirmed"]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE sharek.booking SET state = 'requested'",
        "UPDATE sharek.booking SET state = 'completed', picked_up_at = now(), completed_at = now()",
        "UPDATE sharek.booking SET state = 'cancelled', cancelled_at = now()",
        "UPDATE sharek._dated_run SET state = 'ended'",
        "DELETE FROM sharek._dated_run",
    ],
)
def test_the_database_refuses_a_write_that_skips_a_step_or_strands_a_stop(service, db, statement):
    booking = book(service)
    with pytest.raises(psycopg.DatabaseError, match=r"To become|Only this version|foreign key"):
        db.execute(statement)
    assert (service.bookings.live(), told(service)) == ([booking], ["confirmed"])


@pytest.mark.parametrize("level", LEVELS)
def test_a_slow_transaction_holds_up_nobody_and_its_event_comes_later(service, sharek_url, level):
    plan(service, trip_id="u", driver_id="e")
    with psycopg.connect(sharek_url) as slow:
        slow.execute(f"SET TRANSACTION ISOLATION LEVEL {level}")
        book(service.within(slow))
        slow.rollback()
        slow.execute(f"SET TRANSACTION ISOLATION LEVEL {level}")
        first = book(service.within(slow))
        second = book(service, driver_id="e")
        (seen,) = service.events.read()
    assert [event.booking_id for event in (seen, *service.events.read(after=seen.position))] == [second.id, first.id]


def test_a_bookings_events_are_in_order_though_their_transactions_are_not(service, sharek_url):
    with psycopg.connect(sharek_url) as early, psycopg.connect(sharek_url) as late:
        early.execute("SELECT pg_current_xact_id()")
        late.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")  # Its event gets no position yet.
        booking = book(service.within(late))
        late.commit()
        service.within(early).bookings.cancel(booking.id)
    assert told(service) == ["confirmed", "cancelled"]


def test_a_writer_does_not_wait_for_one_who_is_numbering(service, sharek_url):
    plan(service, trip_id="u", driver_id="e")
    with psycopg.connect(sharek_url) as committing, Sharek.connect(sharek_url, timeout=2 * SECOND) as other:
        book(service.within(committing))
        committing.execute("SELECT sharek._number_events(true)")  # It has numbered its event, and not committed.
        book(other, driver_id="e")
    assert [event.driver_id for event in service.events.read()] == ["d", "e"]


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_caller_who_checks_constraints_at_once_can_book_and_holds_up_no_reader(service, sharek_url, when):
    plan(service, trip_id="u", driver_id="e")
    with psycopg.connect(sharek_url) as caller, Sharek.connect(sharek_url, timeout=2 * SECOND) as other:
        caller.execute("SET CONSTRAINTS ALL IMMEDIATE" if when == "before" else "SELECT")
        book(service.within(caller))
        service.within(caller).maintain()
        caller.execute("SET CONSTRAINTS ALL IMMEDIATE" if when == "after" else "SELECT")
        book(other, driver_id="e")
        assert [event.driver_id for event in other.events.read()] == ["e"]
    assert [event.driver_id for event in service.events.read()] == ["e", "d"]


def test_every_check_that_waits_for_the_commit_is_deferred_again_in_a_callers_transaction(db):
    query = "SELECT conname FROM pg_constraint WHERE connamespace = 'sharek'::regnamespace AND condeferred"
    deferred = re.findall(r"sharek\.(\w+)", queries()["defer_checks"].decode())
    assert sorted(name for (name,) in db.execute(query)) == sorted(deferred)


def test_a_commit_looks_for_events_without_a_position_only_once(service, db):
    db.execute("SET track_functions = 'pl'")
    with db.transaction():
        db.execute("INSERT INTO sharek._event (kind, at) SELECT 'offered', now() FROM generate_series(1, 50)")
        db.execute("DO $$ BEGIN EXECUTE 'SET' || ' CONSTRAINTS ALL IMMEDIATE'; END $$")  # What a commit would do.
        calls = db.execute("SELECT calls FROM pg_stat_xact_user_functions WHERE funcname = '_number_events'").fetchone()
        assert (calls, db.execute("SELECT count(position) FROM sharek.events").fetchone()) == ((1,), (50,))


def test_a_position_that_the_feed_has_not_reached_is_refused(service, db, cli):
    book(service)
    (event,) = service.events.read()
    assert service.events.read(after=event.position) == []
    with pytest.raises(InvalidInputError, match=f"no position past {event.position}. If it was restored"):
        service.events.read(after=event.position + 1, wait=HOUR)
    assert "restored" in cli("events", "--after", event.position + 1, status=1).stderr


def test_positions_that_a_caller_saw_outlast_its_rollback(service, sharek_url):
    with psycopg.connect(sharek_url) as writer, psycopg.connect(sharek_url) as reader:
        writer.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        book(service.within(writer))
        writer.commit()
        seen = service.within(reader).events.read()
        reader.rollback()
    assert service.events.read() == seen != []


def test_a_reader_waits_for_the_next_event(service, sharek_url):
    async def in_asyncio():
        async with AsyncSharek(sharek_url) as own:
            abandoned = asyncio.create_task(own.events.read(wait=HOUR))
            await asyncio.sleep(0.1)
            abandoned.cancel()
            return await own.events.read(wait=HOUR)

    started = time.monotonic()
    assert service.events.read(wait=SECOND / 4) == []
    assert time.monotonic() - started >= 0.25
    with ThreadPoolExecutor() as threads:
        readers = [threads.submit(service.events.read, wait=MINUTE), threads.submit(asyncio.run, in_asyncio())]
        time.sleep(0.3)
        booking = book(service)
        assert [[event.booking_id for event in each.result()] for each in readers] == [[booking.id]] * 2


def test_two_readers_get_every_committed_event_once_through_slow_commits_rollbacks_and_a_crash(own_server):
    url, is_over, acknowledged = own_server.url, threading.Event(), set()
    migrate(url)
    service = Sharek(url, pool_size=12)
    reset(service)
    for driver in range(4):
        plan(service, trip_id=str(driver), driver_id=str(driver), seats=100)
    with psycopg.connect(url) as db:
        db.execute(
            """CREATE TABLE slow (seconds float8);
            CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_sleep(NEW.seconds); RETURN NULL; END';
            CREATE CONSTRAINT TRIGGER linger AFTER INSERT ON slow DEFERRABLE INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION linger()"""
        )

    def step(chance, joined):
        """Writers take each other's bookings on, so that one booking's events come from several."""
        driver_id = str(chance.randrange(4))
        live = joined.bookings.list(driver_id=driver_id, states=["confirmed", "picked_up"])
        if len(live) < chance.randrange(1, 4):
            return book(joined, driver_id=driver_id, exclude=set("0123") - {driver_id}, **SHARED)
        booking = chance.choice(live)
        onward = "pick_up" if booking.state == "confirmed" else "complete"
        return getattr(joined.bookings, chance.choice([onward, onward, "cancel"]))(booking.id)

    def write(seed):
        chance = random.Random(seed)
        while not is_over.is_set():
            with suppress(psycopg.Error, UnavailableError, ConflictError), psycopg.connect(url) as db:
                db.execute(f"SET TRANSACTION ISOLATION LEVEL {chance.choice(LEVELS)}")
                booking = step(chance, service.within(db))
                time.sleep(chance.choice([0, 0, 0.05]))
                db.execute("INSERT INTO slow VALUES (%s)", [chance.choice([0, 0, 0.05])])
                if chance.random() < 0.2:
                    raise psycopg.Error
                db.commit()
                acknowledged.add((booking.id, booking.state))
            time.sleep(0.005)

    def read(limit):
        seen = []
        while not is_over.is_set():
            with suppress(UnavailableError):
                seen += service.events.read(after=seen[-1].position if seen else None, limit=limit)
            time.sleep(0.01)
        return seen

    def until_more_writes():
        goal = len(acknowledged) + 50
        eventually(lambda: len(acknowledged) >= goal, patience_s=120)

    with service, ThreadPoolExecutor(10) as threads:
        writers, readers = [threads.submit(write, n) for n in range(8)], [threads.submit(read, n) for n in (3, 100)]
        try:
            until_more_writes()
            kill(own_server)
            own_server.start()
            until_more_writes()
        finally:
            is_over.set()
        assert [writer.result() for writer in writers] == [None] * 8
        stored, states = service.events.read(limit=10_000), defaultdict(list)
        for seen in (reader.result() for reader in readers):
            assert seen + service.events.read(after=seen[-1].position, limit=10_000) == stored
        for event in stored:
            states[event.booking_id].append(event.kind)
        assert {(event.booking_id, event.kind) for event in stored} >= acknowledged
        for booking in service.bookings.list():
            kinds = ["confirmed", *["picked_up"] * bool(booking.picked_up_at)]
            assert states.pop(booking.id) == kinds + [booking.state] * (booking.state not in kinds)
        assert not states
