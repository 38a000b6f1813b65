"""The sources of distances, and what pgRouting is given and trusted with."""

import random
from collections import defaultdict
from datetime import timedelta

import numpy as np
import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharek import OfferUnavailableError, Sharek
from sharek.matching.legs import NONE, Fan, Position
from sharek.matching.legs.database import DatabaseSource
from sharek.matching.rough import rough
from sharek.network.city import generated_city
from tests.support.brute_force import BruteForce, random_points
from tests.support.networks import grid, load, networks, points_on
from tests.support.rides import MINUTE, ask, book, offered

# pgRouting's own function, under one that notes each graph and adds `surplus` to each cost.
WATCH_PGROUTING = """
    CREATE TABLE surplus AS SELECT 0 AS cost;
    CREATE TABLE arc (source bigint, target bigint, cost float8);
    ALTER FUNCTION pgr_dijkstraCost(text, bigint, anyarray, boolean) RENAME TO real_dijkstra_cost;
    CREATE FUNCTION pgr_dijkstraCost(graph text, start bigint, ends integer[])
    RETURNS TABLE (end_vid bigint, agg_cost float8) LANGUAGE plpgsql AS $$
    BEGIN
        EXECUTE format('INSERT INTO arc SELECT source, target, cost FROM (%s) AS graph', graph);
        RETURN QUERY SELECT found.end_vid, found.agg_cost + cost
        FROM real_dijkstra_cost(graph, start, ends) AS found, surplus;
    END $$
"""


@pytest.fixture
def watched(blank, blank_url):
    with psycopg.connect(blank_url, autocommit=True) as db:
        db.execute(WATCH_PGROUTING)
        yield db


def snapped(db, points):
    query = "SELECT edge_id, offset_cm, xy[0], xy[1] FROM sharek._snap(sharek._network(), %s, %s)"
    rows = [db.execute(query, [*point]).fetchone() for point in points]
    return [Position(edge, offset, complex(x, y)) for edge, offset, x, y in rows]


def fan_of(centre, others, budgets, is_leaving=True, is_timed=False):
    edges, offsets = np.array([other[:2] for other in others]).T
    return Fan(centre, is_leaving, is_timed, edges, offsets, np.broadcast_to(budgets, len(others)))


def measure(service, fans):
    with service._database.transaction(snapshot=True) as session:
        network_id = session.execute(b"SELECT id::text FROM sharek.network")[0][0]
        return [costs.tolist() for costs in service._matcher.source.measure(session, network_id, fans)]


@given(networks(rules=True), st.sampled_from([None, None, 40]), st.randoms(use_true_random=False), st.data())
def test_legs_equal_a_search_over_turns_up_to_their_budgets(blank, blank_url, connect, roads, speed_kmh, chance, data):
    network = load(blank, roads, speed_kmh).network
    with psycopg.connect(blank_url, autocommit=True) as db, connect(blank_url) as service:
        truth, points = BruteForce(db), data.draw(st.permutations(points_on(db).elements))[:10]
        positions, fans, expected = snapped(db, points), [], []
        for point, centre in zip(points[:4], positions, strict=False):
            for is_leaving in True, False:
                is_timed = network.speed_kmh is None and chance.random() < 0.5
                cost = truth.time_ms if is_timed else truth.length_cm
                costs = np.array([cost(point, other) if is_leaving else cost(other, point) for other in points], int)
                budgets = np.minimum(costs - [chance.choice([0, 0, 1, -1]) for _ in costs], chance.choice(costs))
                fans.append(fan_of(centre, positions, budgets, is_leaving, is_timed))
                expected.append(np.where(costs <= budgets, costs, NONE).tolist())
        assert measure(service, fans) == expected


def test_pgrouting_gets_every_shared_hub_within_the_budget(blank, watched):
    load(blank, generated_city(), 40)
    centre, *others = snapped(watched, random_points(blank, 9, random.Random(1)))
    budget = 900_000

    def label(kind, position):
        query = "SELECT hub, cost FROM sharek._hubs(%s, %s, %s)"
        return dict(watched.execute(query, [kind, *position[:2]]).fetchall())

    leaving, shared = label(1, centre), {}
    for leg, other in enumerate(others, 1):
        sums = [leaving[hub] + cost for hub, cost in label(2, other).items() if hub in leaving]
        shared[leg] = sorted(cost for cost in sums if cost <= budget)
    assert sum(len(set(sums)) > 3 for sums in shared.values()) > 3

    assert measure(blank, [fan_of(centre, others, budget)]) == [[min(sums, default=NONE) for sums in shared.values()]]
    given = defaultdict(list)
    ways = "SELECT b.target, a.cost + b.cost FROM arc AS a JOIN arc AS b ON a.source = 0 AND b.source = a.target"
    for leg, cost in watched.execute(f"{ways} ORDER BY 2"):
        given[leg].append(cost)
    assert {leg: given[leg] for leg in shared} == shared


def test_a_place_that_many_go_to_is_sought_once_and_each_keeps_its_budget(blank, watched, at):
    load(blank, grid(8, at), 36)
    centre, work, home = snapped(watched, [at(0, 0.5), at(0, 3.5), at(0, 1.5)])
    fan = fan_of(centre, [work, home, work, work, work], [299_000, 100_500, 301_000, NONE, 900_000])
    assert np.allclose(measure(blank, [fan]), [[NONE, 100_000, 300_000, NONE, 300_000]], rtol=1e-4)
    assert watched.execute("SELECT count(DISTINCT target) FROM arc WHERE target > 0").fetchone() == (2,)


@pytest.mark.parametrize("distances", ["database", "roads"])
def test_offers_insertions_and_bookings_rest_on_pgroutings_costs(blank, blank_url, watched, at, distances):
    load(blank, grid(8, at), 36)
    blank.drivers.register(at(0, 0), at(7, 0), driver_id="d")
    with Sharek.connect(blank_url, distances=distances) as service:

        def offers(surplus_cm):
            watched.execute("UPDATE surplus SET cost = %s", [surplus_cm])
            return offered(ask(service, at(2, 0), at(3, 0), max_delay=MINUTE))

        assert (offers(10_000), offers(0)) == ([("d", 210, 1.2)], [("d", 200, 1)])
        book(service, at(1, 0), at(6, 0), max_delay=MINUTE)
        assert (offers(10_000), offers(0)) == ([("d", 210, 1.2)], [("d", 200, 1)])

        match = ask(service, at(2, 0), at(3, 0), max_delay=MINUTE, max_wait=timedelta(seconds=200))
        watched.execute("UPDATE surplus SET cost = 100")
        with pytest.raises(OfferUnavailableError, match="longest wait"):
            service.bookings.create(match.id, "d")


def test_roads_reads_no_label_and_only_the_edges_within_the_budget(blank, blank_url, watched, at):
    load(blank, grid(11, at), 36)
    centre, near, far = snapped(watched, [at(5, 5.5), at(5.5, 5), at(9, 9)])
    watched.execute("DELETE FROM sharek._label")
    with Sharek.connect(blank_url, distances="roads") as service:
        assert measure(service, [fan_of(centre, [near, far], 100_000)]) == [[100_000, NONE]]
    assert watched.execute("SELECT count(*) FROM arc WHERE least(source, target) >= 0").fetchone() == (4,)  # of 220


def before_the_first_legs(monkeypatch, change):
    measure, changes = DatabaseSource.measure, [change]

    def after_the_change(*arguments):
        while changes:
            changes.pop()()
        return measure(*arguments)

    monkeypatch.setattr(DatabaseSource, "measure", after_the_change)


def test_in_read_committed_an_offer_is_of_the_position_that_was_measured(service, sharek_url, at, monkeypatch):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    before_the_first_legs(monkeypatch, lambda: service.drivers.move("d", at(1, 5)))
    with psycopg.connect(sharek_url) as caller:
        (offer,) = ask(service.within(caller), at(2, 5), at(5, 5)).offers
    assert (offer.driver_location, offer.pickup_m, offer.driver_trip_m) == (rough(at(0, 5)), 2000, 9000)


def test_in_read_committed_a_match_starts_again_on_a_new_network(blank, blank_url, at, monkeypatch):
    load(blank, grid(4, at), 36)
    blank.drivers.register(at(0, 0), at(3, 0), driver_id="d")
    before_the_first_legs(monkeypatch, lambda: load(blank, grid(7, lambda x, y: at(x / 2, y / 2)), 72))
    with psycopg.connect(blank_url) as caller:
        assert offered(ask(blank.within(caller), at(1, 0), at(3, 0))) == [("d", 50, 2)]
