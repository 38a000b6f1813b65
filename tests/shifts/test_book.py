"""Booking a seating, and what its cars then are."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import ConflictError, InvalidInputError
from sharek.files.output import plain
from sharek.shifts import book as booking_module
from tests.support.commute import DAY, HOUR, MINUTE, SECOND, at, book, match, plan, told
from tests.support.rides import ask
from tests.support.staff import EIGHT, FOUR, WORK, lineups, post, reasons, seat_and_book, trio


def test_it_is_booked_as_trips_and_bookings_and_everybody_is_told_once(service, db):
    driver, rider, _ = trio(service)
    far = post(service, "far", (0, 0), "rider", requires=["ramp"])
    booked = seat_and_book(service)
    there, back = booked.cars
    assert booked == service.shifts.seating()
    ride, trip = service.bookings.get(there.seats[0].booking_id), service.trips.get(there.trip_id)
    assert (ride.state, ride.price, ride.shift_id, ride.match_id, ride.trip_id) == (
        "confirmed",
        3,
        rider.id,
        None,
        trip.id,
    )
    assert (ride.pickup_at, ride.arrive_at, ride.arrive_by) == (EIGHT - 10 * MINUTE, EIGHT, EIGHT)
    assert (trip.driver_id, trip.shift_id, trip.depart_at, trip.arrive_by) == ("d", driver.id, there.depart_at, EIGHT)
    assert service.bookings.route(ride.id).ride.length_m == 6000
    assert [(e.kind, e.shift_id, e.depart_at) for e in service.events.read() if e.kind != "confirmed"] == [
        ("driving", driver.id, there.depart_at),
        ("driving", driver.id, back.depart_at),
        ("unserved", far.id, None),
    ]
    assert [e.shift_id for e in service.events.read() if e.booking_id == ride.id] == [rider.id]
    query = "SELECT person_id, state, reason, in_driver_id, out_at, driven_m, fare FROM sharek.shifts ORDER BY 1"
    assert db.execute(query).fetchall() == [
        ("a", "rides", None, "d", FOUR, None, 6),
        ("b", "rides", None, "d", FOUR, None, 3),
        ("d", "drives", None, "d", FOUR, 18_000, None),
        ("far", "unserved", "tags", None, None, None, None),
    ]
    before = service.events.read()
    assert (seat_and_book(service), service.events.read()) == (booked, before)


def test_newcomers_are_seated_beside_the_cars_that_are_booked(service):
    trio(service), post(service, "c", (5, 0), "rider", requires=["ramp"])
    before = seat_and_book(service)
    post(service, "e", (4, 0), tags=["ramp"])
    after = seat_and_book(service)
    assert {*after.cars} > {*before.cars}
    assert (("in", "e", "c") in lineups(after), after.unserved) == (True, ())


def edited(seating, number, **changes):
    return replace(
        seating, cars=[replace(car, **changes) if n == number else car for n, car in enumerate(seating.cars)]
    )


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda s: edited(s, 0, depart_at=s.cars[0].depart_at + SECOND), "breaks 'd''s arrive_by"),
        (lambda s: edited(s, 0, depart_at=s.cars[0].depart_at - 16 * MINUTE), "breaks 'a''s max_wait"),
        (lambda s: edited(s, 1, depart_at=FOUR - SECOND), "leave_at"),
        (lambda s: edited(s, 1, depart_at=FOUR + 16 * MINUTE), "max_wait"),
        (lambda s: edited(s, 1, rider_ids=("a", "b")), "breaks 'b''s max_delay"),
        (lambda s: edited(s, 1, rider_ids=("a", "b")), "breaks 'd''s max_detour_m"),
        (lambda s: edited(s, 1, rider_ids=("a",)), "'b' on 2036-03-10 neither drives both ways nor rides both"),
        (lambda s: edited(s, 1, rider_ids=("b", "a", "a")), "neither"),
        (lambda s: edited(s, 1, rider_ids=("b", "a", "d")), "'d' on 2036-03-10 cannot ride"),
        (lambda s: edited(s, 1, driver_id="a"), "cannot drive"),
        (lambda s: edited(s, 1, rider_ids=("b", "nobody")), "'nobody' has no shift"),
        (lambda s: replace(s, cars=()), "neither"),
        (lambda s: replace(s, cars=s.cars * 2), "neither"),
        *(
            (lambda s: replace(s, cars=[replace(car, rider_ids=(*car.rider_ids, "c")) for car in s.cars]), fault)
            for fault in ("'d''s seats", "'c''s tags", "'c''s workplace")
        ),
    ],
)
def test_an_unlawful_seating_is_refused_whole(service, edit, fault):
    trio(service, seats=2, max_delay=5 * MINUTE, max_detour_m=1_000)
    post(service, "c", (6, 5), "rider", requires=["ramp"], work=at(9, 4))
    with pytest.raises(ConflictError, match=fault):
        service.shifts.book(edit(service.shifts.seat()))
    assert (service.trips.list(), service.bookings.list(), service.events.read()) == ([], [], [])


def test_only_the_people_and_the_departure_of_a_car_are_believed(service):
    trio(service)
    given = json.loads(json.dumps(plain(service.shifts.seat())))
    for car in given["cars"]:
        car["rider_ids"].remove("b")
        car["seats"][0]["fare"] = 99
    booked = service.shifts.book(given)
    assert (booked.cars[0].seats[0].fare, reasons(booked)) == (Decimal("3.6"), {"b": ("left_out", None)})
    with pytest.raises(ConflictError, match="'a' on 2036-03-10 would lose a booked ride"):
        service.shifts.book(replace(booked, cars=[replace(car, rider_ids=()) for car in booked.cars]))
    for junk in (None, {}, given | {"stamp": "x"}, given | {"cars": [{}]}, given | {"unserved": 1}):
        with pytest.raises(InvalidInputError):
            service.shifts.book(junk)


@pytest.mark.parametrize(
    "change",
    [
        lambda service, shift: service.shifts.change(shift.id, seats=2),
        lambda service, shift: service.shifts.cancel(shift.id),
        lambda service, shift: post(service, "new", (1, 5), "rider"),
        lambda service, shift: service.log.erase_person("b"),
        lambda service, shift: service.settings.update(price_per_km=2),
        lambda service, shift: service.traffic.set({"sun": {3: 2}}, time_zone="UTC"),
        lambda service, shift: seat_and_book(service),
    ],
)
@pytest.mark.parametrize("is_during", [False, True], ids=["before the check", "after it"])
def test_a_stale_seating_is_refused(service, monkeypatch, change, is_during):
    first, *_ = trio(service)
    seating, write = service.shifts.seat(), booking_module.committed

    def interfere(*arguments, **options):
        monkeypatch.undo()
        change(service, first)
        return write(*arguments, **options)

    monkeypatch.setattr(booking_module, "committed", interfere) if is_during else change(service, first)
    with pytest.raises(ConflictError, match="stale"):
        service.shifts.book(seating)


def test_a_note_and_another_dates_shift_leave_a_seating_fresh(service):
    first, *_ = trio(service)
    seating = service.shifts.seat(until=EIGHT.date())
    service.shifts.change(first.id, note="Gate 2"), trio(service, arrive_by=EIGHT + DAY, leave_at=FOUR + DAY)
    assert service.shifts.book(seating).totals == seating.totals


@pytest.mark.parametrize("is_during", [False, True], ids=["before the check", "after it"])
def test_a_ride_that_somebody_has_booked_since_is_in_the_way(service, monkeypatch, is_during):
    trio(service)
    plan(service, driver_id="other", depart_at=EIGHT - 15 * MINUTE)
    seating, write = service.shifts.seat(), booking_module.committed

    def ride(*arguments, **options):
        book(service, EIGHT - 15 * MINUTE, driver_id="other", rider_id="a")
        return arguments and write(*arguments, **options)

    monkeypatch.setattr(booking_module, "committed", ride) if is_during else ride()
    with pytest.raises(ConflictError, match="'a' has another ride" if is_during else "'a''s free time"):
        service.shifts.book(seating)


def test_a_car_that_should_have_left_is_refused(service, clock):
    trio(service)
    seating = service.shifts.seat()
    clock.set(seating.cars[0].depart_at + 2 * MINUTE)
    with pytest.raises(ConflictError, match="'d''s free time"):
        service.shifts.book(seating)


def test_of_two_who_book_at_once_one_does(service):
    trio(service)
    seating = service.shifts.seat()
    with ThreadPoolExecutor(2) as threads:
        outcomes = [threads.submit(service.shifts.book, seating) for _ in range(2)]
    assert sorted(type(each.exception()).__name__ for each in outcomes) == ["ConflictError", "NoneType"]
    assert len(service.bookings.list()) == 4


def test_within_a_transaction_all_of_it_goes_with_the_rollback(service, sharek_url):
    with psycopg.connect(sharek_url) as own:
        joined = service.within(own)
        trio(joined)
        assert (len(seat_and_book(joined).cars), service.shifts.list()) == (2, [])
        own.rollback()
    assert (service.shifts.list(), service.trips.list(), service.events.read()) == ([], [], [])


@pytest.mark.parametrize("start", ["2036-10-26T01:10Z", "2036-03-30T01:10Z"], ids=["back", "forward"])
def test_cars_keep_their_moments_when_the_clocks_change(service, start):
    start = datetime.fromisoformat(start)  # Ten minutes after the change in Rome.
    arrive_by, leave_at = (moment.astimezone(ZoneInfo("Europe/Rome")) for moment in (start, start + 30 * MINUTE))
    trio(service, arrive_by=arrive_by, leave_at=leave_at)
    there, back = (service.trips.itinerary(car.trip_id).stops for car in seat_and_book(service).cars)
    assert (there[0].at, there[-1].at, there[-1].due_at, back[0].at) == (
        start - 15 * MINUTE,
        start,
        start,
        start + 30 * MINUTE,
    )


@pytest.mark.parametrize("riders", [0, 2])
def test_a_car_makes_no_offer_and_changes_only_through_its_shifts(service, clock, riders):
    trio(service) if riders else post(service, "d", (0, 5))
    trip_id, shares = seat_and_book(service).cars[0].trip_id, {"max_delay": HOUR, "max_wait": HOUR}
    service.traffic.set({"sun": {3: 2}}, time_zone="UTC")  # It indexes the booked trips anew.
    assert match(service, EIGHT - 15 * MINUTE, **shares).reason == "no_drivers"
    service.requests.post(at(2, 5), WORK, request_id="q", arrive_by=EIGHT, max_price=99, **shares)
    assert (service.requests.offers("q"), service.trips.riders(trip_id), service.maintain().offered_requests) == (
        [],
        [],
        0,
    )
    for change in (
        lambda: service.requests.book("q", trip_id),
        lambda: service.trips.change(trip_id, seats=9),
        lambda: service.trips.cancel(trip_id),
        lambda: plan(service, trip_id=trip_id),
    ):
        with pytest.raises(ConflictError):
            change()
    clock.set(EIGHT - 15 * MINUTE)
    service.trips.start(trip_id)
    assert ask(service, at(2, 5), WORK, **shares).offers == ()
    service.drivers.register(at(1, 5), WORK, driver_id="d")
    assert ask(service, at(2, 5), WORK, **shares).offers == ()


def test_a_rider_who_cancels_gives_up_that_way_and_no_fare_rises(service):
    post(service, "d", (0, 5), "driver"), post(service, "a", (1, 5), "rider"), post(service, "b", (8, 7), "rider")
    there, back = seat_and_book(service).cars
    last = service.events.read()[-1].position
    assert [seat.fare for seat in there.seats] == [Decimal("5.2"), Decimal("1.95")]  # of 13 km, by 9, 8 and 3
    service.bookings.cancel(there.seats[1].booking_id)
    service.bookings.cancel(back.seats[1].booking_id)
    now = service.shifts.seating()
    assert (lineups(now), now.unserved) == ([("in", "d", "a"), ("out", "d", "b")], ())
    assert [(car.length_m // 1000, car.seats[0].fare) for car in now.cars] == [
        (9, Decimal("4.23")),
        (13, Decimal("1.95")),
    ]
    assert [kind for kind in told(service, after=last) if kind != "retimed"] == ["cancelled", "driving"] * 2
    assert seat_and_book(service) == now


def test_a_rider_whose_driver_cancels_is_unserved_once(service):
    trio(service)
    there, back = seat_and_book(service).cars
    service.bookings.cancel(back.seats[0].booking_id, by_driver=True)
    assert reasons(service.shifts.seat()) == {"b": ("ride_cancelled", "out")}
    service.bookings.cancel(there.seats[1].booking_id, by_driver=True)
    assert told(service).count("unserved ride_cancelled") == 1
    post(service, "e", (5, 5))
    assert ("out", "e", "b") in lineups(seat_and_book(service))


def test_new_traffic_tells_the_drivers_whose_sheets_it_moves(service):
    trio(service), post(service, "alone", (9, 0), leave_at=FOUR + 20 * MINUTE, seats=0, role="driver")
    seat_and_book(service)
    last = service.events.read()[-1].position
    service.traffic.set({"mon": {16: 2}}, time_zone="Europe/Rome")
    driving = {(e.driver_id, e.arrive_at - FOUR) for e in service.events.read(after=last) if e.kind == "driving"}
    assert {(driver, round(after / SECOND)) for driver, after in driving} == {("d", 1800), ("alone", 2200)}
    assert service.shifts.seating().cars[2].arrive_at == FOUR + 30 * MINUTE


def test_nobody_has_to_tap(service, clock, db):
    trio(service)
    there, back = seat_and_book(service).cars
    last = service.events.read()[-1].position
    for moment in (EIGHT - 5 * MINUTE, EIGHT + 10 * MINUTE):
        clock.set(moment)
        assert (service.maintain().completed_bookings, told(service, after=last)) == (0, [])
    clock.set(FOUR + 3 * DAY)
    done = service.maintain()
    assert (done.completed_bookings, done.overdue_bookings, done.past_trips) == (4, 0, 2)
    assert set(told(service, after=last)) == {"picked_up", "completed"}
    ride = service.bookings.get(there.seats[0].booking_id)
    assert (ride.state, ride.picked_up_at, ride.completed_at) == ("completed", EIGHT - 10 * MINUTE, EIGHT)
    assert db.execute("SELECT bool_and(is_presumed) FROM sharek.booking").fetchone() == (True,)
    assert service.shifts.seating(since=EIGHT.date()).cars == (there, back)


def test_a_car_that_records_a_stop_is_an_ordinary_run(service, clock):
    trio(service)
    first, second = (seat.booking_id for seat in seat_and_book(service).cars[0].seats)
    clock.set(EIGHT + 5 * MINUTE)
    service.bookings.pick_up(first)
    clock.set(EIGHT + HOUR)
    assert service.maintain().completed_bookings == 0
    assert "late pickup_by" in told(service, service.bookings.get(second))


def everything(db):
    tables = db.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'sharek' AND tablename !~ 'edge|label'")
    names = [f"sharek.{name}" for (name,) in tables.fetchall()] + ["(SELECT s::text FROM pg_stats AS s)"]
    return " ".join(str(db.execute(f"SELECT json_agg(t)::text FROM {name} AS t").fetchone()) for name in names)


@pytest.mark.parametrize("person", ["driver", "rider", "stranger"])
@pytest.mark.parametrize("is_past", [False, True])
def test_an_erasure_leaves_no_name_note_or_home(service, clock, db, person, is_past):
    homes = {"driver": (0.123, 5), "rider": (3.456, 5), "stranger": (7.891, 0)}
    for name, home in homes.items():
        role, needs = "driver" if name == "driver" else "rider", ["ramp"] * (name == "stranger")
        post(service, f"the-{name}", home, role, note=f"note of the-{name}", requires=needs)
    seat_and_book(service)
    if is_past:
        clock.set(FOUR + HOUR)
        service.maintain()
    db.execute("ANALYZE")
    traces = f"the-{person}", f"{at(*homes[person]).lon:.7f}"[:-1]
    assert all(trace in everything(db) for trace in traces)
    service.log.erase_person(f"the-{person}", cancel=True)
    assert [trace for trace in traces if trace in everything(db)] == []
    assert (len(service.shifts.list()), len(service.bookings.list())) == (2, 2)
    assert f"the-{person}" not in str(service.shifts.seating(since=EIGHT.date()))


def test_erasing_one_side_takes_the_shifts_that_are_not_the_other_sides(service):
    post(service, "p", (0, 5)), seat_and_book(service)
    post(service, "p", (0, 5), arrive_by=EIGHT + DAY, leave_at=FOUR + DAY)
    service.log.erase_rider("p")
    assert [each.state for each in service.shifts.list()] == ["drives"]
    service.log.erase_driver("p")
    assert (service.shifts.list(), service.trips.list(), service.events.read()) == ([], [], [])


def test_a_purge_takes_old_shifts_once_their_rides_are_over(service, clock, db):
    trio(service), trio(service, arrive_by=EIGHT + 9 * DAY, leave_at=FOUR + 9 * DAY)
    seat_and_book(service)
    clock.set(EIGHT + 8 * DAY)
    service.log.purge(timedelta(days=7))
    assert len(service.shifts.list()) == 6
    service.maintain(), service.log.purge(timedelta(days=7))
    assert {each.day for each in service.shifts.list()} == {EIGHT.date() + 9 * DAY}
    assert db.execute("SELECT count(*) FROM sharek._car").fetchone() == (2,)
