"""What `seat` gives, on staffs that can be worked out by hand."""

import asyncio
import threading
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from sharek import AsyncSharek, InvalidInputError, Totals
from sharek.shifts import groups
from tests.support.commute import DAY, HOUR, MINUTE, SECOND, at, book, plan
from tests.support.networks import grid, load
from tests.support.rides import eventually
from tests.support.staff import EIGHT, FOUR, lineups, post, reasons, seat_and_book, shift, trio


def test_a_car_has_its_stops_times_and_fares_and_nothing_is_written(service, db):
    service.settings.update(stop_time=30 * SECOND)
    trio(service)
    seating = service.shifts.seat()
    there, back = seating.cars
    assert lineups(seating) == [("in", "d", "a", "b"), ("out", "d", "b", "a")]
    assert [(stop.kind, stop.rider_id, stop.on_board, (stop.at - EIGHT) // SECOND) for stop in there.stops] == [
        ("start", None, 0, -960),
        ("pickup", "a", 1, -660),
        ("pickup", "b", 2, -330),
        ("drop_off", "a", 1, 0),
        ("drop_off", "b", 0, 0),
        ("destination", None, 0, 0),
    ]
    assert [(seat.pickup_at, (seat.arrive_at - FOUR) // SECOND) for seat in back.seats] == [(FOUR, 330), (FOUR, 660)]
    assert (there.cost, [seat.fare for seat in there.seats]) == (9, [3, Decimal("1.5")])  # by 9, 6 and 3 km
    assert seating.totals == Totals(shifts=3, unserved=0, cars=1, km=18)
    assert seating.alone == Totals(shifts=3, unserved=2, cars=1, km=18)
    assert (service.trips.list(), service.events.read(), service.shifts.seating().unseated) == ([], [], 3)


def test_fares_are_rounded_down_and_stay_below_the_cost_of_a_driver_who_lives_at_work(service):
    post(service, "d", (9, 5), "driver"), post(service, "a", (7, 5), "rider")
    assert [(car.cost, car.seats[0].fare) for car in service.shifts.seat().cars] == [(4, Decimal("3.99"))] * 2


def test_a_riders_two_ways_may_be_with_different_drivers_and_a_night_shares_with_the_next_date(service):
    night = EIGHT + 14 * HOUR
    post(service, "evening", (0, 5), "driver", arrive_by=night, leave_at=night + 4 * HOUR)
    post(service, "early", (0, 5), "driver", arrive_by=night + 4 * HOUR, leave_at=night + 8 * HOUR)
    post(service, "a", (3, 5), "rider", arrive_by=night, leave_at=night + 8 * HOUR)
    assert [car for car in lineups(seat_and_book(service)) if car[2:]] == [
        ("in", "evening", "a"),
        ("out", "early", "a"),
    ]
    monday = service.shifts.seating(since=night.date(), until=night.date())
    assert (len(monday.cars), monday.totals.cars, monday.totals.shifts) == (3, 1, 2)


def test_a_car_waits_for_the_rush_to_end_if_that_keeps_a_delay_within_its_limit(service):
    service.traffic.set({"mon": {16: 2}}, time_zone="Europe/Rome")
    hours = {"leave_at": FOUR + 15 * MINUTE, "max_wait": 30 * MINUTE}
    post(service, "d", (0, 5), "driver", max_delay=4 * MINUTE, **hours), post(service, "a", (3, 6), "rider", **hours)
    # The detour is 200 s of free driving. No more than 40 s of it may be before 17:00, so it leaves at 16:29 or later.
    assert service.shifts.seat().cars[1].depart_at == FOUR + 29 * MINUTE


def test_the_margin_makes_each_deadline_sooner_by_its_own_drive(service):
    service.settings.update(margin=0.5)
    trio(service, max_wait=4 * MINUTE)  # They are due 450, 300 and 150 s early.
    seating = service.shifts.seat()
    assert ((seating.cars[0].arrive_at - EIGHT) // SECOND, reasons(seating)) == (-450, {"b": ("no_drivers", "in")})


@pytest.mark.parametrize(
    ("driver", "rider", "why"),
    [
        ({}, {"leave_at": FOUR + HOUR}, ("no_drivers", "out")),
        ({}, {"work": at(9, 4)}, ("no_drivers", None)),
        ({"seats": 0}, {}, ("no_drivers", None)),
        ({}, {"requires": ["ramp"]}, ("tags", None)),
        ({"requires": ["staff"]}, {}, ("tags", None)),
        ({"max_detour_m": 1_999}, {}, ("max_detour", None)),
        ({"max_delay": 199 * SECOND}, {}, ("max_delay", None)),
        ({"max_detour_m": 2_001, "max_delay": 200 * SECOND}, {}, None),
    ],
)
def test_an_unserved_shift_says_what_is_in_the_way(service, driver, rider, why):
    post(service, "d", (0, 5), "driver", **driver), post(service, "a", (3, 6), "rider", **rider)
    assert reasons(seat_and_book(service)).get("a") == why


def test_of_two_riders_for_one_seat_the_one_off_the_way_has_none(service):
    (
        post(service, "d", (0, 5), "driver", seats=1),
        post(service, "a", (3, 5), "rider"),
        post(service, "b", (3, 6), "rider"),
    )
    (left,) = service.shifts.seat().unserved
    assert (left.person_id, left.reason, left.message[:12]) == ("b", "no_seat", "The cars tha")


def test_somebody_who_lives_where_no_car_may_stop_drives_or_is_told_so(blank):
    roads = grid(11, at)
    load(blank, replace(roads, no_stopping=roads.points[::2, 0] < at(1.5, 0).lon), 36)
    post(blank, "d", (0, 5), "driver"), post(blank, "e", (0.5, 5)), post(blank, "a", (0.5, 5), "rider")
    seating = seat_and_book(blank)
    assert (seating.totals.cars, reasons(seating)) == (2, {"a": ("off_road", None)})


def test_nobody_is_seated_for_a_time_that_is_past_or_taken(service, clock):
    trio(service)
    post(service, "twice", (3, 5), "rider", leave_at=FOUR - 5 * MINUTE, max_wait=10 * MINUTE)
    post(service, "twice", (3, 5), "rider", arrive_by=FOUR, leave_at=FOUR + HOUR)
    plan(service, driver_id="other", depart_at=EIGHT - 15 * MINUTE)
    book(service, EIGHT - 15 * MINUTE, driver_id="other", rider_id="a")
    seating = service.shifts.seat()
    assert [(each.person_id, each.reason, each.way) for each in seating.unserved if each.person_id == "a"] == [
        ("a", "busy", "in")
    ]
    assert sorted(each.way for each in seating.unserved if each.reason == "busy") == ["in", "in", "out"]
    clock.set(EIGHT - 4 * MINUTE)
    assert reasons(seat_and_book(service))["b"] == ("too_late", "in")
    clock.set(EIGHT + MINUTE)
    post(service, "begun", (0, 5))
    assert service.shifts.seat().unseated == 1


def test_two_shifts_of_a_date_each_get_their_own_cars(service):
    trio(service, leave_at=EIGHT + 3 * HOUR), trio(service, arrive_by=EIGHT + 5 * HOUR)
    assert lineups(seat_and_book(service)) == [("in", "d", "a", "b"), ("out", "d", "b", "a")] * 2


@pytest.mark.parametrize("hours", [8, 24], ids=["apart", "linked by their ways home"])
def test_neighbours_take_turns_over_planned_and_booked_days(service, hours):
    week = {"weekdays": ["mon", "tue", "wed", "thu", "fri", "sat"], "until": EIGHT.date() + 5 * DAY}
    service.shifts.post_many(shift(person, (east, 5), **week) for person, east in (("p", 0), ("q", 0.1)))
    if hours == 24:  # Each goes home with the next day's shift.
        long = {"arrive_by": EIGHT, "leave_at": FOUR + DAY, "seats": 0}
        service.shifts.post_many(
            shift(f"x{n}", (9, 0), "driver", **long | {"arrive_by": EIGHT + n * DAY, "leave_at": FOUR + (n + 1) * DAY})
            for n in range(5)
        )

    def turns(seating):
        return Counter(car.driver_id for car in seating.cars if car.way == "in" and car.rider_ids)

    assert turns(service.shifts.seat()) == {"p": 3, "q": 3}
    assert turns(seat_and_book(service, until=EIGHT.date())) == {"p": 1}
    assert turns(service.shifts.seat(since=EIGHT.date() + DAY, until=EIGHT.date() + DAY)) == {"q": 1}
    service.settings.update(turn_km=0)
    assert turns(service.shifts.seat()) == {"p": 6}


def test_without_dates_it_takes_the_horizon_from_the_first_shift_to_come(service, clock):
    for days in (0, 30, 43, 44):
        post(service, "p", (0, 5), arrive_by=EIGHT + days * DAY, leave_at=FOUR + days * DAY)
    clock.set(FOUR + HOUR)
    seating = service.shifts.seat()
    assert (seating.since, seating.until, seating.totals.shifts) == (
        EIGHT.date() + 30 * DAY,
        EIGHT.date() + 43 * DAY,
        2,
    )
    clock.set(FOUR + 50 * DAY)
    assert service.shifts.book(service.shifts.seat()).cars == ()


def test_a_group_that_is_too_large_is_cut_by_where_its_people_live(service, monkeypatch):
    monkeypatch.setattr(groups, "MOST_IN_A_GROUP", 2)
    homes = {"n": (5, 10), "n2": (5, 9), "s": (5, 0), "s2": (5, 1)}
    service.shifts.post_many(shift(person, home, work=at(5, 5)) for person, home in homes.items())
    assert sorted(lineups(seat_and_book(service)))[:2] == [("in", "n", "n2"), ("in", "s", "s2")]


def crowd(service):
    service.shifts.post_many(shift(f"p{n}", (n % 11, n // 11 / 3)) for n in range(330))


def test_a_short_time_limit_still_gives_a_lawful_seating_and_no_transaction_is_open_meanwhile(service, db):
    crowd(service)
    open_meanwhile = []

    def look(step):
        if step.startswith("Seating"):
            query = "SELECT count(xact_start) FROM pg_stat_activity WHERE datname = current_database()"
            open_meanwhile.append(db.execute(query + " AND backend_type = 'client backend'").fetchone()[0] - 1)

    seating = service.shifts.seat(time_limit=timedelta(milliseconds=1), progress=look)
    assert set(open_meanwhile) == {0}
    assert service.shifts.book(seating).totals.cars < 165
    with pytest.raises(InvalidInputError, match="longer than 0"):
        service.shifts.seat(time_limit=timedelta(0))


def test_a_cancelled_asyncio_call_stops_its_thread(service, sharek_url):
    crowd(service)
    steps = []

    async def scenario():
        async with await AsyncSharek.connect(sharek_url) as own:
            seating = asyncio.create_task(own.shifts.seat(time_limit=HOUR, progress=steps.append))
            await asyncio.to_thread(eventually, lambda: any(step.startswith("Seating") for step in steps))
            assert await own.shifts.list(limit=1)
            seating.cancel()

    asyncio.run(scenario())  # Closing waits for the thread, which would tell its progress for a minute more.
    assert len(steps) < 6
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("sharek_")]
