"""Deadlines, worked out by hand. The commute leaves at 07:30, and the usual ride takes 300 s from 200 s along it."""

from dataclasses import asdict
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import ConflictError, InvalidInputError, OfferUnavailableError, TripPlan
from tests.support.commute import COMMUTE, DAY, HOUR, MINUTE, MONDAY, SATURDAY, SECOND, TUESDAY, at, plan, told
from tests.support.networks import grid, load
from tests.support.rides import ask, offered

pytestmark = pytest.mark.usefixtures("clock")
EIGHT, ROME, MS = MONDAY + 30 * MINUTE, MONDAY.tzinfo, SECOND / 1000
SHARES = {"max_delay": 5 * MINUTE}


def by(service, arrive_by=EIGHT, ride=((2, 5), (5, 5)), **terms):
    return ask(service, at(*ride[0]), at(*ride[1]), arrive_by=arrive_by, **terms)


def booked(service, *arguments, driver_id="d", **terms):
    return service.bookings.create(by(service, *arguments, **terms).id, driver_id)


# Riders


def test_a_car_comes_as_late_as_the_deadline_allows(rides, db):
    plan(rides, flex=HOUR)
    found = by(rides, EIGHT.astimezone(timezone(16 * HOUR)))  # PostgreSQL reads no such offset.
    (offer,) = found.offers
    assert (offer.wait, offer.depart_at, offer.arrive_at) == (0 * SECOND, EIGHT - 500 * SECOND, EIGHT)
    booking = rides.bookings.create(found.id, "d")
    assert {booking.ready_at, booking.pickup_at, booking.pickup_by} == {EIGHT - 300 * SECOND}
    assert {booking.arrive_at, booking.arrive_by} == {EIGHT}
    assert db.execute("SELECT ready_at, arrive_by FROM sharek.match_log").fetchall() == [(None, EIGHT)]


def test_the_wait_is_how_much_sooner_the_pickup_is(service):
    plan(service, flex=15 * MINUTE)
    assert offered(by(service)) == [("d", 400, 3)]
    assert by(service, max_wait=400 * SECOND - MS).reason == "max_wait"
    booking = booked(service, max_wait=400 * SECOND)
    assert (booking.wait, booking.ready_at) == (400 * SECOND, MONDAY + 1100 * SECOND)
    assert (booking.pickup_by, booking.arrive_by) == (EIGHT - 300 * SECOND, EIGHT)
    assert service.events.read()[0].pickup_at == booking.pickup_at == booking.ready_at


def test_a_rider_who_shares_leaves_room_for_later_ones_and_is_never_picked_up_sooner(service):
    plan(service, flex=HOUR)
    first = booked(service, max_wait=2 * MINUTE, **SHARES)
    assert (first.pickup_at, first.pickup_by, first.arrive_by) == (EIGHT - 10 * MINUTE, EIGHT - 8 * MINUTE, EIGHT)
    assert by(service, EIGHT - 6 * MINUTE, max_price=3, **SHARES).reason == "other_riders"
    second = booked(service, EIGHT + 10 * MINUTE, **SHARES)
    assert (second.wait, service.bookings.get(first.id).pickup_at) == (8 * MINUTE, first.pickup_by)
    assert second.arrive_by == second.pickup_at + 10 * MINUTE
    assert told(service, first) == ["confirmed", "retimed"]


def test_a_pickup_after_the_ideal_is_no_wait(service):
    plan(service)
    booking = booked(service, MONDAY + 600 * SECOND, max_wait=0 * SECOND, **SHARES)
    assert (booking.wait, booking.arrive_by) == (0 * SECOND, MONDAY + 600 * SECOND)


def test_the_further_of_two_live_cars_has_the_shorter_wait(rides, clock):
    clock.set(MONDAY)
    for name, origin in {"near": (1, 5), "far": (2, 1), "too far": (2, 0)}.items():
        rides.drivers.register(at(*origin), at(5, 5), driver_id=name)
    found = by(rides, MONDAY + 700 * SECOND, explain=True)
    assert offered(found) == [("far", 0, 3)]
    assert found.explanation.fates["too far"][1] == "phase_1"
    assert offered(by(rides, MONDAY + 700 * SECOND, exclude=["far"])) == [("near", 300, 3)]


def test_with_ready_at_the_deadline_is_max_arrival(service):
    plan(service)
    assert offered(by(service, MONDAY + 500 * SECOND, ready_at=MONDAY)) == [("d", 200, 3)]
    assert by(service, MONDAY + 500 * SECOND - MS, ready_at=MONDAY).reason == "max_arrival"
    assert booked(service, ready_at=MONDAY).arrive_by == EIGHT


@pytest.mark.parametrize(
    ("arrive_by", "terms", "reason"),
    [
        (SATURDAY + MINUTE, {}, "max_arrival"),
        (MONDAY + 499 * SECOND, {}, "max_arrival"),
        (MONDAY, {"ready_at": EIGHT}, "max_arrival"),
        (EIGHT, {}, "max_wait"),
        (MONDAY + 10 * MINUTE, {"party_size": 4}, "party_size"),
        (MONDAY + 10 * MINUTE, {"exclude": ["d"]}, "excluded"),
        (MONDAY + 10 * MINUTE, {"ride": ((2, 6), (4, 5)), "max_price": 4}, "max_price"),
        (MONDAY - DAY, {}, "no_drivers"),
    ],
)
def test_a_deadline_that_no_car_meets_is_a_match_with_a_reason(service, arrive_by, terms, reason):
    plan(service)
    assert by(service, arrive_by, explain=True, **terms).reason == reason


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"arrive_by": SATURDAY - SECOND}, "arrive_by, .* is in the past"),
        ({"arrive_by": EIGHT.replace(tzinfo=None)}, "arrive_by must be a datetime with a time zone"),
        ({"max_arrival": HOUR}, "arrive_by and max_arrival both"),
    ],
)
def test_a_bad_deadline_is_refused_and_not_logged(service, db, terms, message):
    with pytest.raises(InvalidInputError, match=message):
        by(service, **terms)
    assert db.execute("SELECT count(*) FROM sharek.match_log").fetchone() == (0,)


def test_sql_refuses_a_past_deadline_and_has_no_rows_for_none(service, db):
    plan(service, flex=HOUR)
    query = "SELECT driver_id, arrive_at FROM sharek.match_by(ST_Point(%s, %s), ST_Point(%s, %s), %s, '0', 5)"
    answers = [db.execute(query, [*at(2, 5), *at(5, 5), when]).fetchall() for when in (EIGHT, SATURDAY, None)]
    assert answers == [[("d", EIGHT)], [], []]
    with pytest.raises(psycopg.Error, match=r"arrive_by, .* is in the past"):
        db.execute(query, [*at(2, 5), *at(5, 5), SATURDAY - SECOND])


def test_an_offer_whose_deadline_has_passed_no_longer_holds(service, clock):
    service.drivers.register(at(2, 5), at(9, 5), driver_id="d")
    found = by(service, SATURDAY + MINUTE, ((2, 5), (2.5, 5)))
    clock.advance(61 * SECOND)
    with pytest.raises(OfferUnavailableError) as refusal:
        service.bookings.create(found.id, "d")
    assert refusal.value.reason == "max_arrival"


def test_a_ride_by_next_weeks_deadline_is_not_overdue_before_it(service, clock):
    plan(service, flex=HOUR)
    booking = booked(service, EIGHT + 7 * DAY)
    clock.set(MONDAY + 6 * DAY)
    assert service.maintain().overdue_bookings == 0
    clock.set(MONDAY + 10 * DAY)
    assert service.maintain().overdue_bookings == 1
    assert service.bookings.get(booking.id).cancel_reason == "overdue"


@pytest.mark.parametrize("factors", [{}, {7: 1.37, 8: 2.13}, {7: 3.33, 8: 0.71}])
def test_rounding_makes_no_wait_and_refuses_no_insertion_that_moves_nothing(blank, factors):
    load(blank, grid(7, lambda east, north: at(east, north + 2)), 47)
    if factors:
        blank.traffic.set({"mon": factors}, time_zone=ROME.key)
    exact = {"max_wait": 0 * SECOND, "max_delay": 0 * SECOND}
    for week in range(6):
        deadline = EIGHT + 7 * week * DAY + (150_001 + 17_003 * week) * MS
        plan(
            blank, destination=at(6, 5), depart_at=deadline - HOUR, arrive_by=deadline, weekdays=None, trip_id=f"{week}"
        )
        first = booked(blank, deadline, ((0.37, 5), (6, 5)), **exact)
        for start_km in (1.111 + week / 7, 2.777 + week / 11):
            booked(blank, deadline, ((start_km, 5), (6, 5)), **exact)
        *stops, end = blank.trips.itinerary(f"{week}").stops[1:]
        assert all(stop.at <= stop.due_at for stop in (*stops, end))
        assert (len(stops), blank.bookings.get(first.id).pickup_at) == (6, first.pickup_at)
    assert set(told(blank)) == {"confirmed"}


# Drivers


def test_a_flex_that_is_left_out_is_the_whole_time_until_the_deadline(service, db):
    trip = plan(service, arrive_by=EIGHT.astimezone(UTC))
    assert (trip.flex, trip.arrive_by, trip.arrive_by.tzinfo) == (30 * MINUTE, EIGHT, ROME)
    assert db.execute("SELECT arrive_by FROM sharek.trips").fetchone() == (EIGHT.replace(tzinfo=None),)
    assert offered(by(service, None, ready_at=TUESDAY + 1100 * SECOND)) == [("d", 0, 3)]
    assert by(service, None, ready_at=TUESDAY + 1101 * SECOND).reason == "driver_late"
    assert offered(by(service)) == [("d", 400, 3)]
    assert service.trips.itinerary("t", on=TUESDAY.date()).stops[-1].due_at == EIGHT + DAY
    assert plan(service, arrive_by=EIGHT, flex=timedelta(0)).flex == timedelta(0)
    service.trips.plan_many([TripPlan(**asdict(TripPlan(**COMMUTE, arrive_by=EIGHT)))])
    assert service.trips.get("t").flex == 30 * MINUTE


def test_no_booking_makes_the_driver_late(rides):
    plan(rides, arrive_by=MONDAY + 1200 * SECOND)
    side = {"ready_at": MONDAY, "max_wait": 20 * MINUTE, "max_delay": 20 * MINUTE}
    early, other = (by(rides, None, ride, **side) for ride in (((2, 6), (5, 5)), ((6, 4), (8, 5))))
    rides.bookings.create(early.id, "d")
    with pytest.raises(OfferUnavailableError) as refusal:
        rides.bookings.create(other.id, "d")
    assert refusal.value.reason == "other_riders"
    found = by(rides, None, ((2, 6), (5, 5)), **side | {"ready_at": TUESDAY})
    rides.settings.update(stop_time=51 * SECOND)
    with pytest.raises(OfferUnavailableError, match="would miss") as refusal:
        rides.bookings.create(found.id, "d")
    assert refusal.value.reason == "driver_late"


def test_a_started_run_keeps_its_deadline_while_it_keeps_its_destination(service, clock):
    plan(service, arrive_by=MONDAY + 1000 * SECOND)
    clock.set(MONDAY)
    service.trips.start("t")
    detour = ((2, 6), (5, 5))
    service.drivers.register(at(0.5, 5), at(9, 5), driver_id="d")
    assert (by(service, None).reason, by(service, None, detour).reason) == (None, "driver_late")
    service.drivers.register(at(0.5, 5), at(10, 5), driver_id="d")
    assert by(service, None, detour).offers


def test_a_night_shift_arrives_on_the_next_date(service):
    leaves = MONDAY.replace(hour=23, minute=50)
    plan(service, depart_at=leaves, arrive_by=leaves + 40 * MINUTE, weekdays=["mon"])
    (offer,) = by(service, leaves + 7 * DAY + 40 * MINUTE, ((2, 5), (9, 5))).offers
    assert (offer.run_date, offer.wait) == (MONDAY.date() + 7 * DAY, 0 * SECOND)


@pytest.mark.parametrize(("sunday", "hours"), [((3, 30), 2), ((10, 26), 4)])
def test_a_deadline_keeps_its_local_time_when_the_clocks_change(service, sunday, hours):
    first = datetime(2036, 3, 9, 1, tzinfo=ROME)
    plan(service, depart_at=first, arrive_by=first.replace(hour=4), weekdays=["sun"])
    leaves = first.replace(2036, *sunday).astimezone(UTC)
    (offer,) = by(service, leaves + hours * HOUR + MINUTE, ((2, 5), (9, 5))).offers
    assert (offer.arrive_at, offer.wait) == (leaves + hours * HOUR, MINUTE)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"arrive_by": MONDAY + 899 * SECOND},
            "07:44:59 in Europe/Rome, cannot be met: the drive itself ends at 07:45",
        ),
        ({"arrive_by": MONDAY}, "must be after depart_at"),
        ({"arrive_by": MONDAY + 25 * HOUR}, "by at most 24 hours"),
        ({"arrive_by": EIGHT.replace(tzinfo=None)}, "arrive_by must be a datetime with a time zone"),
        (
            {"depart_at": SATURDAY - HOUR, "flex": 2 * HOUR, "arrive_by": SATURDAY - MINUTE, "weekdays": None},
            "arrive_by, .* is in the past",
        ),
    ],
)
def test_a_trips_bad_deadline_is_refused(service, terms, message):
    with pytest.raises(InvalidInputError, match=message):
        plan(service, **terms)
    assert service.trips.list() == []


def test_traffic_counts_against_a_new_deadline_but_blocks_no_other_edit(service):
    plan(service, arrive_by=MONDAY + 900 * SECOND)
    service.traffic.set({"mon": {7: 1.5}}, time_zone=ROME.key)
    assert service.trips.change("t", seats=2).seats == 2
    assert by(service, None, ready_at=MONDAY).reason == "driver_late"
    with pytest.raises(InvalidInputError, match="ends at 07:52:30"):
        service.trips.change("t", arrive_by=MONDAY + 20 * MINUTE)


def test_a_change_keeps_the_deadlines_time_of_day(service):
    def changed(**changes):
        trip = service.trips.change("t", **changes)
        return trip.arrive_by, trip.flex

    plan(service, arrive_by=EIGHT)
    assert changed(depart_at=MONDAY + 5 * MINUTE) == (EIGHT, 25 * MINUTE)
    assert changed(depart_at=TUESDAY, flex=MINUTE) == (EIGHT + DAY, MINUTE)
    lisbon = ZoneInfo("Europe/Lisbon")
    assert changed(depart_at=MONDAY.replace(tzinfo=lisbon), flex=None) == (EIGHT.replace(tzinfo=lisbon), 30 * MINUTE)
    with pytest.raises(InvalidInputError, match="must be after depart_at"):
        changed(depart_at=MONDAY + HOUR)
    assert changed(arrive_by=None) == (None, 0 * MINUTE)
    plan(service, depart_at=MONDAY.astimezone(timezone(3 * HOUR)), arrive_by=EIGHT, weekdays=None)
    assert changed(seats=1) == (EIGHT, 30 * MINUTE)


def test_an_edit_cannot_give_a_booked_run_a_deadline_that_it_would_miss(service):
    plan(service)
    booking = booked(service, None, ((2, 6), (5, 5)), ready_at=MONDAY)
    with pytest.raises(ConflictError, match=f"{booking.id} would no longer fit: the driver would miss"):
        service.trips.change("t", arrive_by=MONDAY + 1099 * SECOND)
    service.trips.change("t", arrive_by=MONDAY + 1100 * SECOND)
    service.settings.update(stop_time=MINUTE)
    assert service.trips.change("t", arrive_by=MONDAY + 1101 * SECOND).flex == 0 * SECOND
