"""`other_riders` is the reason where booked riders leave a car no room, detour or time, and only there."""

import random
from collections import Counter
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta

import pytest

from sharek import OfferUnavailableError
from tests.support.networks import load
from tests.support.rides import MINUTE, ask, book
from tests.support.seeded import PLACES, a_driver, a_request, a_trip, tangled_town

NOW = datetime(2036, 3, 10, 7, 30, tzinfo=UTC)
SECOND = timedelta(seconds=1)
SHARING = {"max_wait": 60 * MINUTE, "max_delay": 60 * MINUTE}


@pytest.fixture(autouse=True)
def _stopped(sharek_clock):
    sharek_clock.set(NOW)


@pytest.mark.parametrize(
    ("car", "first", "second", "reason"),
    [
        ({"seats": 1}, {"max_wait": 200 * SECOND}, {"max_wait": 1000 * SECOND}, "other_riders"),
        ({"max_detour_m": 3000}, {}, {}, "other_riders"),
        ({}, {"max_wait": 200 * SECOND, "max_delay": 0 * SECOND}, {"max_wait": 400 * SECOND}, "other_riders"),
        ({}, {}, {"max_price": 4}, "max_price"),  # It is only dearer.
        ({"max_detour_m": 3000}, {}, {"max_price": 3}, "max_price"),
        ({}, {"max_wait": 200 * SECOND}, {"max_wait": 399 * SECOND}, "max_wait"),
        ({"seats": 1}, {}, {"party_size": 2}, "party_size"),
    ],
)
def test_riders_are_the_reason_only_if_the_empty_car_would_do(service, at, car, first, second, reason):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d", **car)
    book(service, at(1, 6), at(8, 6), **SHARING | first)
    assert ask(service, at(3, 4), at(5, 4), **SHARING | second).reason == reason


def test_a_detour_that_the_empty_car_would_not_make_is_its_own_limit(service, at):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d", max_detour_m=1000)
    book(service, at(1, 5), at(8, 5), max_wait=100 * SECOND, max_delay=0 * SECOND)
    assert ask(service, at(3, 4), at(5, 4), **SHARING).reason == "max_detour"


@pytest.mark.parametrize("car", [{"seats": 1}, {"max_detour_m": 3000}])
def test_an_offer_that_another_rider_has_used_up_is_refused_for_that(service, at, car):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d", **car)
    match = ask(service, at(3, 4), at(5, 4), max_wait=700 * SECOND, max_delay=60 * MINUTE)
    book(service, at(1, 6), at(8, 6), max_wait=200 * SECOND, max_delay=60 * MINUTE)
    with pytest.raises(OfferUnavailableError, match="riders who are booked") as refusal:
        service.bookings.create(match.id, "d")
    assert refusal.value.reason == "other_riders"


def test_a_driver_who_is_booked_on_another_run_is_no_driver(service, at):
    for trip_id in "booked", "empty":
        service.trips.plan(at(0, 5), at(9, 5), depart_at=NOW, trip_id=trip_id, driver_id="d")
    book(service, at(1, 5), at(8, 5))
    assert ask(service, at(2, 5), at(5, 5)).reason == "no_drivers"


@pytest.mark.parametrize("connect", ["database", "memory"], indirect=True)
def test_the_reason_is_that_of_the_empty_cars_unless_one_of_those_would_do(rides, tiny_rings):
    chance, seen = random.Random(1), Counter()
    load(rides, tangled_town(chance))
    rides.settings.update(max_snap_m=5000)
    rides.drivers.register_many([replace(a_driver(chance, PLACES, f"d{n}"), seats=2) for n in range(3)])
    rides.trips.plan_many([a_trip(chance, PLACES, f"t{n}", f"p{n}", NOW) for n in range(3)])
    requests = [asdict(a_request(chance, PLACES, None, shares=True)) for _ in range(120)]
    when_empty = [rides.match(**request) for request in requests]
    for _ in range(40):
        if offers := (match := rides.match(**asdict(a_request(chance, PLACES, None, shares=True)))).offers:
            rides.bookings.create(match.id, offers[-1].driver_id)

    for request, before in zip(requests, when_empty, strict=True):
        if reason := rides.match(**request).reason:
            assert reason in ([before.reason] if before.reason else ["other_riders", "max_price"]), request
            if reason == "max_price" and before.offers:  # Then the price is all that stands in the way.
                assert rides.match(**request | {"max_price": 10**6}).reason in (None, "other_riders")
            seen[reason] += 1
    assert seen["other_riders"] > 10, seen
    assert len(seen) > 3, seen
