"""The kernels give the integers that SQL gives."""

import random
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psycopg
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from sharek import InvalidInputError, Sharek
from sharek.matching.labels import kernels, label_file
from sharek.matching.labels.keeper import LabelKeeper
from sharek.matching.legs import Fan, Position
from tests.support.networks import grid, load, networks

ANY = 2**40


class Place:
    """A database, and the keeper of its labels."""

    def __init__(self, service, db, keeper):
        self.service, self.db, self.keeper = service, db, keeper

    def load(self, roads, speed_kmh=None):
        load(self.service, roads, speed_kmh)
        return self.keeper.wait()

    def positions(self, rng, edges):
        """Both ends of some edges, a centimetre from those, and anywhere between."""
        rows = self.db.execute("SELECT edge_id, length_cm FROM sharek._label WHERE kind = 1 ORDER BY 1").fetchall()
        return [
            (edge, offset)
            for edge, length in rng.sample(rows, min(edges, len(rows)))
            for offset in (0, length, rng.choice([1, length - 1]) if length else 0, rng.randint(0, length))
        ]

    def costs(self, timed, positions):
        """SQL's cost from each position to each, or -1."""
        rows = self.db.execute(
            "WITH p AS (SELECT * FROM unnest(%s::int[], %s::int[]) WITH ORDINALITY AS p (edge, cm, n)) "
            "SELECT coalesce(sharek._cost(%s, a.edge, a.cm, b.edge, b.cm), -1) FROM p AS a, p AS b ORDER BY a.n, b.n",
            [*map(list, zip(*positions, strict=True)), timed],
        )
        return np.array(rows.fetchall()).reshape(len(positions), -1)


@pytest.fixture(scope="module")
def place(sharek_new_database, tmp_path_factory):
    url = sharek_new_database()
    with (
        Sharek.connect(url) as service,
        psycopg.connect(url, autocommit=True) as db,
        closing(LabelKeeper(service._database, tmp_path_factory.mktemp("labels"))) as keeper,
    ):
        yield Place(service, db, keeper)


def costs_of(labels, kind, rider, edges, offsets, budgets):
    """`kind` is that of the others' labels."""
    columns = np.broadcast_arrays(edges, offsets, budgets)
    return labels.costs(Fan(Position(*rider, 0j), kind in (2, 4), kind in (3, 4), *columns))


def town(size):
    return grid(size, lambda east, north: (east / 1000, north / 900))


def assert_agrees_with_sql(place, labels, positions, rng):
    edges, offsets = zip(*positions, strict=True)
    for (leaving,) in place.db.execute("SELECT DISTINCT kind FROM sharek._label WHERE kind IN (1, 3) ORDER BY 1"):
        timed = leaving == 3
        expected = place.costs(timed, positions)
        for n, rider in enumerate(positions):
            for kind, costs in ((leaving, expected[:, n]), (leaving + 1, expected[n])):
                mixed = [rng.choice([-1, 0, cost - 1, cost, cost + 1, cost // 2]) for cost in costs.tolist()]
                for budgets in (ANY, rng.choice(costs), costs, costs - 1, mixed):
                    within = np.where(costs <= budgets, costs, -1)
                    assert costs_of(labels, kind, rider, edges, offsets, budgets).tolist() == within.tolist()


@given(networks(rules=True), st.sampled_from([None, None, 30]), st.integers(0, 999))
def test_costs_equal_those_of_sql(place, roads, speed_kmh, seed):
    try:
        labels = place.load(roads, speed_kmh)
    except InvalidInputError:
        reject()
    rng = random.Random(seed)
    assert_agrees_with_sql(place, labels, place.positions(rng, 5), rng)


@pytest.mark.parametrize("one_way_share", [0, 0.3])
def test_costs_equal_those_of_sql_in_a_file_of_many_blocks(place, monkeypatch, one_way_share):
    monkeypatch.setattr(label_file, "_BLOCK_EDGES", 7)
    roads, rng = town(12), random.Random(1)
    roads.backward[:] = [rng.random() >= one_way_share for _ in roads.backward]
    roads.forward_kmh[:] = [rng.choice([20, 50, 90]) for _ in roads.forward]
    assert_agrees_with_sql(place, place.load(roads), place.positions(rng, 8), rng)


def test_there_is_no_cost_where_sql_finds_no_route(place):
    load(place.service, town(4))
    place.db.execute("UPDATE sharek._label SET hubs = '{}', near = '{}', skew = '{}' WHERE edge_id % 3 = 0")
    place.db.execute("DELETE FROM sharek._label WHERE edge_id = 4")
    rng = random.Random(2)
    positions = [*place.positions(rng, 6), (4, 0), (3, 5), (3, 9), (-1, 0), (10**6, 0)]
    assert (place.costs(False, positions) == -1).sum() > 100
    assert_agrees_with_sql(place, place.keeper.wait(), positions, rng)


def test_a_row_without_length_is_a_position_too(place):
    load(place.service, town(3))
    place.db.execute("UPDATE sharek._label SET length_cm = 0, source_side = 0, target_side = 0 WHERE edge_id < 3")
    rng = random.Random(4)
    assert_agrees_with_sql(place, place.keeper.wait(), place.positions(rng, 12), rng)


def test_an_offset_beyond_its_edge_has_no_cost(place):
    labels = place.load(town(3), 30)
    assert costs_of(labels, 1, (0, 0), [1, 1], [-1, 10**9], ANY).tolist() == [-1, -1]
    assert costs_of(labels, 1, (0, 0), [], [], []).tolist() == []


def test_no_type_of_argument_makes_a_match_wait_for_the_compiler(place):
    labels = place.load(town(3))
    compiled = len(kernels.one_to_many.signatures)
    column = np.frombuffer(np.arange(6, dtype=">i4").tobytes(), ">i4")[::2]
    rider = (np.int32(1), np.int16(5))
    expected = place.costs(False, [(1, 5), (0, 0), (2, 2), (4, 4)])[1:, 0].tolist()
    assert costs_of(labels, 1, rider, column, column, ANY).tolist() == expected
    assert len(kernels.one_to_many.signatures) == compiled


def test_threads_get_the_answers_that_one_thread_gets(place):
    labels = place.load(town(12))
    positions = place.positions(random.Random(3), 50)
    edges, offsets = np.array(positions * 50).T

    def measure(rider):
        return costs_of(labels, 1, rider, edges, offsets, ANY)

    with ThreadPoolExecutor(8) as threads:
        assert np.array_equal(list(threads.map(measure, positions)), list(map(measure, positions)))


def test_a_call_allocates_nothing_by_hub(place):
    labels = place.load(town(35), 30)
    tracemalloc.start()
    try:
        labels.costs(Fan(Position(0, 0, 0j), False, False, [900], [0], [ANY]))
        assert tracemalloc.get_traced_memory()[1] < 35 * 35 * 4
    finally:
        tracemalloc.stop()


def test_a_keeper_that_is_not_asked_loads_no_numba():
    program = "import sys, sharek.matching.labels.keeper as k; k.LabelKeeper(None); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_a_block_of_labels_is_read_without_a_scan_of_them_all(place):
    """The table has no statistics, so the planner takes a long list of edges for most of it."""
    place.load(grid(30, lambda east, north: (east / 1000, north / 1000)))
    scanned = "SELECT seq_tup_read FROM pg_stat_xact_user_tables WHERE relname = '_label'"
    with place.db.transaction(), place.service.within(place.db)._database.transaction() as session:
        before = place.db.execute(scanned).fetchone()
        heads, _ = label_file.read_labels(session, range(1024))
        assert (heads["size"].all(), place.db.execute(scanned).fetchone()) == (True, before)
