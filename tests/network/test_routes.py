import json
import random
from itertools import pairwise

import pytest
from pyproj import Geod

from sharek import NotFoundError, Registration
from sharek.network.city import generated_city
from tests.support.brute_force import random_points
from tests.support.networks import bypass, load
from tests.support.rides import ask, book


def test_the_lines_join_up_and_are_as_long_as_the_price_says(blank):
    load(blank, generated_city())
    points = random_points(blank, 110, random.Random(3))
    blank.drivers.register_many(Registration(a, b) for a, b in pairwise(points[:100]))
    matches = [ask(blank, a, b, max_price=30) for a, b in pairwise(points[100:])]
    assert all(match.offers for match in matches)
    for match in matches:
        offer = match.offers[-1]
        route = blank.route(match.id, offer.driver_id, exact=True)
        driver = blank.drivers.get(offer.driver_id)
        legs = route.pickup, route.ride, route.return_
        stops = driver.location, match.request.origin, match.request.destination, driver.destination
        for leg, (start, end) in zip(legs, pairwise(stops), strict=True):
            assert Geod(ellps="WGS84").geometry_length(leg.line) == pytest.approx(leg.length_m, abs=0.3)
            assert (*leg.line.coords[0], *leg.line.coords[-1]) == pytest.approx((*start, *end), abs=1e-6)
        length_m = sum(leg.length_m for leg in legs) + route.ride.length_m - offer.driver_trip_m
        assert length_m / 1000 == pytest.approx(float(offer.price), abs=0.005)


def test_a_bookings_route_is_geojson_even_with_an_empty_leg(service, at):
    service.drivers.register(at(2, 5), at(9, 5), driver_id="d")
    booking = book(service, at(2, 5), at(5, 5))
    features = service.route(booking.match_id, booking.driver_id).geojson()["features"]
    assert [(*feature["properties"].values(), len(feature["geometry"]["coordinates"])) for feature in features] == [
        ("pickup", 0, 2),
        ("ride", 3000, 4),
        ("return", 4000, 5),
    ]
    with pytest.raises(NotFoundError, match="no offer of driver 'other'"):
        service.route(booking.match_id, "other")


def test_the_fastest_route_of_an_offer_is_the_itinerary_of_its_booking(service, at, cli):
    load(service, bypass(at))
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    match = ask(service, at(0, 5), at(9, 5))
    booking = service.bookings.create(match.id, "d")

    assert service.route(match, "d").ride.length_m == 9000
    assert service.route(match, "d", fastest=True).ride == service.drivers.itinerary("d").route
    for command in ("route", match.id, "d"), ("bookings", "route", booking.id):
        legs = json.loads(cli(*command, "--fastest").stdout)["features"]
        assert [leg["properties"]["length_m"] for leg in legs] == [0, pytest.approx(11_000, abs=1), 0]
