"""Restrictions, barriers and roads without stopping, from `Roads` to distances and drawn routes."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise, product
from math import inf

import numpy as np
import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharek import OffRoadError, Point, Registration
from sharek.network.roads import Restriction
from sharek.network.routes import leg_through
from tests.support.brute_force import BruteForce, quotes_of, sql_offers
from tests.support.networks import load, networks, points_on, roads_of
from tests.support.rides import ask, book

COSTS = """
    WITH place AS MATERIALIZED (
        SELECT n, (sharek._snap(sharek._network(), lon, lat, NULL, %(timed)s)).*
        FROM unnest(%(lons)s::float8[], %(lats)s::float8[]) WITH ORDINALITY AS given (lon, lat, n))
    SELECT sharek._cost(%(timed)s, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm),
           sharek._landmark_bound(a.marks, b.marks),
           (SELECT min(rider_cost + own_cost) FROM sharek._ways(
                %(timed)s, false, b.edge_id, b.offset_cm, ARRAY[a.edge_id], ARRAY[a.offset_cm], '{100000000}')),
           (SELECT min(rider_cost + own_cost) FROM sharek._ways(
                %(timed)s, true, a.edge_id, a.offset_cm, ARRAY[b.edge_id], ARRAY[b.offset_cm], '{100000000}'))
    FROM place AS a, place AS b ORDER BY a.n, b.n
"""
# A stretch names its edge only by its line, which edges between different vertices may share.
FASTEST_PATH_MS = """
    SELECT sum(least_ms), sum(most_ms)
    FROM sharek._path(%s, %s, NULL, false, %s, %s, false, true) AS step, LATERAL (
        SELECT min(ms), max(ms)
        FROM sharek.edge AS e, sharek._along(e.length_cm, forward_ms, backward_ms, from_cm, to_cm) AS ms
        WHERE ST_AsBinary(e.geom) = step.geom) AS time (least_ms, most_ms)
"""


def drawn(service, *points, **how):
    with service._database.transaction() as session:
        return leg_through(session, [Point(*point) for point in points], **how)


@given(networks(rules=True), st.sampled_from([None, None, 40]), st.data())
def test_costs_and_routes_equal_a_search_over_turns(blank, blank_url, roads, speed_kmh, data):
    network = load(blank, roads, speed_kmh).network
    assert network.restrictions + network.restrictions_passed_over == len(roads.restrictions)
    assert network.barriers + network.barriers_passed_over == len(roads.barriers)
    blank.settings.update(max_snap_m=10_000)
    with psycopg.connect(blank_url, autocommit=True) as db:
        truth, everywhere = BruteForce(db), points_on(db).elements
        points = data.draw(st.permutations(everywhere))[:12]
        lons, lats = map(list, zip(*points, strict=True))
        for timed in {False, network.speed_kmh is None}:
            cost = truth.time_ms if timed else truth.length_cm
            rows = db.execute(COSTS, {"timed": timed, "lons": lons, "lats": lats}).fetchall()
            assert [(found, *ways) for found, _, *ways in rows] == [
                (cost(*ab),) * 3 for ab in product(points, repeat=2)
            ]
            costs, bounds = np.array(rows)[:, :2].T.reshape(2, len(points), -1)
            assert (bounds <= (costs[:, :, None] + costs[None]).min(axis=1)).all()
        assert max(truth.length_cm(*ab) for ab in product(everywhere[2::5], repeat=2)) < inf

        for a, b in pairwise(points):
            assert round(drawn(blank, a, b).length_m * 100) == truth.length_cm(a, b)
            if network.speed_kmh is None:
                least_ms, most_ms = db.execute(FASTEST_PATH_MS, [*a, *b]).fetchone()
                assert least_ms <= truth.time_ms(a, b) <= most_ms
        a, b, c = points[:3]
        through = truth.length_cm(a, truth.stop(b)) + truth.length_cm(truth.stop(b), c)
        assert round(drawn(blank, a, b, c).length_m * 100) == through


@given(networks(rules=True), st.sampled_from([None, None, 40]), st.data())
def test_skylines_and_their_routes_equal_a_search_over_turns(blank, blank_url, connect, roads, speed_kmh, data):
    with psycopg.connect(blank_url, autocommit=True) as db, connect(blank_url) as service:
        for driver in blank.drivers.list():
            blank.drivers.unregister(driver.id)
        load(blank, roads, speed_kmh)
        blank.settings.update(max_snap_m=10_000)
        truth, point = BruteForce(db), points_on(db)
        trips = data.draw(st.lists(st.tuples(point, point), min_size=4, max_size=12))
        drivers = [Registration(*trip, f"d{number}") for number, trip in enumerate(trips)]
        blank.drivers.register_many(drivers)
        for origin, destination in data.draw(st.lists(st.tuples(point, point), min_size=4, max_size=4)):
            _, quote, _ = data.draw(st.sampled_from(list(truth.quotes(drivers, origin, destination))))
            limits = data.draw(st.sampled_from([(quote.wait, quote.price), (timedelta(hours=24), 10**6)]))
            match = service.match(origin, destination, max_wait=limits[0], max_price=limits[1])
            assert quotes_of(match) == truth.offers(drivers, match.request) == sql_offers(db, match.request)
            for offer in match.offers[:2]:
                route = blank.route(match, offer.driver_id)
                legs = route.pickup.length_m, route.ride.length_m, route.return_.length_m
                assert legs == (offer.pickup_m, offer.rider_trip_m, offer.return_m)


@pytest.fixture
def streets(at):
    """Roads by name between places in kilometres. Each is (from, to), then km/h each way unless that is 36.

    A restriction names its streets, with a minus for one that is driven backward.
    """

    def build(named, no=(), only=(), barriers=(), no_stopping=""):
        places = sorted({place for street in named.values() for place in street[:2]})
        steps = {name: edge for edge, name in enumerate(named)} | {f"-{name}": ~edge for edge, name in enumerate(named)}
        edges = [
            (places.index(a), places.index(b), [at(*a), at(*b)], *(kmh or (36, 36))) for a, b, *kmh in named.values()
        ]
        rules = [("no", path) for path in no] + [("only", path) for path in only]
        return replace(
            roads_of(edges),
            restrictions=tuple(Restriction(kind, tuple(map(steps.get, path.split()))) for kind, path in rules),
            barriers=np.array([places.index(place) for place in barriers], np.int64),
            no_stopping=np.isin(list(named), no_stopping.split()),
        )

    return build


@pytest.fixture
def km(blank, at):
    """A driver's trip, which must be as long as its drawing."""

    def measure(a, b):
        trip_m = blank.drivers.register(at(*a), at(*b), driver_id="d").trip_m
        assert drawn(blank, at(*a), at(*b)).length_m == trip_m
        return round(trip_m / 1000, 2)

    return measure


CROSS = {"south": ((3, 4), (3, 5)), "west": ((3, 5), (2, 5)), "north": ((3, 5), (3, 7)), "east": ((3, 5), (6, 5))}
SOUTH, WEST, CENTRE = (3, 4.5), (2.5, 5), (3, 5)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, 1),
        ({"no": ["south west"]}, 5),
        ({"no": ["south west", "north -north"], "only": ["-north east"]}, 7),
        ({"only": ["south east"]}, 7),
        ({"only": ["south east", "south north"]}, 5),
        ({"no": ["south west", "south north -north west"]}, 7),
    ],
)
def test_a_car_turns_round_at_the_nearest_dead_end_that_the_rules_leave(blank, streets, km, rules, expected):
    load(blank, streets(CROSS, **rules))
    assert (km(SOUTH, WEST), km(WEST, SOUTH)) == (expected, 1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_car_that_starts_or_stops_exactly_on_a_junction_makes_no_turn_there(blank, streets, km, order):
    named = dict(list(CROSS.items())[::order])
    load(blank, streets(named, only=["south north", "-west south", "-west north", "-east north"]))
    assert (km(SOUTH, CENTRE), km(CENTRE, WEST), km(CENTRE, CENTRE), km(WEST, CENTRE)) == (0.5, 0.5, 0, 0.5)


def test_no_car_turns_round_where_a_road_merely_goes_on(blank, streets, km):
    longer = CROSS | {"further": ((3, 7), (3, 7.5))}
    load(blank, streets(longer, no=["south west"]))
    assert km(SOUTH, WEST) == 6
    load(blank, streets(longer | {"side": ((3, 7), (4, 7))}, no=["south west"]))
    assert km(SOUTH, WEST) == 5


def test_a_restriction_via_a_way_binds_only_those_who_came_by_its_first_road(blank, streets, km):
    named = CROSS | {"up": ((6, 5), (6, 6)), "down": ((6, 5), (6, 4))}
    load(blank, streets(named, no=["south east up"]))
    assert (km(SOUTH, (5, 5)), km((5, 5), (6, 5.5)), km(WEST, (6, 5.5)), km(SOUTH, (6, 5.5))) == (2.5, 1.5, 4, 6)
    load(blank, streets(named, only=["south east up"]))
    assert (km(SOUTH, (5, 5)), km(SOUTH, (6, 4.5)), km(SOUTH, WEST)) == (2.5, 6, 9)


def test_a_restriction_holds_when_each_direction_is_a_row(blank, streets, km):
    there = {name: (a, b, 36, 0) for name, (a, b) in CROSS.items()}
    back = {f"{name}_back": (b, a, 36, 0) for name, (a, b) in CROSS.items()}
    network = load(blank, streets(back | there, no=["south west", "south -west"])).network
    assert (network.edges, network.restrictions, network.restrictions_passed_over) == (4, 1, 1)
    assert (km(SOUTH, WEST), km(WEST, SOUTH)) == (5, 1)


def test_a_restriction_onto_a_dropped_road_is_passed_over(blank, streets, km):
    network = load(blank, streets(CROSS | {"east": ((3, 5), (6, 5), 36, 0)}, only=["south east"])).network
    assert (network.restrictions, network.restrictions_passed_over, km(SOUTH, WEST)) == (0, 1, 1)


def test_a_road_that_no_lawful_turn_enters_is_dropped(blank, streets):
    network = load(blank, streets(CROSS, no=["south west", "-north west", "-east west"])).network
    assert (network.edges, network.dropped) == (3, {"edges cut off by turn restrictions": 1})


def test_a_barrier_is_reached_from_both_sides_and_passed_from_neither(blank, streets, km):
    corners = [(2, 5), (3, 5), (4, 5), (4, 6), (2, 6), (2, 5)]
    named = {str(number): pair for number, pair in enumerate(pairwise(corners))} | {"far": ((8, 8), (9, 8))}
    network = load(blank, streets(named, barriers=[(3, 5), (8, 8)])).network
    assert (network.barriers, network.barriers_passed_over) == (1, 1)
    assert (km((2.9, 5), (3.1, 5)), km((3.1, 5), (2.9, 5))) == (5.8, 5.8)
    assert sorted((km((2.9, 5), (3, 5)), km((3.1, 5), (3, 5)))) == [0.1, 5.9]


def test_a_rider_is_picked_up_only_where_a_car_may_stop(blank, blank_url, streets, at):
    load(blank, streets(CROSS, no_stopping="east"))
    blank.drivers.register(at(5, 5), at(3, 7), driver_id="d")
    match = ask(blank, at(3.3, 5.1), at(3, 6))
    route = blank.route(match, "d")
    assert match.offers[0].pickup_m == route.pickup.length_m == pytest.approx(2100, abs=2)
    with pytest.raises(OffRoadError, match="from the nearest road where a car may stop"):
        ask(blank, at(5, 5), at(3, 6))
    with psycopg.connect(blank_url) as db:
        assert db.execute("SELECT sharek.is_on_road(ST_Point(%s, %s))", at(5, 5)).fetchone() == (False,)


def test_a_network_without_any_stopping_says_so(blank, streets, at):
    load(blank, streets(CROSS, no_stopping=" ".join(CROSS)))
    with pytest.raises(OffRoadError, match="no road where a car may stop"):
        ask(blank, at(*SOUTH), at(*WEST))


def test_a_leg_can_follow_the_fastest_roads_through_its_stops(blank, streets, at):
    slow = {"in": ((1, 5), (2, 5)), "lane": ((2, 5), (6, 5), 5, 5), "out": ((6, 5), (7, 5))}
    load(blank, streets(slow | {"up": ((2, 5), (2, 8), 90, 90), "down": ((2, 8), (6, 5), 90, 90)}))
    points = at(1.5, 5), at(7, 5), at(6.5, 5)
    lengths = [drawn(blank, *points, fastest=fastest).length_m for fastest in (False, True)]
    assert lengths == pytest.approx([6000, 10_000], abs=10)


def test_what_turning_round_at_a_pickup_saves_may_be_spent_on_its_drop_off(blank, streets, at):
    """The booked rider is up a street that the car may not turn into, so it would turn round 2 km further on."""
    named = {"main": ((0, 5), (1, 5)), "on": ((1, 5), (3, 5)), "up": ((1, 5), (1, 8)), "side": ((1, 8), (2, 8))}
    load(blank, streets(named, no=["main up"]))
    blank.drivers.register(at(0, 5), at(1, 8), driver_id="d")
    book(blank, at(1, 6), at(1, 7), max_delay=timedelta(0), max_wait=timedelta(hours=1))
    (offer,) = ask(blank, at(1.1, 5), at(2, 8), max_delay=timedelta(hours=1), max_price=4.1).offers
    assert (offer.detour_m, offer.shared_with) == (0, 1)
