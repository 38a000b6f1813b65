import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from sharek import OfferUnavailableError, Sharek, UnavailableError, migrate
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support.crashes import kill
from tests.support.rides import MINUTE, ask, eventually
from tests.support.seeded import WEEKDAYS

pytestmark = pytest.mark.slow

at = Town().at
RACERS = 32
MONDAY = datetime(2036, 3, 10, 7, 30, tzinfo=UTC)
PATIENT = {"pool_size": RACERS, "timeout": timedelta(minutes=1)}
KINDS = pytest.mark.parametrize("kind", ["live", "planned"])


@pytest.fixture(params=["database", "memory"])
def crowded(request, service, connects, sharek_url):
    with connects[request.param](sharek_url, **PATIENT) as own:
        yield own


def add_car(service, kind, name, row=5, **terms):
    if kind == "live":
        service.drivers.register(at(0, row), at(9, row), driver_id=name, **terms)
    else:
        service.trips.plan(at(0, row), at(9, row), trip_id=name, depart_at=MONDAY, weekdays=WEEKDAYS, **terms)


def ask_for(service, kind, origin, destination, **limits):
    return ask(service, origin, destination, **{"ready_at": MONDAY if kind == "planned" else None} | limits)


def itinerary(service, kind, name):
    return service.drivers.itinerary(name) if kind == "live" else service.trips.itinerary(name, on=MONDAY.date())


def race(service, matches):
    """The bookings of those who won. Each match has one offer."""
    line = threading.Barrier(len(matches))

    def book(match):
        (offer,) = match.offers
        line.wait()
        try:
            return service.bookings.create(match.id, offer.driver_id)
        except OfferUnavailableError:
            return None

    with ThreadPoolExecutor(len(matches)) as threads:
        won = [booking for booking in threads.map(book, matches) if booking]
    assert {booking.id for booking in service.bookings.live()} == {booking.id for booking in won}
    return won


def test_racing_bookings_give_one_winner_for_each_date(crowded):
    add_car(crowded, "planned", "d")
    days = [MONDAY + timedelta(number % 4) for number in range(RACERS)]
    won = race(crowded, [ask(crowded, at(1, 5), at(4, 5), ready_at=day) for day in days])
    assert sorted(booking.run_date for booking in won) == [day.date() for day in days[:4]]


@KINDS
def test_racers_for_three_seats_get_three_bookings(crowded, kind):
    add_car(crowded, kind, "d", seats=3)
    trips = [(at(1 + number / 16, 5), at(8 - number / 16, 5)) for number in range(RACERS)]
    won = race(crowded, [ask_for(crowded, kind, *trip, max_delay=MINUTE) for trip in trips])
    stops = itinerary(crowded, kind, "d").stops
    assert [stop.on_board for stop in stops] == [0, 1, 2, 3, 2, 1, 0, 0]
    assert Counter(stop.booking_id for stop in stops[1:-1]) == {booking.id: 2 for booking in won}


@KINDS
def test_racers_cannot_add_up_detours_past_the_drivers_limit(crowded, kind):
    add_car(crowded, kind, "d", seats=RACERS, max_detour_m=2_100)
    trips = [(at(1, row), at(2, row)) for row in (4, 6) for _ in range(4)]
    won = race(crowded, [ask_for(crowded, kind, *trip, max_delay=30 * MINUTE) for trip in trips])
    assert len(won) == 4
    assert itinerary(crowded, kind, "d").route.length_m == pytest.approx(11_000, abs=1)


@KINDS
def test_a_private_rider_and_those_who_share_never_both_win(crowded, kind):
    add_car(crowded, kind, "d")
    matches = [ask_for(crowded, kind, at(1, 5), at(4, 5), max_delay=delay) for delay in [None, MINUTE] * 8]
    winners = {booking.match_id for booking in race(crowded, matches)}
    assert [match.request.max_delay for match in matches if match.id in winners] in ([None], [MINUTE] * 3)


def test_racers_for_two_runs_of_one_driver_that_overlap_win_only_one_of_them(crowded):
    for row in (0, 10):
        add_car(crowded, "planned", f"t{row}", row, driver_id="d")
    matches = [ask_for(crowded, "planned", at(1, row), at(4, row), max_delay=MINUTE) for row in [0, 10] * 8]
    assert [booking.trip_id for booking in race(crowded, matches)] in (["t0"] * 3, ["t10"] * 3)


def test_a_crash_among_racers_loses_no_acknowledged_booking_and_sells_no_seat_twice(own_server):
    migrate(own_server.url)
    cars = {f"{kind} {row}": (kind, row) for row in (0, 4, 8) for kind in ("live", "planned")}
    acknowledged, interruptions, is_back = [], [], threading.Event()

    def book(match):
        while True:
            try:
                return acknowledged.append(own.bookings.create(match.id, match.offers[0].driver_id, key=str(match.id)))
            except OfferUnavailableError:
                return None
            except UnavailableError as error:
                interruptions.append(error)
                assert is_back.wait(120)

    def racer(matches):
        """Goes round until it has tried every car after the crash."""
        is_last_round = False
        while not is_last_round:
            is_last_round = is_back.is_set()
            for match in matches:
                book(match)

    with Sharek.connect(own_server.url, **PATIENT) as own, ThreadPoolExecutor(RACERS) as threads:
        reset(own)
        own.settings.update(silent_after=60 * MINUTE, offer_lifetime=60 * MINUTE)
        for name, (kind, row) in cars.items():
            add_car(own, kind, name, row, seats=3)
        wishes = [(kind, at(1, row), at(4, row)) for kind, row in cars.values()]
        limits = {"max_wait": 3 * MINUTE, "max_delay": 10 * MINUTE}
        matches = [[ask_for(own, *wish, **limits) for wish in wishes] for _ in range(RACERS)]
        racers = [threads.submit(racer, its_own) for its_own in matches]
        try:
            eventually(lambda: len(acknowledged) >= 4)
            kill(own_server)
            own_server.start()
        finally:
            is_back.set()
        for each in racers:
            each.result()

        assert interruptions
        live = own.bookings.live()
        assert {booking.id for booking in live} == {booking.id for booking in acknowledged}
        assert Counter(booking.driver_id for booking in live) == dict.fromkeys(cars, 3)
        for name, (kind, _) in cars.items():
            stops = Counter(stop.booking_id for stop in itinerary(own, kind, name).stops[1:-1])
            assert stops == {booking.id: 2 for booking in live if booking.driver_id == name}
