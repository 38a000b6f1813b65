"""A car that drives through the town from (0, 5) to (9, 5), live or as planned, and riders who accept company."""

from datetime import UTC, datetime, timedelta

import pytest

from sharek import ConflictError, OfferUnavailableError, limits
from sharek.testing import Town
from tests.support.rides import ask, book, offered

at = Town().at
SECOND, HOUR = timedelta(seconds=1), timedelta(hours=1)
NOW = datetime(2036, 3, 10, 7, 30, tzinfo=UTC)


class Car:
    def __init__(self, service, is_live):
        self.service, self.is_live = service, is_live

    def drive(self, **options):
        if self.is_live:
            self.service.drivers.register(at(0, 5), at(9, 5), driver_id="d", **options)
        else:
            self.service.trips.plan(at(0, 5), at(9, 5), depart_at=NOW, trip_id="d", **options)

    def ask(self, origin, destination, **own):
        return ask(self.service, at(*origin), at(*destination), **{"max_wait": HOUR, "max_delay": HOUR} | own)

    def book(self, origin, destination, **own):
        return self.service.bookings.create(self.ask(origin, destination, **own).id, "d")

    def reach(self, east, north):
        if self.is_live:
            self.service.drivers.move("d", at(east, north))

    def itinerary(self):
        return (self.service.drivers if self.is_live else self.service.trips).itinerary("d")


@pytest.fixture(params=["live", "planned"])
def car(request, service, sharek_clock):
    sharek_clock.set(NOW)
    car = Car(service, request.param == "live")
    car.drive()
    return car


def timetable(stops):
    return [(stop.kind, (stop.at - NOW) / SECOND, stop.on_board) for stop in stops]


def lengths(route):
    return [leg.length_m for leg in (route.pickup, route.ride, route.return_)]


@pytest.mark.parametrize(("first", "second"), [(None, HOUR), (HOUR, None), (None, None)])
def test_a_car_is_shared_only_if_both_riders_agree(car, first, second):
    rival = car.ask((3, 5), (6, 5), max_delay=second)
    car.book((2, 5), (5, 5), max_delay=first)
    assert offered(car.ask((3, 5), (6, 5), max_delay=second)) == []
    with pytest.raises(OfferUnavailableError, match="another rider"):
        car.service.bookings.create(rival.id, "d")


def test_a_shared_offer_its_routes_and_the_itinerary_agree(service, car):
    first = car.book((1, 6), (4, 7), party_size=2, rider_id="first")
    match = car.ask((2, 6), (6, 6))
    (offer,) = match.offers
    stops = [
        ("start", 0, 0),
        ("pickup", 200, 2),
        ("pickup", 300, 3),
        ("drop_off", 600, 1),
        ("drop_off", 900, 0),
        ("destination", 1300, 0),
    ]

    assert (first.price, offer.price, offer.detour_m, offer.shared_with) == (8, 4, 0, 2)
    assert (offer.rider_trip_m, offer.driver_trip_m, timetable(offer.stops)) == (4000, 13000, stops)
    assert [stop.rider_id for stop in offer.stops] == [None] * 6
    priced = [offer.pickup_m, offer.ride_m, offer.return_m]
    assert priced == lengths(service.route(match, "d")) == lengths(service.route(match.id, "d")) == [3000, 6000, 4000]
    second = service.bookings.create(match.id, "d")
    assert (timetable(car.itinerary().stops), car.itinerary().route.length_m) == (stops, 13000)
    assert [stop.booking_id for stop in car.itinerary().stops[1:-1]] == [first.id, second.id] * 2
    assert second.arrive_by == NOW + 700 * SECOND + HOUR

    service.bookings.cancel(first.id)
    assert (service.bookings.get(second.id).price, car.itinerary().route.length_m) == (4, 11000)
    assert lengths(service.route(match.id, "d")) == priced
    service.log.erase_rider("first")
    assert lengths(service.route(match.id, "d")) == [3000, 4000, 4000]


def test_a_seat_is_free_again_after_its_drop_off(car):
    car.book((1, 5), (4, 5), party_size=3)
    assert offered(car.ask((4, 5), (8, 5), party_size=3)) == [("d", 400, 4)]
    assert offered(car.ask((3, 5), (8, 5))) == [("d", 500, 7)]


def test_a_change_must_leave_seats_for_all_who_ride_together(car):
    for ends in [((1, 5), (4, 5)), ((2, 5), (5, 5)), ((6, 5), (8, 5))]:
        car.book(*ends)
    car.drive(seats=2)
    with pytest.raises(ConflictError, match="2 seat"):
        car.drive(seats=1)
    assert len(car.itinerary().stops) == 8


def test_detours_add_up_and_a_cancellation_gives_back_what_it_saves(service, car):
    car.drive(max_detour_m=3000)
    first = car.book((1, 6), (2, 6))
    assert car.ask((6, 4), (7, 4)).reason == "other_riders"
    service.bookings.cancel(first.id)
    assert offered(car.ask((6, 4), (7, 4))) == [("d", 700, 3)]


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ({"max_delay": timedelta(0)}, {"max_wait": 400 * SECOND}, "other_riders"),
        ({"party_size": 3}, {"max_wait": 400 * SECOND}, "other_riders"),
        ({}, {"party_size": 4}, "party_size"),
        ({}, {"max_wait": 399 * SECOND}, "max_wait"),
        ({}, {"max_arrival": 500 * SECOND}, "max_arrival"),
        ({}, {"max_price": 3}, "max_price"),
        ({}, {"rider_id": "d"}, "excluded"),
    ],
)
def test_no_offer_has_its_reason(car, first, second, reason):
    car.book((1, 5), (8, 5), max_wait=100 * SECOND, **first)
    match = car.ask((3, 6), (5, 6), explain=True, **second)
    assert (match.offers, match.reason) == ((), reason)
    assert match.explanation.fates["d"][1] != "offered"


def test_explain_counts_a_car_with_riders(car):
    car.book((1, 5), (8, 5))
    shared, private = (car.ask((3, 6), (5, 6), max_delay=delay, explain=True).explanation for delay in (HOUR, None))
    assert (shared.fates["d"][1], [phase.drivers_out for phase in shared.phases]) == ("offered", [1, 1, 1])
    assert (private.fates["d"][1], private.phases[0].drivers_in) == ("unavailable", 0)


def test_a_run_takes_no_more_stops_than_the_limit(service, car, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STOPS", 4)
    late = car.ask((5, 5), (6, 5))
    first = car.book((1, 5), (2, 5))
    car.book((3, 5), (4, 5))
    assert car.ask((5, 5), (6, 5)).reason == "other_riders"
    with pytest.raises(OfferUnavailableError):
        service.bookings.create(late.id, "d")
    service.bookings.cancel(first.id)
    assert service.bookings.create(late.id, "d").price == 1


def test_riders_may_get_in_and_out_in_another_order(service, car):
    first, second = car.book((1, 5), (4, 5)), car.book((2, 5), (5, 5))
    service.bookings.complete(service.bookings.pick_up(second.id).id)
    assert [(stop.booking_id, stop.on_board) for stop in car.itinerary().stops[1:-1]] == [(first.id, 1), (first.id, 0)]


def savings(db):
    return db.execute("SELECT rides, rider_km, detour_km, saved_km FROM sharek.savings_by_day").fetchall()


@pytest.mark.parametrize("steps_before", range(4))
def test_the_detour_of_a_cancelled_rider_passes_to_the_one_who_needed_it_too(service, car, db, steps_before):
    bookings, first, second = service.bookings, car.book((1, 6), (5, 6)), car.book((2, 6), (4, 6))
    steps = [(1, bookings.pick_up, first), (2, bookings.pick_up, second), (4, bookings.complete, second)]
    for number, (east, step, booking) in enumerate(steps, 1):
        if steps_before == 0 and booking == first:
            bookings.cancel(first.id)
            continue
        car.reach(east, 6)
        step(booking.id)
        if number == steps_before:
            bookings.cancel(first.id)
    assert savings(db) == [(1, 2, 2, 0)]


def test_a_rider_who_never_came_and_is_cancelled_late_adds_no_saving(service, car, db):
    absent, carried = car.book((1, 5), (2, 5)), car.book((4, 6), (7, 6))
    car.reach(4, 6)
    service.bookings.pick_up(carried.id)
    service.bookings.cancel(absent.id)
    service.bookings.complete(carried.id)
    assert savings(db) == [(1, 3, 2, 1)]


@pytest.mark.parametrize(("order", "shared_runs", "most"), [("abab", 1, 3), ("aabb", 0, 2)])
def test_a_run_counts_as_shared_only_if_riders_were_on_board_together(
    service, car, db, sharek_clock, order, shared_runs, most
):
    bookings = {"a": car.book((1, 5), (4, 5), party_size=2), "b": car.book((2, 5), (5, 5))}
    for name in order:
        sharek_clock.advance(SECOND)
        step = service.bookings.pick_up if bookings[name].state == "confirmed" else service.bookings.complete
        bookings[name] = step(bookings[name].id)
    query = "SELECT runs, rides, riders, shared_runs, mean_riders, most_on_board FROM sharek.occupancy_by_day"
    assert db.execute(query).fetchall() == [(1, 2, 3, shared_runs, 3, most)]


def test_a_private_ride_leaves_the_next_the_whole_detour(service):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d", max_detour_m=2500)
    for _ in range(2):
        ride = book(service, at(1, 6), at(3, 6))
        service.bookings.pick_up(ride.id)
        assert service.bookings.complete(ride.id).price == 4
