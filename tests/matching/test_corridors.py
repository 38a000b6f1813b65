"""A driver's corridor lets the spatial index pass over it, and must never hide an offer."""

import math

from hypothesis import given
from hypothesis import strategies as st

from tests.support.networks import load, roads_of
from tests.support.rides import ask, offered

METRES = st.integers(-50_000, 50_000)
PLACES = st.tuples(METRES, METRES)


@given(PLACES, PLACES, PLACES, st.sampled_from([0, 0.001, 0.1, 0.5, 1]))
def test_a_detour_strays_from_the_corridor_by_no_more_than_its_length(db, start, via, end, share):
    whole_m = math.dist(start, via) + math.dist(via, end)
    detour_m = share * (whole_m - math.dist(start, end))
    query = (
        "SELECT sharek._corridor(point(%s, %s), point(%s, %s), %s, 0.001) "
        "&& sharek._around(point(%s, %s), %s::float8, %s::float8)"
    )
    assert db.execute(query, [*start, *end, whole_m - detour_m, *via, detour_m, detour_m]).fetchone() == (True,)


def test_a_driver_who_leaves_is_fetched_only_if_the_price_pays_for_the_way_back(service, at):
    service.drivers.register(at(5, 5), at(10, 5), driver_id="leaving")
    assert ask(service, at(3, 5), at(2, 5), max_price=2).work.phase_1_kept == 0
    assert offered(ask(service, at(3, 5), at(2, 5), max_price=7)) == [("leaving", 200, 7)]


def test_the_corridor_follows_a_short_move_that_makes_the_trip_long(blank, at):
    corners = [at(0, 5), at(0.2, 5), at(9, 5), at(9, 6), at(0, 6)]
    load(blank, roads_of([(n, (n + 1) % 5, [corners[n], corners[(n + 1) % 5]], 36, 0) for n in range(5)]))
    blank.drivers.register(at(0.1, 5), at(0.2, 5), driver_id="overshot")
    blank.drivers.move("overshot", at(0.3, 5))
    assert offered(ask(blank, at(5, 5), at(6, 5), max_price=1)) == [("overshot", 470, 1)]
