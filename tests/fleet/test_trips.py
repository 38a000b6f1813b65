"""A commute through the town from (0, 5) to (9, 5). It leaves at 07:30, and passes a corner every 100 s."""

import asyncio
from dataclasses import replace
from datetime import UTC, date, timezone

import psycopg
import pytest

from sharek import (
    AsyncSharek,
    BadRowsError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    OfferUnavailableError,
    OffRoadError,
    TripPlan,
)
from tests.support.commute import COMMUTE as EVERY_WEEKDAY
from tests.support.commute import DAY, HOUR, MONDAY, SECOND, TUESDAY, at, book, match
from tests.support.networks import grid, load
from tests.support.rides import MINUTE, ask, offered

COMMUTE = EVERY_WEEKDAY | {"weekdays": ["mon", "tue"]}


@pytest.fixture(autouse=True)
def clock(sharek_clock):
    sharek_clock.set(MONDAY - DAY)
    return sharek_clock


@pytest.fixture
def plan(service):
    return lambda **changes: service.trips.plan(**COMMUTE | changes)


def timetable(itinerary):
    return [(stop.kind, (stop.at - MONDAY) / SECOND, stop.on_board) for stop in itinerary.stops]


def test_a_trip_reads_back_as_it_was_planned(service, plan):
    last, skipped = date(2036, 6, 30), date(2036, 4, 14)
    trip = plan(weekdays=["fri", "mon", "mon"], flex=10 * MINUTE, until=last, skip=[skipped] * 2, max_detour_m=5000)
    assert (trip.id, trip.driver_id, trip.origin, trip.destination) == ("t", "d", at(0, 5), at(9, 5))
    assert (trip.depart_at, trip.time_zone, trip.flex) == (MONDAY, "Europe/Rome", 10 * MINUTE)
    assert (trip.weekdays, trip.until, trip.skip) == (("mon", "fri"), last, (skipped,))
    assert (trip.seats, trip.max_detour_m, trip.trip_m, trip.problem) == (3, 5000, 9000, None)
    assert service.trips.get("t") == trip
    assert service.drivers.list() == []


def test_trips_are_listed_by_driver_and_in_pages(service, plan):
    a, b, c = plan(trip_id="a"), plan(trip_id="b", driver_id=None), plan(trip_id="c")
    assert service.trips.list() == [a, b, c]
    assert (service.trips.list(driver_id="d"), service.trips.list(driver_id="b")) == ([a, c], [b])
    assert service.trips.list(after="a", limit=1) == [b]


@pytest.mark.parametrize("call", ["get", "cancel", "start", "itinerary"])
def test_an_unknown_trip_is_named(service, call):
    with pytest.raises(NotFoundError, match="no trip 'nope'"):
        getattr(service.trips, call)("nope")


@pytest.mark.parametrize("call", ["cancel", "start", "itinerary"])
def test_a_date_without_a_run_is_named(service, plan, call):
    plan()
    with pytest.raises(NotFoundError, match="does not run on 2036-03-12"):
        getattr(service.trips, call)("t", on=date(2036, 3, 12))
    with pytest.raises(InvalidInputError, match="on"):
        getattr(service.trips, call)("t", on="03/10/2036")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"depart_at": MONDAY.replace(tzinfo=None)}, "depart_at.*zone"),
        ({"depart_at": MONDAY.date()}, "depart_at"),
        ({"depart_at": MONDAY.replace(tzinfo=timezone(HOUR))}, "no named time zone"),
        ({"depart_at": MONDAY.replace(year=9999)}, "depart_at"),
        ({"depart_at": MONDAY - 2 * DAY, "weekdays": None}, "depart_at.*in the past"),
        ({"depart_at": MONDAY - 30 * DAY, "until": date(2036, 3, 1)}, "until.*in the past"),
        ({"until": date(2036, 3, 9)}, "until.*before"),
        ({"until": date(2036, 4, 1), "weekdays": None}, "until is for a weekly trip"),
        ({"until": date.max}, "until.*100 years"),
        ({"until": "03/07/2036"}, "until"),
        ({"weekdays": ["mon", "noday"]}, "noday"),
        ({"weekdays": [1]}, "weekday"),
        ({"skip": date(2036, 3, 11)}, "skip"),
        ({"skip": [MONDAY.date() + n * DAY for n in range(5001)]}, "skip"),
        ({"flex": -MINUTE}, "flex"),
        ({"flex": 13 * HOUR}, "flex"),
        ({"flex": 10}, "flex"),
        ({"seats": -1}, "seats"),
        ({"trip_id": ""}, "trip_id"),
        ({"driver_id": "a\0"}, "driver_id"),
        ({"destination": at(5, 50)}, "destination.*from the nearest road"),
    ],
)
def test_a_bad_plan_is_refused_by_name_and_changes_nothing(service, plan, change, words):
    before = plan()
    with pytest.raises((InvalidInputError, OffRoadError), match=words):
        plan(**change)
    assert service.trips.list() == [before]


def test_a_trip_with_no_date_left_is_kept_and_says_so(service, plan):
    plan(until=TUESDAY.date(), skip=[MONDAY.date(), TUESDAY.date()])
    assert offered(match(service)) == []
    with pytest.raises(NotFoundError, match="does not run on any date"):
        service.trips.start("t")


def test_a_batch_with_a_bad_plan_stores_nothing_unless_told_to_skip(service):
    plans = [TripPlan(**COMMUTE), TripPlan(**COMMUTE | {"trip_id": "far", "origin": at(5, 50)})]
    with pytest.raises(BadRowsError, match="row 1"):
        service.trips.plan_many(plans)
    assert service.trips.list() == []
    result = service.trips.plan_many(plans, skip_bad=True)
    assert (result.written, [refusal.index for refusal in result.refused]) == (1, [1])


def test_a_booking_is_for_one_date(service, plan):
    plan()
    (offer,) = match(service).offers
    assert (offer.trip_id, offer.run_date, offer.depart_at) == ("t", MONDAY.date(), MONDAY)
    assert (offer.pickup_at, offer.arrive_at) == (MONDAY + 200 * SECOND, MONDAY + 500 * SECOND)
    booking = book(service)
    assert (booking.trip_id, booking.run_date, booking.pickup_at) == ("t", MONDAY.date(), offer.pickup_at)
    assert [offered(match(service, MONDAY + days * DAY)) for days in (0, 1, 2)] == [[], [("d", 200, 3)], []]
    assert offered(match(service, MONDAY + 28 * DAY)) == [("d", 200, 3)]  # The clocks have changed by then.


def test_the_run_leaves_late_within_its_flex_and_not_for_a_later_rider(service, plan):
    plan(flex=10 * MINUTE)
    assert offered(match(service, MONDAY + 801 * SECOND)) == []
    book(service, MONDAY + 800 * SECOND)
    itinerary = service.trips.itinerary("t")
    assert timetable(itinerary) == [
        ("start", 600, 0),
        ("pickup", 800, 1),
        ("drop_off", 1100, 0),
        ("destination", 1500, 0),
    ]
    assert itinerary.route.length_m == 9000


@pytest.mark.parametrize(
    ("change", "pickup_s"),
    [
        ({"seats": 2}, 200),
        ({"weekdays": None}, 200),
        ({"depart_at": MONDAY + 400 * SECOND}, 600),
        ({"depart_at": MONDAY - HOUR, "flex": HOUR}, 0),
        ({"depart_at": MONDAY.astimezone(UTC)}, 200),
        ({"origin": at(0, 7)}, 400),
        ({"destination": at(4, 5), "max_detour_m": 2000}, 200),
    ],
)
def test_a_change_that_the_booking_fits_keeps_it(service, plan, change, pickup_s):
    plan()
    booking = book(service, party_size=2)
    plan(**change)
    assert service.bookings.live() == [booking]
    assert service.bookings.get(booking.id).pickup_at == MONDAY + pickup_s * SECOND
    assert offered(match(service, max_wait=HOUR)) == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seats": 1}, "2 seat"),
        ({"weekdays": ["tue"]}, "no longer run"),
        ({"skip": [MONDAY.date()]}, "no longer run"),
        ({"depart_at": TUESDAY}, "no longer run"),
        ({"depart_at": MONDAY + 401 * SECOND}, "later than promised"),
        ({"depart_at": MONDAY - 201 * SECOND}, "before the rider is ready"),
        ({"depart_at": MONDAY.replace(tzinfo=UTC)}, "later than promised"),
        ({"origin": at(0, 10)}, "later than promised"),
        ({"destination": at(4, 5), "max_detour_m": 1999}, "detour of 2000 m"),
        ({"driver_id": "another"}, "another driver"),
    ],
)
def test_a_change_that_would_drop_a_rider_is_refused(service, plan, change, words):
    trip, booking, itinerary = plan(), book(service, party_size=2), service.trips.itinerary("t")
    with pytest.raises(ConflictError, match=words):
        plan(**change)
    assert (service.trips.get("t"), service.bookings.live(), service.trips.itinerary("t")) == (
        trip,
        [booking],
        itinerary,
    )


@pytest.mark.parametrize(
    "change",
    [
        {"destination": at(9, 9)},
        {"origin": at(0, 4)},
        {"depart_at": MONDAY + HOUR},
        {"weekdays": ["tue"]},
        {"driver_id": "e"},
    ],
)
def test_an_offer_does_not_outlive_a_change_of_its_trip(service, plan, change):
    plan()
    found = match(service)
    plan(**change)
    with pytest.raises(OfferUnavailableError):
        service.bookings.create(found.id, "d")
    plan()
    assert service.bookings.create(found.id, "d").price == 3


def test_cancelling_a_date_or_all_returns_the_bookings(service, plan):
    plan()
    monday, tuesday, next_week = book(service), book(service, TUESDAY), book(service, MONDAY + 7 * DAY)
    (cancelled,) = service.trips.cancel("t", on=MONDAY.date())
    assert (cancelled.id, cancelled.state, cancelled.cancel_reason) == (monday.id, "cancelled", "trip_cancelled")
    assert service.trips.cancel("t", on=MONDAY.date()) == []
    assert (service.trips.get("t").skip, offered(match(service))) == ((MONDAY.date(),), [])
    assert {booking.id for booking in service.trips.cancel("t")} == {tuesday.id, next_week.id}
    assert (service.trips.list(), service.bookings.live(), offered(match(service, TUESDAY))) == ([], [], [])


@pytest.mark.parametrize("is_started", [False, True])
def test_nothing_is_cancelled_with_a_rider_on_board(service, plan, clock, is_started):
    plan()
    monday, tuesday = book(service), book(service, TUESDAY)
    clock.set(MONDAY)
    if is_started:
        service.trips.start("t")
    service.bookings.pick_up(monday.id)
    with pytest.raises(ConflictError, match="on board"):
        service.trips.cancel("t")
    assert len(service.bookings.live()) == 2
    service.bookings.complete(monday.id)
    assert [booking.id for booking in service.trips.cancel("t")] == [tuesday.id]
    assert service.drivers.list() == []


def test_a_started_run_follows_its_reports_and_is_never_offered_twice(service, plan, clock):
    plan(flex=HOUR)
    clock.set(MONDAY)
    found = match(service)
    driver = service.trips.start("t")
    assert (driver.id, driver.location, driver.status) == ("d", at(0, 5), "available")
    service.drivers.move("d", at(1, 5))
    assert service.trips.start("t").location == at(1, 5)
    assert offered(match(service)) == [("d", 100, 3)]
    booking = service.bookings.create(found.id, "d")
    assert (booking.trip_id, booking.wait) == ("t", 100 * SECOND)
    assert service.trips.itinerary("t") == service.drivers.itinerary("d")
    service.bookings.complete(service.bookings.pick_up(booking.id).id)
    assert service.drivers.move("d", at(9, 5)).status == "arrived"
    assert (offered(match(service)), offered(match(service, TUESDAY))) == ([], [("d", 200, 3)])
    with pytest.raises(ConflictError, match="has ended"):
        service.trips.start("t")


def test_start_takes_the_nearest_run_with_its_bookings(service, plan, clock):
    plan()
    booking = book(service, TUESDAY)
    clock.set(TUESDAY - MINUTE)
    assert service.trips.start("t").status == "booked"
    assert service.bookings.get(booking.id).pickup_at == TUESDAY + 140 * SECOND
    with pytest.raises(ConflictError, match="still on a run"):
        service.trips.start("t", on=MONDAY.date() + 7 * DAY)
    with pytest.raises(ConflictError, match="live booking"):
        service.drivers.unregister("d")


def test_a_run_that_is_started_early_stands_until_its_rider_is_ready(service, plan):
    plan()
    booking = book(service, MONDAY + 7 * DAY)
    service.trips.start("t", on=booking.run_date)
    assert service.bookings.get(booking.id).pickup_at == MONDAY + 7 * DAY


def test_without_gps_a_rider_is_picked_up_and_dropped_off(service, plan, clock):
    plan(flex=HOUR)
    booking = book(service, max_delay=HOUR)
    clock.set(MONDAY + 260 * SECOND)
    assert service.bookings.pick_up(booking.id).arrive_at == MONDAY + 560 * SECOND
    assert timetable(service.trips.itinerary("t")) == [("start", 260, 1), ("drop_off", 560, 0), ("destination", 960, 0)]
    assert offered(match(service, None, max_delay=HOUR)) == []
    clock.advance(5 * MINUTE)
    assert service.bookings.complete(booking.id).state == "completed"
    assert (offered(match(service, None)), service.drivers.list()) == ([], [])


def test_a_booked_run_keeps_its_driver_from_runs_that_overlap_it(service, plan):
    plan()
    plan(trip_id="soon after", depart_at=MONDAY + 899 * SECOND)
    plan(trip_id="just in time", depart_at=MONDAY + 900 * SECOND)
    book(service)
    assert [offer.trip_id for offer in match(service, MONDAY + 15 * MINUTE).offers] == ["just in time"]


def test_past_runs_and_trips_are_cleared_and_their_bookings_stay(service, plan, clock):
    plan(until=TUESDAY.date())
    plan(trip_id="endless", driver_id="e", origin=at(0, 0))
    booking = book(service)
    clock.set(MONDAY)
    service.bookings.complete(service.bookings.pick_up(booking.id).id)
    clock.set(TUESDAY)
    assert (service.maintain().past_runs, len(service.trips.list())) == (1, 2)
    clock.advance(DAY)
    assert (service.maintain().past_trips, [trip.id for trip in service.trips.list()]) == (1, ["endless"])
    assert service.route(booking.match_id, "d").ride.length_m == 3000


def test_a_new_network_keeps_an_unfit_trip_and_snaps_the_stops_again(blank):
    leave = MONDAY.astimezone(UTC)
    load(blank, grid(8, at))
    for name, north, east in (("near", 0, 3), ("far", 7, 7)):
        blank.trips.plan(at(0, north), at(east, north), depart_at=leave, trip_id=name)

    def book_on(name, origin, destination):
        found = ask(
            blank, origin, destination, ready_at=leave, max_wait=HOUR, max_delay=HOUR, exclude={"near", "far"} - {name}
        )
        return blank.bookings.create(found.id, name).id

    kept = book_on("near", at(1, 0), at(2, 0))
    lost = {book_on("near", at(2, 0), at(7, 0)), book_on("far", at(1, 7), at(2, 7))}
    change = load(blank, grid(4, at, kmh=18))

    assert (list(change.unfit_trips), set(change.cancelled_bookings)) == (["far"], lost)
    assert (blank.trips.get("far").trip_m, blank.trips.get("far").problem) == (None, change.unfit_trips["far"])
    with pytest.raises(ConflictError, match=r"'far' is not offered: .* from the nearest road"):
        blank.trips.start("far")
    assert [booking.id for booking in blank.bookings.live()] == [kept]
    assert [seconds for _, seconds, _ in timetable(blank.trips.itinerary("near"))] == [0, 200, 400, 600]
    assert load(blank, grid(8, at)).unfit_trips == {}
    assert offered(ask(blank, at(1, 7), at(2, 7), ready_at=leave)) == [("far", 100, 1)]


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"ready_at": MONDAY + 2 * DAY}, "no_drivers"),
        ({"max_wait": 199 * SECOND}, "max_wait"),
        ({"ready_at": MONDAY + 10 * MINUTE}, "max_wait"),
        ({"rider_id": "d"}, "excluded"),
        ({"party_size": 4}, "party_size"),
        ({"max_arrival": 599 * SECOND}, "max_arrival"),
        ({"max_price": 4}, "max_price"),
        ({}, "max_detour"),
    ],
)
def test_no_offer_has_its_reason(service, plan, limits, reason):
    plan(max_detour_m=1999)
    assert ask(service, at(2, 6), at(5, 6), **{"ready_at": MONDAY} | limits).reason == reason


def test_live_and_planned_runs_compete_and_are_explained(service, plan, clock):
    plan()
    plan(trip_id="far", driver_id="far", origin=at(10, 0), destination=at(10, 1))
    clock.set(MONDAY)
    service.drivers.register(at(2, 6), at(5, 6), driver_id="live")
    found = match(service, explain=True)
    assert offered(found) == [("live", 100, 5), ("d", 200, 3)]
    assert {name: fate for name, (_, fate) in found.explanation.fates.items()} == {
        "live": "offered",
        "d": "offered",
        "far": "phase_1",
    }
    assert [(phase.drivers_in, phase.drivers_out) for phase in found.explanation.phases] == [(3, 2), (2, 2), (2, 2)]


def test_trips_follow_the_callers_transaction(service, sharek_url):
    with psycopg.connect(sharek_url) as caller:
        joined = service.within(caller)
        for end, count in ((caller.rollback, 0), (caller.commit, 1)):
            joined.trips.plan(**COMMUTE)
            book(joined)
            with pytest.raises(ConflictError):
                joined.trips.plan(**COMMUTE, seats=0)
            joined.trips.start("t")
            assert service.trips.list() == []
            end()
            assert len(service.trips.list()) == len(service.bookings.live()) == len(service.drivers.list()) == count


def test_asyncio_has_all_of_it(sharek_url):
    async def main():
        async with AsyncSharek(sharek_url) as service:
            trip = await service.trips.plan(**COMMUTE)
            await service.trips.plan_many([replace(TripPlan(**COMMUTE), seats=trip.seats)])
            assert [await service.trips.get("t")] == await service.trips.list() == [trip]
            booking = await service.bookings.create((await match(service)).id, "d")
            await service.trips.start("t")
            assert await service.trips.itinerary("t") == await service.drivers.itinerary("d")
            assert [each.id for each in await service.trips.cancel("t")] == [booking.id]

    asyncio.run(main())


def test_the_views_show_trips_stops_and_seats(service, plan, db):
    plan(until=date(2036, 3, 17))
    plan(trip_id="once", driver_id="e", origin=at(0, 0), weekdays=None, seats=1)
    booking = book(service, party_size=2)
    service.bookings.cancel(book(service, TUESDAY).id)

    assert db.execute(
        "SELECT id, depart_at::text, weekdays, until, trip_m FROM sharek.trips ORDER BY id"
    ).fetchall() == [
        ("once", "2036-03-10 07:30:00", [], None, 14000),
        ("t", "2036-03-10 07:30:00", ["mon", "tue"], date(2036, 3, 17), 9000),
    ]
    assert db.execute("SELECT kind, booking_id, at, due_at, on_board FROM sharek.stops ORDER BY place").fetchall() == [
        ("start", None, MONDAY, None, 0),
        ("pickup", booking.id, MONDAY + 200 * SECOND, MONDAY + 10 * MINUTE, 2),
        ("drop_off", booking.id, MONDAY + 500 * SECOND, None, 0),
        ("destination", None, MONDAY + 900 * SECOND, None, 0),
    ]
    assert db.execute("SELECT * FROM sharek.seats_by_day ORDER BY day").fetchall() == [
        (date(2036, 3, 10), 2, 4, 1, 1, 2),
        (date(2036, 3, 11), 1, 3, 0, 0, 0),
        (date(2036, 3, 17), 1, 3, 0, 0, 0),
    ]


def test_a_run_that_was_due_yesterday_is_not_measured_at_any_price(service, plan):
    plan(arrive_by=MONDAY + 30 * MINUTE)
    monday, tuesday = (
        ask(service, at(2, 5), at(5, 5), ready_at=day, max_price=10_000, skyline=False)
        for day in (MONDAY, MONDAY + DAY)
    )
    assert [(len(each.offers), each.work.phase_2_kept) for each in (monday, tuesday)] == [(1, 1), (1, 1)]
