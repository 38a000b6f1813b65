"""An offer and a booking belong to a run, and nothing that happens to its driver or its roads may mislead them."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from sharek import (
    AsyncSharek,
    ConflictError,
    NotFoundError,
    OfferUnavailableError,
    Registration,
    RetryTransactionError,
    Sharek,
    SharekError,
)
from tests.support.networks import grid, load, roads_of
from tests.support.rides import MINUTE, ask, book, offered

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]


@pytest.fixture
def register(service, at):
    def run(origin=(0, 5), destination=(9, 5), **options):
        return service.drivers.register(at(*origin), at(*destination), driver_id="d", **options)

    run()
    return run


@pytest.fixture
def match(service, at, register):
    return ask(service, at(2, 5), at(5, 5), max_wait=30 * MINUTE, party_size=3, rider_id="r")


@pytest.mark.parametrize("trip", [((9, 5), (0, 5)), ((0, 5), (9, 6)), ((0, 0), (9, 5))])
@pytest.mark.parametrize("has_left", [False, True])
def test_an_offer_dies_with_its_trip(service, register, match, trip, has_left):
    if has_left:
        service.drivers.unregister("d")
    register(*trip)
    with pytest.raises(OfferUnavailableError, match="another trip"):
        service.bookings.create(match.id, "d")


@pytest.mark.parametrize("origin", [(0, 5), (1, 5)])
def test_registering_the_same_trip_again_keeps_its_offers(service, at, register, match, origin):
    service.drivers.move("d", at(1, 5))
    register(origin, seats=4)
    assert service.bookings.create(match.id, "d").price == 3


def test_an_offer_is_booked_on_a_new_network_only_if_its_ride_is_unchanged(blank, at):
    def bent(*corners):
        return roads_of([(n, n + 1, [at(*corners[n]), at(*corners[n + 1])], 36, 36) for n in range(len(corners) - 1)])

    load(blank, grid(4, at))
    for name in "ab":
        blank.drivers.register(at(0, 0), at(1, 0), driver_id=name)
    first, second = ask(blank, at(0, 0), at(1, 0)), ask(blank, at(0, 0), at(1, 0))
    load(blank, grid(3, at))
    assert blank.bookings.create(first.id, "a").price == 1
    load(blank, bent((0, 0), (0, 3), (1, 3), (1, 0)))
    with pytest.raises(OfferUnavailableError, match="new road network"):
        blank.bookings.create(second.id, "b")


@pytest.mark.parametrize("is_on_board", [False, True])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seats": 0}, "3 seat"),
        ({"seats": 2, "destination": (9, 9)}, "3 seat"),
        ({"destination": (0, 9), "max_detour_m": 1000}, "detour of 10000 m"),
    ],
)
def test_a_new_trip_that_the_bookings_do_not_fit_is_refused(service, register, match, change, words, is_on_board):
    booking = service.bookings.create(match.id, "d")
    if is_on_board:
        service.bookings.pick_up(booking.id)
    before = service.drivers.get("d")
    with pytest.raises(ConflictError, match=f"{booking.id}.*{words}"):
        register(**change)
    assert service.drivers.get("d") == before


def test_a_batch_reports_the_driver_whose_bookings_do_not_fit(service, at, match):
    service.bookings.create(match.id, "d")
    result = service.drivers.register_many([Registration(at(0, 5), at(9, 5), name, 1) for name in "de"], skip_bad=True)
    assert (result.written, [(row.driver_id, row.code) for row in result.refused]) == (1, [("d", "conflict")])


def test_bookings_that_fit_move_to_the_new_trip_and_its_detour_is_counted(service, at, db, register, match):
    booking = service.bookings.create(match.id, "d")
    assert register(destination=(0, 9)).status == "booked"
    service.bookings.complete(service.bookings.pick_up(booking.id).id)
    assert db.execute("SELECT detour_km, saved_km FROM sharek.savings_by_day").fetchall() == [(10, -7)]


@pytest.mark.parametrize("between", ["nothing", "arrived", "arrived while booked"])
def test_a_report_from_before_the_last_is_ignored_on_the_next_trip(service, at, match, register, between):
    now = datetime.now(UTC)
    booking = service.bookings.create(match.id, "d") if "booked" in between else None
    service.drivers.move("d", at(9 if "arrived" in between else 8, 5), at=now - MINUTE)
    if booking:
        service.bookings.cancel(booking.id)
    home = register((9, 5), (0, 5))
    assert service.drivers.move("d", at(0, 5), at=now - 9 * HOUR) == home
    assert service.drivers.move("d", at(7, 5), at=now).trip_m == 7000


def test_a_driver_who_arrived_while_booked_and_registered_again_stays(service, at, match, register):
    booking = service.bookings.pick_up(service.bookings.create(match.id, "d").id)
    service.drivers.move("d", at(9, 5))
    register((9, 5), (0, 5))
    service.bookings.complete(booking.id)
    assert service.drivers.get("d").status == "available"


@pytest.mark.parametrize("is_on_board", [False, True])
def test_a_forgotten_booking_ends_and_blocks_nothing(service, at, db, sharek_url, match, is_on_board):
    booking = service.bookings.create(match.id, "d")
    if is_on_board:
        service.bookings.pick_up(booking.id)
    db.execute("UPDATE sharek.booking SET (confirmed_at, ready_at) = (SELECT at, at FROM date('2020-01-01') AS at)")
    with Sharek.connect(sharek_url) as worker:
        worker.drivers.move("d", at(1, 5))
    ended = service.bookings.get(booking.id)
    assert (ended.state, ended.cancel_reason) == (("completed", None) if is_on_board else ("cancelled", "overdue"))
    assert offered(ask(service, at(2, 5), at(5, 5))) == [("d", 100, 3)]
    assert service.log.erase_rider("r") == 1


@pytest.mark.parametrize("way", ["python", "asyncio", "sql", "within"])
def test_maintain_does_all_the_upkeep_and_counts_overdue_from_the_pickup(
    service, at, db, sharek_url, sharek_clock, way
):
    async def in_asyncio():
        async with AsyncSharek(sharek_url) as other:
            return await other.maintain()

    def maintain():
        if way == "sql":
            return db.execute("SELECT * FROM sharek.maintain()").fetchone()
        with db.transaction():
            done = {"python": service.maintain, "within": service.within(db).maintain}.get(way)
            done = done() if done else asyncio.run(in_asyncio())
        return done.silent_drivers, done.overdue_bookings, done.past_runs, done.past_trips

    leave = datetime(2036, 3, 10, 7, tzinfo=UTC)
    sharek_clock.set(leave - 30 * DAY)
    service.drivers.register(at(0, 0), at(9, 0))
    service.trips.plan(at(0, 5), at(9, 5), depart_at=leave)
    booking = book(service, at(2, 5), at(5, 5), ready_at=leave)
    sharek_clock.set(booking.pickup_at + 2 * DAY)
    assert maintain() == (1, 0, 0, 0)
    sharek_clock.advance(MINUTE)
    assert maintain() == (0, 1, 0, 1)
    assert (service.bookings.get(booking.id).cancel_reason, service.trips.list()) == ("overdue", [])
    assert maintain() == (0, 0, 0, 0)


def test_maintain_passes_over_a_driver_who_is_busy(service, at, sharek_url, match, sharek_clock):
    service.bookings.create(match.id, "d")
    with psycopg.connect(sharek_url) as other:
        service.within(other).drivers.move("d", at(1, 5))
        sharek_clock.advance(3 * DAY)
        assert service.maintain().overdue_bookings == 0
    assert service.maintain().overdue_bookings == 1


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("step", ["unregister", "register", "arrive", "book", "erase driver", "erase rider", "purge"])
def test_no_isolation_level_hides_a_booking(service, at, db, sharek_url, match, level, step):
    rival = ask(service, at(2, 5), at(5, 5))
    with psycopg.connect(sharek_url) as caller:
        caller.execute(f"SET TRANSACTION ISOLATION LEVEL {level}; SELECT FROM sharek.booking")
        booking, joined = service.bookings.create(match.id, "d"), service.within(caller)
        steps = {
            "unregister": lambda: joined.drivers.unregister("d"),
            "register": lambda: joined.drivers.register(at(0, 5), at(9, 5), driver_id="d", seats=1),
            "arrive": lambda: joined.drivers.move("d", at(9, 5)),
            "book": lambda: joined.bookings.create(rival.id, "d"),
            "erase driver": lambda: joined.log.erase_driver("d"),
            "erase rider": lambda: joined.log.erase_rider("r"),
            "purge": lambda: joined.log.purge(timedelta(0)),
        }
        with suppress(ConflictError, RetryTransactionError):
            steps[step]()
            assert step in ("arrive", "purge")
    driver = service.drivers.get("d")
    assert (driver.status, driver.seats, service.bookings.live()) == ("booked", 3, [booking])


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("step", ["change", "cancel", "cancel the date", "start", "book"])
def test_no_isolation_level_hides_the_booking_of_a_date(service, at, sharek_url, level, step):
    leave = datetime.now(UTC) + HOUR
    trip = {"origin": at(0, 5), "destination": at(9, 5), "depart_at": leave, "trip_id": "t"}
    service.trips.plan(**trip)
    match, rival = (ask(service, at(2, 5), at(5, 5), ready_at=leave) for _ in range(2))
    cancelled = []
    with psycopg.connect(sharek_url) as caller:
        caller.execute(f"SET TRANSACTION ISOLATION LEVEL {level}; SELECT FROM sharek.booking")
        booking, joined = service.bookings.create(match.id, "t"), service.within(caller)
        steps = {
            "change": lambda: joined.trips.plan(**trip, seats=0),
            "cancel": lambda: cancelled.extend(joined.trips.cancel("t")),
            "cancel the date": lambda: cancelled.extend(joined.trips.cancel("t", on=leave.date())),
            "start": lambda: joined.trips.start("t"),
            "book": lambda: joined.bookings.create(rival.id, "t"),
        }
        with suppress(ConflictError, RetryTransactionError):
            steps[step]()
    assert service.bookings.live() == ([] if cancelled else [booking])
    if not cancelled:
        assert (service.trips.get("t").seats, len(service.trips.itinerary("t").stops)) == (3, 4)
        with suppress(NotFoundError):
            assert service.drivers.get("t").status == "booked"


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("change", ["unregistered", "turned round", "erased"])
def test_no_isolation_level_books_a_run_that_is_gone(service, sharek_url, register, match, level, change):
    with psycopg.connect(sharek_url) as caller:
        caller.execute(f"SET TRANSACTION ISOLATION LEVEL {level}; SELECT FROM sharek.booking")
        if change == "turned round":
            register((9, 5), (0, 5))
        else:
            (service.log.erase_driver if change == "erased" else service.drivers.unregister)("d")
        with pytest.raises(SharekError, match=r"no longer holds|made no offer|retry"):
            service.within(caller).bookings.create(match.id, "d")
    assert service.bookings.live() == []
