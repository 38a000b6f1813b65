import pytest

from benchmarks.million import joined_copies
from benchmarks.workload import roads_of
from sharek.network.usable import usable_roads, vertex_count


@pytest.mark.parametrize("count", [1, 2])
def test_copies_of_a_city_are_joined_by_three_roads_each(count):
    one, all_ = usable_roads(roads_of([])), joined_copies([], count)
    edges = count * len(one.source) + 3 * (count - 1)
    assert (vertex_count(all_), len(all_.source), all_.signals.shape) == (count * vertex_count(one), edges, (edges, 2))
