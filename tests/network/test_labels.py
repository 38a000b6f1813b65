import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sharek import InvalidInputError, limits
from sharek.network.graph import build_graph
from sharek.network.kernel import VERTEX
from sharek.network.labels import build_labels
from sharek.network.networks import quietly
from tests.support.networks import grid, networks, roads_of


def as_dicts(lists):
    return [{entry & VERTEX: entry >> 32 for entry in row[1 : row[0] + 1].tolist()} for row in lists]


def assert_labels_equal_dijkstra(graph):
    for timed in {False, graph.times_ms is not None}:
        labels = build_labels(graph, timed=timed, progress=quietly)
        first, head, cost = graph.arcs(timed=timed)[0]
        expected = dijkstra(csr_array((cost + 1e-6, head, first), (graph.turns.nodes,) * 2)).round()
        found = [
            [min((up[hub] + down[hub] for hub in up.keys() & down.keys()), default=np.inf) for down in downs]
            for downs in [as_dicts(labels.reaching)]
            for up in as_dicts(labels.leaving)
        ]
        assert np.array_equal(found, expected)


@settings(max_examples=300)
@given(networks() | networks(rules=True))
def test_labels_equal_dijkstra(roads):
    assert_labels_equal_dijkstra(build_graph(roads))


def test_labels_equal_dijkstra_on_a_grid_full_of_ties():
    assert_labels_equal_dijkstra(build_graph(grid(15, lambda east, north: (east / 1000, north / 1000))))


def test_islands_and_dead_ends_are_dropped_and_counted():
    def edge(a, b, back=40):
        return a, b, [(a / 100, 0), (b / 100, 0)], 40, back

    graph = build_graph(roads_of([edge(1, 2), edge(2, 3, 0), edge(3, 2, 0), edge(3, 4, 0), edge(7, 8)]))
    assert (len(graph.roads), graph.vertices, graph.length_cm.tolist()) == (2, 3, [111_319, 111_319])
    assert graph.roads.dropped == {"edges merged into an identical one": 1, "edges on islands or one-way dead ends": 2}


@pytest.mark.parametrize(
    ("line", "back", "words"),
    [
        ([(179.99, 0), (-179.99, 0)], 40, "antimeridian"),
        ([(0, 86), (1, 86)], 40, "within 85° of the equator"),
        ([(0, 0), (30, 0)], 40, "the limit is 2,000 km"),
        ([(0, 0), (3, 0)], 40, "over 300 km"),
        ([(0, 0), (np.nan, 0)], 40, "WGS 84"),
        ([(0, 0), (0.1, 0)], 0, "no road that a car can both enter and leave"),
    ],
)
def test_a_network_that_cannot_be_exact_is_refused(line, back, words):
    with pytest.raises(InvalidInputError, match=words):
        build_graph(roads_of([(1, 2, line, 40, back)]))


@pytest.mark.parametrize("limit", ["MAX_VERTICES", "MAX_EDGES", "MAX_MEAN_HUBS"])
def test_a_network_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InvalidInputError, match="limit"):
        build_labels(build_graph(grid(6, lambda e, n: (e / 1000, n / 1000))), timed=False, progress=quietly)
