"""Changing and cancelling shifts that are booked."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import psycopg
import pytest

from sharek import ConflictError, Mending, Sharek
from sharek.shifts import mend as mend_module
from sharek.shifts import seat as seat_module
from tests.support.commute import DAY, HOUR, MINUTE, at
from tests.support.programs import running
from tests.support.rides import eventually
from tests.support.staff import EIGHT, FOUR, drivers_of, lineups, post, reasons, seat_and_book, trio


def booked(service, *people):
    """By person, their shifts. Each is seated before the next is posted, so the first cars fill up first."""
    shifts = {}
    for person_id, home, role, *changes in people:
        shifts[person_id] = post(service, person_id, home, role, **(changes[0] if changes else {}))
        seat_and_book(service)
    return shifts


def news(service, call):
    """What the call returns, and its events: each one's kind, person and reason."""
    last = service.events.read(limit=10_000)[-1].position
    outcome = call()
    return outcome, [(e.kind, e.rider_id or e.driver_id, e.reason) for e in service.events.read(after=last)]


def moves(made):
    return [(move.person_id, move.way, move.old_driver_id, move.driver_id) for move in made]


def seats(service):
    return {(seat.rider_id, car.way): seat for car in service.shifts.seating().cars for seat in car.seats}


def test_a_sick_drivers_riders_get_another_car_drive_or_are_unserved_and_each_is_told(service):
    ramp = {"tags": ["ramp", "quiet"]}
    shifts = booked(
        service,
        ("d", (0, 5), "driver", ramp),
        ("a", (3, 5), "rider"),
        ("b", (6, 5), "either", {"requires": ["quiet"], "seats": 0}),
        ("c", (7, 5), "rider", {"requires": ["ramp"]}),
        ("e", (1, 5), "driver"),
    )
    before, old = service.shifts.seating(), seats(service)
    tried, events = news(service, lambda: service.shifts.cancel(shifts["d"].id, dry_run=True))
    assert (events, service.shifts.seating()) == ([], before)
    mending, events = news(service, lambda: service.shifts.cancel(shifts["d"].id))
    assert mending == tried
    assert moves(mending.moved) == [("a", "in", "d", "e"), ("a", "out", "d", "e")]
    assert moves(mending.now_driving) == [("b", "in", "d", "b"), ("b", "out", "d", "b")]
    assert (reasons(mending), mending.stranded, mending.shift.person_id) == ({"c": ("tags", None)}, (), "d")
    assert sorted(events, key=lambda event: event[1]) == [
        *[("cancelled", "a", "reseated")] * 2,
        *[("confirmed", "a", None)] * 2,
        *[("cancelled", "b", "reseated")] * 2,
        *[("driving", "b", None)] * 2,
        *[("cancelled", "c", "unserved")] * 2,
        ("unserved", "c", "tags"),
        *[("not_driving", "d", "shift_cancelled")] * 2,
        *[("driving", "e", None)] * 2,
    ]
    assert {trip.driver_id for trip in service.trips.list()} == {"b", "e"}
    assert seats(service)["a", "in"].fare == old["a", "in"].fare < Decimal("3.42")  # which is its share of e's car
    assert seat_and_book(service) == service.shifts.seating()


def test_those_who_stay_keep_their_bookings_and_the_one_who_is_sick_frees_a_seat(service):
    shifts = booked(
        service,
        ("d", (0, 5), "driver", {"seats": 2}),
        ("a", (3, 5), "rider"),
        ("b", (6, 7), "rider"),
        ("c", (4, 5), "rider"),
    )
    old = seats(service)
    mending, events = news(service, lambda: service.shifts.cancel(shifts["b"].id))
    assert moves(mending.moved) == [("c", "in", None, "d"), ("c", "out", None, "d")]
    new, gone = seats(service)["a", "in"], service.bookings.get(old["b", "in"].booking_id)
    assert (new.booking_id, new.pickup_at) == (old["a", "in"].booking_id, EIGHT - 10 * MINUTE)
    assert (service.bookings.get(new.booking_id).price, old["a", "in"].fare) == (Decimal("2.7"), Decimal("3.6"))
    assert (gone.cancel_reason, gone.cancelled_by) == ("shift_cancelled", "rider")
    assert [kind for kind, person, _ in events if person == "a"] == ["retimed", "retimed"]
    assert {each.person_id: each.state for each in service.shifts.list()} == {"d": "drives", "a": "rides", "c": "rides"}


def crowded(service):
    """Only d and e have a ramp, and e's one seat is x's, who could also go with f."""
    ramp = {"tags": ["ramp"], "seats": 1}
    return booked(
        service,
        ("d", (0, 5), "driver", ramp),
        ("a", (3, 5), "rider", {"requires": ["ramp"]}),
        ("e", (1, 5), "driver", ramp),
        ("x", (2, 5), "rider"),
        ("f", (0, 5), "driver", {"seats": 1}),
    )


@pytest.mark.parametrize(("minutes", "notice", "is_moved"), [(46, 30, True), (41, 30, False), (20, 5, True)])
def test_another_is_moved_to_make_room_but_only_with_notice(service, clock, minutes, notice, is_moved):
    shifts = crowded(service)
    service.settings.update(notice=notice * MINUTE)
    clock.set(EIGHT - minutes * MINUTE)  # x is picked up at 07:48:20
    mending = service.shifts.cancel(shifts["d"].id)
    now = drivers_of(service.shifts.seating())
    assert (now["x", "in"], now.get(("a", "in")), now.get(("a", "out"))) == (
        ("f", "e", "e") if is_moved else ("e", None, None)
    )
    assert (len(mending.moved), len(mending.unserved)) == ((4, 0) if is_moved else (0, 1))


@pytest.mark.parametrize(("minutes", "is_served"), [(50, True), (40, False)])
def test_nobody_is_made_to_drive_or_to_leave_sooner_without_notice(service, clock, minutes, is_served):
    for other in ("either", "driver"):
        shifts = booked(
            service,
            ("g", (5, 5), "driver", {"requires": ["own"], "seats": int(other == "either")}),
            ("d", (4, 5), "driver", {"requires": ["needy"], "max_delay": HOUR}),
            ("a", (5, 7), "rider", {"tags": ["needy"]}),
            ("x", (6, 5), other, {"tags": ["own"]}),
        )
        clock.set(EIGHT - minutes * MINUTE)  # With a, x would leave at 07:45.
        service.shifts.cancel(shifts["d"].id)
        assert drivers_of(service.shifts.seating()).get(("a", "in")) == ("x" if is_served else None), other
        for each in service.shifts.list():
            service.shifts.cancel(each.id)
        clock.set(EIGHT - DAY)


def test_whoever_rode_in_cannot_drive_home_and_may_be_stranded(service, clock):
    shifts = booked(service, ("d", (0, 5), "driver"), ("a", (3, 5), "either"))
    clock.set(EIGHT + HOUR)
    mending, events = news(service, lambda: service.shifts.change(shifts["d"].id, leave_at=FOUR + HOUR))
    assert ([each.person_id for each in mending.stranded], mending.unserved, mending.left) == (["a"], (), ())
    assert events == [("cancelled", "a", "unserved"), ("driving", "d", None), ("unserved", "a", "stranded")]
    assert lineups(service.shifts.seating()) == [("in", "d", "a"), ("out", "d")]
    mending = service.shifts.change(shifts["a"].id, max_wait=HOUR, role="driver")
    assert (moves(mending.moved), service.shifts.seating().unserved) == ([("a", "out", None, "d")], ())
    service.shifts.change(shifts["d"].id, role="rider")
    assert lineups(service.shifts.seating()) == [("in", "d", "a"), ("out", "d", "a")]


def test_the_stranded_come_before_those_who_are_at_home(service, clock):
    early = {"arrive_by": EIGHT - 3 * HOUR}
    shifts = booked(
        service,
        ("d", (0, 5), "driver", early),
        ("far", (5, 7), "rider", early),
        ("near", (3, 5), "rider", {"requires": ["ramp"]}),
        ("e", (0, 5), "driver", {"seats": 1, "leave_at": FOUR + HOUR, "tags": ["ramp"]}),
    )
    clock.set(EIGHT - 2 * HOUR)
    assert len(service.shifts.cancel(shifts["d"].id).stranded) == 1
    assert moves(service.shifts.change(shifts["e"].id, leave_at=FOUR).moved) == [("far", "out", None, "e")]


def test_a_rider_at_home_who_can_have_only_one_way_gets_neither(service):
    _, rider, _ = trio(service)
    seat_and_book(service)
    assert reasons(service.shifts.change(rider.id, leave_at=FOUR + HOUR)) == {"a": ("no_drivers", "out")}
    assert lineups(service.shifts.seating()) == [("in", "d", "b"), ("out", "d", "b")]
    service.shifts.change(rider.id, leave_at=FOUR + 10 * MINUTE)
    assert service.shifts.seating().cars[1].depart_at == FOUR + 10 * MINUTE


def test_a_driver_who_cannot_be_on_time_leaves_at_once_and_alone(service, clock):
    driver, *_ = trio(service)
    seat_and_book(service), clock.set(EIGHT - HOUR)
    mending = service.shifts.change(driver.id, arrive_by=EIGHT - 55 * MINUTE)
    assert (mending.cars[0].depart_at, len(mending.unserved)) == (EIGHT - HOUR, 2)
    assert service.shifts.seating().cars == mending.cars


def test_two_may_swap_the_wheel(service):
    shifts = booked(
        service,
        ("d", (0, 5), "either"),
        ("a", (3, 5), "rider"),
        ("b", (0, 5), "either"),
        ("e", (0, 5), "driver", {"arrive_by": EIGHT + HOUR, "leave_at": FOUR + HOUR}),
    )
    service.shifts.change(shifts["d"].id, leave_at=FOUR + HOUR)
    assert lineups(service.shifts.seating()) == [
        ("in", "b", "d", "a"),
        ("in", "e"),
        ("out", "b", "a"),
        ("out", "e", "d"),
    ]


def test_a_way_that_was_given_up_is_not_booked_again(service):
    shifts = booked(service, ("d", (0, 5), "driver"), ("a", (3, 5), "either"), ("e", (1, 5), "driver"))
    service.bookings.cancel(seats(service)["a", "out"].booking_id)
    service.shifts.change(shifts["a"].id, max_wait=20 * MINUTE), service.shifts.cancel(shifts["d"].id)
    assert lineups(seat_and_book(service)) == [("in", "e", "a"), ("out", "e")]


def test_a_car_that_was_started_early_does_not_change(service, clock):
    shifts = booked(service, ("d", (0, 5), "driver"), ("a", (3, 5), "rider"))
    before = service.shifts.seating()
    clock.set(EIGHT - HOUR)
    service.trips.start(before.cars[0].trip_id)
    with pytest.raises(ConflictError, match="changes 'd''s car in, which has left"):
        service.shifts.book(replace(service.shifts.seat(), cars=before.cars[1:]))
    with pytest.raises(ConflictError, match="has left, so it cannot become another"):
        service.shifts.change(shifts["a"].id, person_id="other")
    assert service.shifts.cancel(shifts["a"].id).left == before.cars[:1]
    assert lineups(service.shifts.seating()) == [("in", "d", "a"), ("out", "d")]


def test_new_terms_reach_the_trips_and_the_bookings(service):
    driver, rider, _ = trio(service)
    seat_and_book(service)
    old = seats(service)
    mending, events = news(service, lambda: service.shifts.change(driver.id, seats=4, tags=["ramp"]))
    assert (events, mending.moved, seats(service)) == ([], (), old)
    assert {(trip.seats, trip.tags) for trip in service.trips.list()} == {(4, ("ramp",))}
    service.shifts.change(rider.id, home=at(4, 5))
    ride = service.bookings.get(seats(service)["a", "in"].booking_id)
    assert (ride.origin, service.bookings.get(old["a", "in"].booking_id).cancel_reason) == (at(4, 5), "reseated")
    service.shifts.change(driver.id, person_id="new")
    assert lineups(service.shifts.seating()) == [("in", "new", "a", "b"), ("out", "new", "b", "a")]
    assert len(service.shifts.change(driver.id, seats=1).unserved) == 1
    assert len(service.shifts.change(driver.id, role="rider").unserved) == 2
    assert (service.trips.list(), service.bookings.live()) == ([], [])


def test_a_departure_that_moves_over_midnight_keeps_its_bookings(service):
    late = EIGHT + 16 * HOUR - 5 * MINUTE
    driver, *_ = trio(service, leave_at=late)
    old = [seat.booking_id for seat in seat_and_book(service).cars[1].seats]
    service.shifts.change(driver.id, leave_at=late + 10 * MINUTE)
    car = service.shifts.seating().cars[1]
    assert ([seat.booking_id for seat in car.seats], car.depart_at) == (old, late + 10 * MINUTE)
    ride = service.bookings.get(old[0])
    assert (ride.run_date, ride.pickup_at) == (EIGHT.date() + DAY, car.depart_at)
    assert len(service.trips.itinerary(car.trip_id).stops) == 6


def test_a_shift_that_goes_to_a_date_with_no_seating_is_open_again(service):
    driver, *_ = trio(service)
    seat_and_book(service)
    mending = service.shifts.change(driver.id, arrive_by=EIGHT + DAY, leave_at=FOUR + DAY)
    assert (mending.shift.state, len(mending.unserved), service.trips.list()) == ("open", 2, [])


def test_a_shift_that_joins_two_booked_ones_mends_both(service):
    evening = {"arrive_by": FOUR + 2 * HOUR, "leave_at": FOUR + 5 * HOUR}
    trio(service), post(service, "d", (0, 5), "driver", **evening), post(service, "c", (3, 5), "rider", **evening)
    seat_and_book(service)
    post(service, "d", (0, 5), "driver", leave_at=FOUR + 5 * HOUR)
    now = service.shifts.seating()
    assert (lineups(now), {*reasons(now)}) == ([("in", "d"), ("out", "d")], {"a", "b", "c"})


def test_only_seat_takes_newcomers_and_cars_that_traffic_has_broken(service):
    shifts = booked(service, ("d", (0, 5), "driver"), ("a", (3, 5), "rider"), ("e", (9, 0), "driver"))
    old = seats(service)["a", "in"].booking_id
    post(service, "new", (6, 5))
    service.traffic.set({"mon": {7: 1.5, 8: 1.5}}, time_zone="Europe/Rome")
    late = service.shifts.seating().cars[0]
    assert service.shifts.cancel(shifts["e"].id) == Mending(shift=replace(shifts["e"], state="drives"))
    assert (service.shifts.seating().cars[0], late.arrive_at > EIGHT + 7 * MINUTE) == (late, True)
    car = seat_and_book(service).cars[0]
    assert (car.rider_ids, car.seats[0].booking_id, car.trip_id) == (("a", "new"), old, late.trip_id)
    assert abs(car.arrive_at - EIGHT) < timedelta(seconds=0.1)


def test_a_group_that_is_seated_in_parts_is_mended_across_them(service, monkeypatch):
    for number in range(12):
        post(service, f"p{number}", (number % 3, number // 3 + 3), "rider" if number % 2 else "either", max_delay=HOUR)
    seating = seat_and_book(service)
    monkeypatch.setattr("sharek.shifts.groups.MOST_IN_A_GROUP", 5)
    for _ in range(3):
        was, car = drivers_of(seating), seating.cars[0]
        hit = {person for (person, _), driver in was.items() if driver == car.driver_id}
        service.shifts.cancel(car.shift_id)
        seating = service.shifts.seating()
        assert {person for person, _ in was.keys() - drivers_of(seating).keys()} <= hit


def test_two_repairs_at_once_never_share_a_seat(service):
    one = {"seats": 1}
    shifts = booked(
        service,
        *(("d", (0, 5), "driver", one), ("a", (3, 5), "rider"), ("e", (0, 5), "driver", one), ("b", (3, 5), "rider")),
        ("f", (1, 5), "driver", one),
    )
    with ThreadPoolExecutor(2) as threads:
        done = [*threads.map(service.shifts.cancel, (shifts["d"].id, shifts["e"].id))]
    assert (len(service.bookings.live()), sum(len(each.unserved) for each in done)) == (2, 1)


@pytest.mark.parametrize(("who", "cars"), [("e", [("in", "e"), ("out", "e")]), ("a", [("in", "e", "a"), ("out", "e")])])
def test_a_repair_begins_again_if_a_car_leaves_or_a_rider_cancels_meanwhile(service, monkeypatch, clock, who, cars):
    shifts = booked(service, ("d", (0, 5), "driver"), ("a", (3, 5), "rider"), ("e", (1, 5), "driver"))
    clock.set(EIGHT - HOUR)
    solve, ride = mend_module._seat, seats(service)["a", "out"].booking_id

    def interfere(*arguments):
        monkeypatch.undo()
        service.trips.start(f"{shifts['e'].id}-in") if who == "e" else service.bookings.cancel(ride)
        return solve(*arguments)

    monkeypatch.setattr(mend_module, "_seat", interfere)
    service.shifts.cancel(shifts["d"].id)
    assert lineups(service.shifts.seating()) == cars


def test_within_a_transaction_a_repair_goes_with_the_rollback(service, sharek_url):
    shifts, before = crowded(service), service.shifts.seating()
    with psycopg.connect(sharek_url) as own:
        joined = service.within(own)
        assert joined.shifts.cancel(shifts["d"].id, dry_run=True) == joined.shifts.cancel(shifts["d"].id)
        assert joined.shifts.seating() != before == service.shifts.seating()
        own.rollback()
    assert service.shifts.seating() == before


@pytest.mark.slow
def test_a_repair_outlasts_the_patience_of_the_database(service, sharek_url, monkeypatch):
    shifts, compile_kernels = crowded(service), seat_module.compile_kernels
    monkeypatch.setattr("sharek.db.database._SHORTEST_IDLE_S", 1.5)
    monkeypatch.setattr(seat_module, "compile_kernels", lambda: (time.sleep(2.5), compile_kernels()))
    with Sharek.connect(sharek_url, timeout=timedelta(seconds=1.5)) as impatient:
        assert len(impatient.shifts.cancel(shifts["d"].id).moved) == 4


@pytest.mark.slow
def test_a_repair_that_is_killed_midway_leaves_the_seating_as_it_was(service, sharek_url, db):
    shifts = crowded(service)
    before = service.shifts.seating(), service.shifts.list(), service.events.read(), service.trips.list()
    call = "import sys, sharek; sharek.Sharek(sys.argv[1]).shifts.cancel(sys.argv[2])"
    waiting = (
        "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query ~ %s"
    )
    with psycopg.connect(sharek_url) as other:  # It holds up the repair's last statement, after all its cars.
        other.execute("SELECT FROM sharek._shift WHERE id = %s FOR UPDATE", [shifts["x"].id])
        with running(sys.executable, "-c", call, sharek_url, shifts["d"].id) as repair:
            eventually(lambda: db.execute(waiting, ["_set_shift_states"]).rowcount)
            repair.send_signal(signal.SIGKILL)
            repair.wait()
    assert (service.shifts.seating(), service.shifts.list(), service.events.read(), service.trips.list()) == before
    assert len(service.shifts.cancel(shifts["d"].id).moved) == 4
