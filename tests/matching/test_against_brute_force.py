import random
from contextlib import ExitStack
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from sharek import NoRouteError, Registration, Sharek
from sharek.matching import nearest
from sharek.network import usable
from sharek.network.city import generated_city
from tests.support.brute_force import MS, BruteForce, quotes_of, random_points, sql_offers
from tests.support.networks import grid, load, networks, points_on, roads_of
from tests.support.rides import MINUTE, ask, offered


def drivers_at(point):
    trips = st.tuples(point, point, st.sampled_from([3, 3, 1]), st.sampled_from([None, None, None, 0, 700]))
    return st.lists(trips, min_size=3, max_size=14).map(
        lambda rows: [Registration(a, b, f"d{n}", seats, detour) for n, (a, b, seats, detour) in enumerate(rows)]
    )


def limits_near(quotes, ride_ms):
    """Limits that some driver meets exactly, or just misses, and limits that all meet."""
    waits = [timedelta(hours=24), *(wait for quote in quotes for wait in (quote.wait, max(0 * MS, quote.wait - MS)))]
    prices = [Decimal(10**6), *(max(0, quote.price - less) for quote in quotes for less in (0, Decimal("0.001")))]
    return st.fixed_dictionaries(
        {
            "max_wait": st.just(waits[0]) | st.sampled_from(waits),
            "max_price": st.just(prices[0]) | st.sampled_from(prices),
        },
        optional={
            "max_arrival": st.sampled_from([min(waits[0], wait + ride_ms * MS) for wait in waits]),
            "party_size": st.just(2),
            "rider_id": st.just("d0"),
            "exclude": st.just(["d1", "nobody"]),
        },
    )


@given(networks(), st.data())
def test_matches_equal_brute_force_on_random_networks(blank, blank_url, connect_memory, monkeypatch, roads, data):
    # Tiny rings, so that a dozen drivers need several; and islands that are small enough to draw.
    monkeypatch.setattr(nearest, "FIRST_SIZE", data.draw(st.sampled_from([1, 2, 32])))
    monkeypatch.setattr(nearest, "NEARBY", data.draw(st.sampled_from([1, 150])))
    monkeypatch.setattr(nearest, "_SIZE_GROWTH", 2)
    monkeypatch.setattr(usable, "SMALLEST_ISLAND", data.draw(st.sampled_from([1, 1_000])))
    with (
        psycopg.connect(blank_url, autocommit=True) as db,
        connect_memory(blank_url, log=False) as memory,
        Sharek.connect(blank_url, log=False, distances="roads") as on_roads,
    ):
        db.execute("DELETE FROM sharek.driver")
        load(blank, roads)
        per_km = blank.settings.update(price_per_km=data.draw(st.sampled_from(["1", "0.07", "250"]))).price_per_km
        truth, point = BruteForce(db), points_on(db)
        drivers = data.draw(drivers_at(point))
        refused = {refusal.driver_id for refusal in blank.drivers.register_many(drivers, skip_bad=True).refused}
        trips = {d.driver_id: truth.length_cm(d.origin, d.destination) for d in drivers}
        assert refused == {driver for driver, trip in trips.items() if trip == float("inf")}
        assert {d.id: round(d.trip_m * 100) for d in blank.drivers.list()} == {
            driver: trip for driver, trip in trips.items() if driver not in refused
        }
        drivers = [driver for driver in drivers if driver.driver_id not in refused]

        for _ in range(6):
            origin = data.draw(point)
            destination = data.draw(point | st.just(origin))
            quotes = [quote for _, quote, _ in truth.quotes(drivers, origin, destination, per_km)]
            ride_ms = int(truth.time_ms(origin, destination)) if quotes else 0
            limits = data.draw(limits_near(quotes, ride_ms))
            match, *twins = (
                each.match(origin, destination, **limits, explain=True) for each in (blank, memory, on_roads)
            )

            assert quotes_of(match) == truth.offers(drivers, match.request, per_km)
            for twin in twins:
                assert (twin.offers, twin.reason) == (match.offers, match.reason)
                assert twin.explanation.fates == match.explanation.fates
            assert sql_offers(db, match.request) == quotes_of(match)
            assert (match.reason is None) == bool(match.offers)
            assert {id_ for id_, (_, fate) in match.explanation.fates.items() if fate == "offered"} == {
                offer.driver_id for offer in match.offers
            }
            for offer in match.offers[:1]:
                route = blank.route(match, offer.driver_id)
                legs = route.pickup.length_m, route.ride.length_m, route.return_.length_m
                assert legs == (offer.pickup_m, offer.rider_trip_m, offer.return_m)


@pytest.mark.parametrize("speed_kmh", [None, 40])
@pytest.mark.slow
def test_matches_equal_brute_force_in_the_generated_city(blank, blank_url, connects, speed_kmh):
    load(blank, generated_city(), speed_kmh)
    points = random_points(blank, 830, random.Random(1))
    drivers = [Registration(points[n], points[400 + n], f"d{n}") for n in range(400)]
    blank.drivers.register_many(drivers)
    with psycopg.connect(blank_url, autocommit=True) as db, ExitStack() as stack:
        truth, rings = BruteForce(db), []
        services = [stack.enter_context(connect(blank_url)) for connect in connects.values()]
        for number, (origin, destination) in enumerate(pairwise(points[800:])):
            limits = {"max_wait": (2, 5, 25)[number % 3] * MINUTE, "max_price": 6 + number % 9}
            match, *twins = (ask(service, origin, destination, **limits) for service in services)
            assert [twin.offers for twin in twins] == [match.offers] * 2
            assert quotes_of(match) == truth.offers(drivers, match.request) == sql_offers(db, match.request)
            assert match.work.phase_1_kept >= match.work.phase_2_kept >= len(match.offers)
            rings.append(match.work.rings)
    assert max(rings) > 2


def test_a_network_far_north_is_exact(blank):
    load(blank, grid(3, lambda east, north: (10 + east * 2, 84 + north * 0.2)), speed_kmh=100)
    blank.drivers.register((10, 84), (10, 84.4), driver_id="d")
    (offer,) = ask(blank, (10, 84.1), (10, 84.3), max_wait=20 * MINUTE, max_price=50).offers
    assert offer.pickup_m == pytest.approx(Geod(ellps="WGS84").inv(10, 84, 10, 84.1)[2], abs=0.05)
    assert offer.detour_m == 0


def test_separate_large_islands_are_each_served_but_not_joined(blank, at, monkeypatch):
    monkeypatch.setattr(usable, "SMALLEST_ISLAND", 2)
    load(blank, roads_of([(1, 2, [at(0, 5), at(2, 5)], 36, 36), (3, 4, [at(0, 5.2), at(2, 5.2)], 36, 36)]))
    blank.drivers.register(at(0, 5), at(2, 5), driver_id="south")
    blank.drivers.register(at(0.5, 5.2), at(2, 5.2), driver_id="north")

    assert offered(ask(blank, at(1, 5), at(2, 5))) == [("south", 100, 1)]
    assert ask(blank, at(1, 5), at(2, 5.2), explain=True).reason == "no_route"
    with pytest.raises(NoRouteError, match="separate parts"):
        blank.drivers.register(at(0, 5), at(2, 5.2))
