"""Everyday slips do no harm to a run or its bookings."""

import pytest

from sharek import ConflictError, NotFoundError
from tests.support.commute import (
    DAY,
    FRIDAY,
    HOUR,
    MINUTE,
    MONDAY,
    SATURDAY,
    SECOND,
    TUESDAY,
    at,
    book,
    match,
    plan,
    ride,
    told,
)
from tests.support.networks import grid, load, roads_of
from tests.support.rides import offered

SHARED = {"max_delay": HOUR}
ASIDE = ((2, 8), (5, 8))  # a detour of 6 km
END = MONDAY + 900 * SECOND


pytestmark = pytest.mark.usefixtures("clock")


def go_silent(service, clock, span=71 * MINUTE):
    clock.advance(span)
    return service.maintain()


@pytest.mark.parametrize("started_at", [SATURDAY, MONDAY - 75 * MINUTE], ids=["on Saturday", "at 06:15"])
@pytest.mark.parametrize("way", ["silent", "arrives", "unregistered", "starts another"])
def test_a_run_that_was_started_by_mistake_waits_again_with_its_bookings(service, clock, started_at, way):
    plan(service)
    booking = book(service, **SHARED)
    clock.set(started_at)
    service.trips.start("t", on=MONDAY.date())
    if way == "silent":
        assert go_silent(service, clock).silent_drivers == 1
    elif way == "arrives":
        assert service.drivers.move("d", at(9, 5)).status == "arrived"
    else:
        if way == "starts another":
            service.trips.start("t", on=TUESDAY.date())
        service.drivers.unregister("d")

    assert (service.drivers.list(), service.bookings.live()) == ([], [booking])
    assert service.bookings.get(booking.id).pickup_at == MONDAY + 200 * SECOND
    assert offered(match(service, **SHARED)) == offered(match(service, TUESDAY)) == [("d", 200, 3)]
    clock.set(MONDAY)
    assert service.trips.start("t").status == "booked"
    assert [event.pickup_at for event in service.events.read()] == [booking.pickup_at, MONDAY, booking.pickup_at]


def test_a_run_waits_again_as_soon_as_it_is_silent_and_a_report_starts_it_again(service, clock):
    plan(service)
    booking = book(service, **SHARED)
    clock.set(MONDAY - 20 * MINUTE)
    service.trips.start("t")
    assert go_silent(service, clock, 11 * MINUTE).silent_drivers == 1
    assert offered(match(service, **SHARED)) == [("d", 200, 3)]
    clock.set(MONDAY)
    driver = service.drivers.move("d", at(1, 5))
    assert (driver.trip_id, driver.location, driver.parties) == ("t", at(1, 5), 1)
    assert service.bookings.get(booking.id).pickup_at == MONDAY + 100 * SECOND


def test_a_report_long_after_a_run_went_back_to_waiting_starts_nothing(service, clock):
    plan(service)
    service.trips.start("t", on=MONDAY.date())
    go_silent(service, clock, 11 * MINUTE)
    clock.advance(HOUR)
    with pytest.raises(NotFoundError):
        service.drivers.move("d", at(1, 5))


@pytest.mark.parametrize("why", ["silent after its departure", "somebody was picked up"])
def test_a_run_that_was_really_on_the_road_ends_with_its_silence(service, clock, why):
    plan(service)
    first, second = book(service, **SHARED), book(service, **SHARED)
    clock.set(MONDAY - (9 * MINUTE if "silent" in why else 2 * HOUR))
    service.trips.start("t")
    if "picked up" in why:
        ride(service, first)
    go_silent(service, clock)
    assert service.bookings.get(second.id).cancel_reason == "driver_silent"
    with pytest.raises(ConflictError, match="has ended"):
        service.trips.start("t", on=MONDAY.date())


def test_a_rider_who_booked_a_run_on_the_wrong_day_does_not_wait_with_it(service, clock):
    plan(service)
    service.trips.start("t", on=MONDAY.date())
    today = book(service, None)
    with pytest.raises(ConflictError, match="live booking"):
        service.drivers.unregister("d")
    assert go_silent(service, clock, 11 * MINUTE).silent_drivers == 0
    go_silent(service, clock, HOUR)
    assert service.bookings.get(today.id).cancel_reason == "driver_silent"
    assert offered(match(service)) == [("d", 200, 3)]


def test_a_run_that_waits_again_goes_its_trips_way(service, db, clock):
    plan(service, max_detour_m=6000)
    booking = book(service, ride=ASIDE, **SHARED)
    service.trips.start("t", on=MONDAY.date())
    service.drivers.register(at(0, 5), at(5, 8), driver_id="d")  # Now the ride is no detour.
    go_silent(service, clock)
    assert service.trips.itinerary("t").route.length_m == 15_000
    assert db.execute("SELECT detour_m FROM sharek.booking WHERE id = %s", [booking.id]).fetchone() == (6000,)
    assert offered(match(service, ride=((2, 9), (5, 9)), max_wait=HOUR, **SHARED)) == []


@pytest.mark.parametrize("cancelled", [MONDAY, TUESDAY], ids=["the old date", "the new date"])
def test_cancelling_a_date_of_a_single_trip_that_was_planned_again_leaves_the_other(service, clock, cancelled):
    plan(service, weekdays=None)
    bookings = {MONDAY: book(service)}
    clock.set(MONDAY + 3 * HOUR)
    plan(service, weekdays=None, depart_at=TUESDAY)
    bookings[TUESDAY] = book(service, TUESDAY)
    assert [each.id for each in service.trips.cancel("t", on=cancelled.date())] == [bookings.pop(cancelled).id]
    ((other, kept),) = bookings.items()
    assert service.bookings.live() == [kept]
    assert len(service.trips.itinerary("t", on=other.date()).stops) == 4


@pytest.mark.parametrize("state", ["waiting", "on board", "on board, with GPS"])
def test_a_forgotten_booking_keeps_its_driver_until_clear_after_past_the_planned_end(service, clock, state):
    plan(service)
    plan(service, trip_id="later", depart_at=END + HOUR, flex=HOUR)
    booking = book(service)
    clock.set(MONDAY)
    if "GPS" in state:
        service.trips.start("t")
    clock.set(booking.pickup_at)
    if "GPS" in state:
        service.drivers.move("d", at(2, 5))
    if state != "waiting":
        service.bookings.pick_up(booking.id)

    clock.set(END + HOUR)
    assert offered(match(service, None)) == []
    clock.advance(SECOND)
    assert offered(match(service, None)) == [("d", 200, 3)]
    clock.set(TUESDAY)
    assert offered(match(service, TUESDAY)) == [("d", 200, 3)]
    plan(service, depart_at=MONDAY + 20 * MINUTE, seats=0, driver_id="e")
    assert service.trips.start("later", on=TUESDAY.date()).status == "available"
    assert [stop.kind for stop in service.trips.itinerary("t", on=MONDAY.date()).stops][-2] == "drop_off"
    assert [each.id for each in service.trips.cancel("t")] == [booking.id]


def test_a_driver_whose_ride_is_forgotten_registers_a_new_run_and_the_ride_can_still_end(service, db, clock):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    booking = service.bookings.pick_up(book(service, None).id)
    clock.advance(DAY)
    assert service.drivers.register(at(0, 5), at(9, 5), driver_id="d").status == "available"
    second = book(service, None)
    assert second.run_id != booking.run_id
    assert db.execute("SELECT count(*) FROM sharek.stops WHERE booking_id = %s", [booking.id]).fetchone() == (1,)
    assert service.bookings.complete(booking.id).state == "completed"
    assert service.bookings.live() == [second]


@pytest.mark.parametrize(("ends", "kept_days"), [("on its date", 23), ("cancelled at once", 23), ("a day late", 24)])
def test_a_bookings_age_counts_from_its_end_or_its_date(service, clock, ends, kept_days):
    plan(service)
    day = SATURDAY + 23 * DAY
    booking = book(service, day)
    if "cancelled" in ends:
        service.bookings.cancel(booking.id)
    else:
        clock.set(SATURDAY + kept_days * DAY)
        ride(service, booking)
    clock.set(SATURDAY + (kept_days + 14) * DAY - MINUTE)
    assert service.log.purge(14 * DAY) == 0
    clock.advance(2 * MINUTE)
    assert service.log.purge(14 * DAY) == 1


@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.parametrize("edit", ["register", "register from the pickup", "import", "flex", "new network"])
def test_a_run_keeps_its_trip_and_the_detour_that_it_has_driven(service, db, clock, tmp_path, edit, is_shared):
    plan(service, max_detour_m=7000)
    booking = book(service, ride=ASIDE, **SHARED if is_shared else {})
    clock.set(MONDAY)
    if edit != "flex":
        service.trips.start("t")
    clock.set(booking.pickup_at)
    if edit not in ("flex", "register from the pickup"):
        service.drivers.move("d", at(2, 8))
    if edit != "register from the pickup":
        service.bookings.pick_up(booking.id)

    if edit == "flex":
        plan(service, max_detour_m=7000, flex=5 * MINUTE)
    elif edit == "new network":
        load(service, grid(11, at))
    elif edit == "import":
        file = tmp_path / "drivers.csv"
        file.write_text("id,lon,lat,to_lon,to_lat\nd,{},{},{},{}\n".format(*at(2, 8), *at(9.02, 5)))
        service.drivers.import_file(file)
    else:
        assert service.drivers.register(at(2, 8), at(9.02, 5), driver_id="d", max_detour_m=7000).trip_id == "t"

    assert service.trips.itinerary("t").run_id == service.bookings.get(booking.id).run_id == booking.run_id
    if edit == "register from the pickup":
        service.bookings.pick_up(booking.id)
    service.bookings.complete(booking.id)
    assert db.execute("SELECT detour_km FROM sharek.savings_by_day").fetchall() == [(6,)]
    if "register" in edit:  # What is left of the limit is 1 km after a shared ride, and all after a private one.
        assert bool(match(service, None, ((2, 9), (5, 9))).offers) is not is_shared


def test_cancelling_a_trip_reaches_a_run_that_was_registered_again(service, clock):
    plan(service)
    booking = book(service)
    clock.set(MONDAY)
    service.trips.start("t")
    service.drivers.register(at(0, 5), at(9.02, 5), driver_id="d")
    assert [each.id for each in service.trips.cancel("t")] == [booking.id]
    assert (service.bookings.live(), service.drivers.list()) == ([], [])


def test_a_booked_trip_is_not_moved_onto_its_drivers_other_booked_trip(service):
    plan(service)
    plan(service, trip_id="later", depart_at=MONDAY + HOUR)
    book(service, max_wait=2 * HOUR)
    book(service, MONDAY + HOUR)
    with pytest.raises(ConflictError, match="another run"):
        plan(service, depart_at=MONDAY + 46 * MINUTE)
    assert plan(service, depart_at=MONDAY + 45 * MINUTE).depart_at == MONDAY + 45 * MINUTE


def test_a_booked_driver_does_not_register_a_way_that_runs_into_a_booked_trip(service, clock):
    clock.set(MONDAY - 16 * MINUTE)
    plan(service)
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    book(service)
    book(service, None)
    with pytest.raises(ConflictError, match="another run"):
        service.drivers.register(at(0, 5), at(9, 7), driver_id="d")


@pytest.mark.parametrize("is_started", [False, True])
def test_a_booked_single_trip_is_not_moved_to_tomorrow_just_after_its_departure(service, clock, is_started):
    plan(service, weekdays=None)
    book(service)
    clock.set(MONDAY + MINUTE)
    if is_started:
        service.trips.start("t")
    with pytest.raises(ConflictError, match="no longer run"):
        plan(service, weekdays=None, depart_at=TUESDAY)


def test_a_single_trip_is_edited_in_mid_ride(service, clock):
    plan(service, weekdays=None)
    booking = book(service)
    clock.set(MONDAY + 5 * MINUTE)
    service.bookings.pick_up(booking.id)
    assert plan(service, weekdays=None, flex=MINUTE).flex == MINUTE


def test_riding_another_dates_booking_by_mistake_leaves_that_run_untouched(service, db, clock):
    plan(service, max_detour_m=6000)
    kept, mistaken = book(service, FRIDAY, **SHARED), book(service, FRIDAY, ((6, 8), (7, 8)), max_wait=HOUR, **SHARED)
    clock.set(MONDAY)
    ride(service, mistaken)
    assert db.execute("SELECT detour_km FROM sharek.savings_by_day").fetchall() == [(6,)]
    start = service.trips.itinerary("t", on=FRIDAY.date()).stops[0]
    assert (start.location, start.at) == (at(0, 5), FRIDAY)
    assert offered(match(service, FRIDAY, ((6, 8), (7, 8)), max_wait=HOUR, **SHARED)) == [("d", 900, 7)]
    ride(service, kept)
    assert offered(match(service, FRIDAY)) == [("d", 200, 3)]


def test_a_new_network_that_makes_a_booking_late_says_so_and_blocks_no_harmless_edit(blank):
    def road(*corners):
        return roads_of([(n, n + 1, [at(*corners[n]), at(*corners[n + 1])], 36, 36) for n in range(len(corners) - 1)])

    def edit(**changes):
        return plan(blank, max_detour_m=1000, **changes)

    day = MONDAY + 14 * DAY
    load(blank, road((0, 5), (1, 5), (2, 5), (5, 5), (9, 5)))
    edit()
    booking = book(blank, day)
    # The rider's street is now reached only from its far end, and the driver has a way round it.
    corners = [(0, 5), (0, 4), (9, 4), (9, 5), (5, 5), (2, 5)]
    change = load(blank, road(*corners))

    assert edit(flex=MINUTE, seats=2).seats == 2
    with pytest.raises(ConflictError, match="later than promised"):
        edit(depart_at=MONDAY + MINUTE)
    assert (change.late_bookings, change.cancelled_bookings) == ((booking.id,), ())
    assert told(blank) == ["confirmed", "retimed", "late pickup_by"]
    assert blank.events.read()[-1].pickup_at == day + 1800 * SECOND
    assert load(blank, road(*corners)).late_bookings == ()


def test_a_new_network_names_a_late_booking_whose_run_it_sends_back_to_waiting(blank):
    day = MONDAY + 14 * DAY
    load(blank, grid(11, at))
    plan(blank, flex=MINUTE)
    booking = book(blank, day)
    blank.trips.start("t", on=day.date())
    blank.drivers.move("d", at(10, 10))

    change = load(blank, grid(10, at, kmh=5))

    assert ([*change.removed_drivers], told(blank)[-1]) == (["d"], "late pickup_by")
    assert change.late_bookings == (booking.id,)


def test_a_car_that_is_held_up_with_a_planned_rider_is_not_offered_as_a_live_one(service, clock):
    plan(service)
    booking = book(service)
    clock.set(booking.pickup_at)
    service.bookings.pick_up(booking.id)
    clock.set(END + 10 * MINUTE)
    service.drivers.register(at(2, 5), at(9, 5), driver_id="d")
    assert offered(match(service, None)) == []
    service.bookings.complete(booking.id)
    assert offered(match(service, None)) == [("d", 0, 3)]


def test_a_late_pickup_within_the_flex_puts_the_run_on_the_road(service, clock):
    plan(service, flex=3 * HOUR)
    booking = book(service, **SHARED)
    clock.set(MONDAY + 2 * HOUR)
    service.bookings.pick_up(booking.id)
    service.drivers.register(at(2, 5), at(9, 5), driver_id="d")
    assert offered(match(service, None, **SHARED)) == []


def test_the_seats_of_a_booked_run_outlast_its_trip_until_the_purge(service, db, clock):
    def seats():
        return db.execute("SELECT runs, seats_offered, seats_booked FROM sharek.seats_by_day").fetchall()

    plan(service, weekdays=None, seats=4)
    booking = book(service, party_size=2)
    clock.set(MONDAY)
    ride(service, booking)
    clock.set(TUESDAY)
    assert service.maintain().past_trips == 1
    assert seats() == [(1, 4, 2)]
    service.log.purge(HOUR)
    assert seats() == []


@pytest.mark.parametrize("has_gps", [False, True])
def test_an_ended_run_stays_ended_through_upkeep_a_purge_and_an_edit(service, clock, has_gps):
    plan(service)
    booking = book(service)
    clock.set(MONDAY)
    if has_gps:
        service.trips.start("t")
        service.drivers.move("d", at(9, 5))
    ride(service, booking)
    clock.set(MONDAY + 3 * HOUR)
    for step in (service.maintain, lambda: service.log.purge(MINUTE), lambda: plan(service, flex=12 * HOUR)):
        step()
        assert offered(match(service, None)) == []
        with pytest.raises(ConflictError, match="has ended"):
            service.trips.start("t", on=MONDAY.date())


@pytest.mark.parametrize("is_cleared", [False, True])
def test_an_ended_run_waits_again_when_its_trip_is_planned_anew_for_later(service, clock, is_cleared):
    plan(service)
    clock.set(MONDAY)
    service.trips.start("t")
    service.drivers.move("d", at(9, 5))
    clock.set(MONDAY + 3 * HOUR)
    if is_cleared:
        assert service.maintain().past_runs == 1
    plan(service, depart_at=MONDAY + 10 * HOUR)
    assert book(service, MONDAY + 10 * HOUR).run_date == MONDAY.date()


@pytest.mark.parametrize(
    ("limits", "pickup_by_s", "arrive_by_s"),
    [
        ({"max_delay": MINUTE}, 260, 560),
        ({"max_arrival": 10 * MINUTE}, 300, 600),
        ({"max_delay": 2 * HOUR}, 3600, 7700),
    ],
)
def test_the_promised_pickup_leaves_time_for_the_ride(service, limits, pickup_by_s, arrive_by_s):
    plan(service)
    booking = book(service, max_wait=HOUR, **limits)
    assert (booking.pickup_by, booking.arrive_by) == (MONDAY + pickup_by_s * SECOND, MONDAY + arrive_by_s * SECOND)
