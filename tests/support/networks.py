"""Networks for tests: drawn by Hypothesis, or written out by hand."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from sharek import InvalidInputError, Point
from sharek.network.graph import build_graph
from sharek.network.networks import quietly
from sharek.network.roads import Restriction, Roads
from sharek.network.store import replace_network
from sharek.network.swap import Safeguards


def roads_of(edges, name="a test network"):
    """Each edge is (source, target, points, forward km/h, backward km/h). A speed of 0 closes its direction."""
    source, target, lines, forward, backward = zip(*edges, strict=True)
    forward, backward = np.array(forward, float), np.array(backward, float)
    return Roads(
        name=name,
        source=np.array(source),
        target=np.array(target),
        forward=forward > 0,
        backward=backward > 0,
        forward_kmh=forward,
        backward_kmh=backward,
        points=np.array([point for line in lines for point in line], float),
        starts=np.cumsum([0, *map(len, lines)]),
    )


def grid(size, place, kmh=36):
    """`place(east, north)` is where a corner is."""
    corners = [(east, north) for east in range(size) for north in range(size)]
    pairs = [((e, n), end) for e, n in corners for end in ((e + 1, n), (e, n + 1)) if max(end) < size]
    return roads_of([(a[0] * size + a[1], b[0] * size + b[1], [place(*a), place(*b)], kmh, kmh) for a, b in pairs])


def bypass(place):
    """From (0, 5) to (9, 5) it is 9 km and 900 s straight, or 11 km and 440 s by way of (0, 6) and (9, 6)."""
    ends = place(0, 5), place(9, 5)
    return roads_of([(0, 1, ends, 36, 36), (0, 1, [ends[0], place(0, 6), place(9, 6), ends[1]], 90, 90)])


def load(service, roads, speed_kmh=None, max_loss=1):
    return replace_network(service._database, roads, speed_kmh, quietly, safeguards=Safeguards(max_loss))


@st.composite
def networks(draw, rules=False):
    """Small directed networks on a lattice, which makes ties common.

    They have loops, parallel and zero-length edges, islands, bends, edges that miss their vertex, and speeds
    by which the nearest driver is not the soonest. With `rules`, most have restrictions, and some have barriers
    and roads without stopping.
    """
    lon, lat = draw(st.sampled_from([(10, 0), (-122.4, 37.7), (25, 78), (179.7, -45)]))
    step = draw(st.sampled_from([0.0002, 0.004, 0.012]))

    def place(cell):
        return (lon + cell[0] * step / math.cos(math.radians(lat)), lat + cell[1] * step)

    cell = st.tuples(st.integers(0, 4), st.integers(0, 4))
    cells = [(0, 0), (1, 0), *draw(st.lists(cell, min_size=1, max_size=9))]
    vertex = st.integers(0, len(cells) - 1)
    ring = draw(st.integers(max(2, len(cells) - 2), len(cells)))
    pairs = [(n, (n + 1) % ring) for n in range(ring)] + draw(st.lists(st.tuples(vertex, vertex), max_size=12))
    speeds = st.sampled_from(draw(st.sampled_from([[40], [36], [5, 30, 130], [47.3, 50]])))
    miss = draw(st.sampled_from([0, 0, 0.01]))
    edges = []
    for number, (a, b) in enumerate(pairs):
        start = (cells[a][0] + miss * (number % 2), cells[a][1])
        line = [place(start), *map(place, draw(st.lists(cell, max_size=1))), place(cells[b])]
        edges.append((2**60 + a, 2**60 + b, line, draw(speeds), draw(speeds) * draw(st.booleans())))
    roads = roads_of(edges)
    is_flipped = np.array(draw(st.lists(st.booleans(), min_size=len(edges), max_size=len(edges))))
    swapped = {
        one: np.where(is_flipped, getattr(roads, other), getattr(roads, one))
        for pair in (("source", "target"), ("forward", "backward"), ("forward_kmh", "backward_kmh"))
        for one, other in (pair, pair[::-1])
    }
    roads = replace(roads.redrawn(is_flipped), **swapped)
    return draw(_with_rules(roads)) if rules else roads


@st.composite
def _with_rules(draw, roads):
    """Restrictions are short walks, so they overlap, turn round, and run over loops and twins."""
    edges = range(len(roads))
    ends = {edge: (roads.source[edge], roads.target[edge]) for edge in edges if roads.forward[edge]}
    ends |= {~edge: (roads.target[edge], roads.source[edge]) for edge in edges if roads.backward[edge]}
    restrictions = []
    for _ in range(draw(st.sampled_from([4, 8, 2, 14, 0]))):
        path = [draw(st.sampled_from(list(ends)))]
        for _ in range(draw(st.sampled_from([1, 1, 2, 3]))):
            if onward := [step for step in ends if ends[step][0] == ends[path[-1]][1]]:
                path.append(draw(st.sampled_from(onward)))
        restrictions.append(Restriction(draw(st.sampled_from(["no", "no", "only"])), tuple(path)))
    ruled = replace(
        roads,
        restrictions=tuple(restrictions),
        barriers=np.array(draw(st.lists(st.sampled_from(roads.source.tolist()), max_size=1)), np.int64),
        no_stopping=np.isin(edges, draw(st.lists(st.sampled_from(edges), max_size=3))),
    )
    try:
        graph = build_graph(ruled)
    except InvalidInputError:
        return roads
    return ruled if graph.length_cm[~graph.roads.no_stopping].any() else roads


def points_on(connection):
    """Points on the stored edges: on vertices, at round shares, and anywhere."""
    shares = [0.0, 0.25, 0.5, 0.6180339, 1.0]
    rows = connection.execute(
        "SELECT ST_X(p), ST_Y(p) FROM sharek.edge, unnest(%s::float8[]) AS s, ST_LineInterpolatePoint(geom, s) AS p "
        "WHERE length_cm > 0 ORDER BY id, s",
        [shares],
    )
    return st.sampled_from([Point(*row) for row in rows])
