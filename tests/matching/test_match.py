import math
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import pytest
import shapely

from sharek import InvalidInputError, NoNetworkError, OffRoadError, SetupError, Sharek
from tests.support.networks import load, roads_of
from tests.support.rides import MINUTE, ask, offered


@pytest.fixture
def fleet(service, at):
    """For a rider from (2, 5) to (5, 5): one soon, one cheap, one beaten by both, and one far away."""
    service.drivers.register(at(2, 6), at(5, 6), driver_id="soon")
    service.drivers.register(at(0, 5), at(9, 5), driver_id="cheap")
    service.drivers.register(at(2, 2), at(5, 4), driver_id="beaten")
    service.drivers.register(at(10, 10), at(0, 0), driver_id="far")
    return lambda **limits: ask(service, at(2, 5), at(5, 5), **limits)


def test_the_offers_are_those_that_nobody_beats(fleet):
    match = fleet()
    assert offered(match) == [("soon", 100, 5), ("cheap", 200, 3)]
    soon = match.offers[0]
    assert (soon.pickup_m, soon.rider_trip_m, soon.return_m, soon.driver_trip_m) == (1000, 3000, 1000, 3000)
    assert (str(soon.price), soon.detour_m, match.currency, match.reason) == ("5.00", 2000, "USD", None)


def test_exact_ties_are_all_offered_by_id(service, at):
    for name in ("b", "a", "é", "Z"):
        service.drivers.register(at(1, 5), at(9, 5), driver_id=name)
    assert [offer.driver_id for offer in ask(service, at(2, 5), at(5, 5)).offers] == ["Z", "a", "b", "é"]


def test_limits_are_inclusive(fleet):
    assert offered(fleet(max_wait=timedelta(seconds=100), max_price=5)) == [("soon", 100, 5)]
    assert fleet(max_wait=timedelta(seconds=99.9999), max_price=5).reason == "max_wait"
    assert fleet(max_wait=timedelta(seconds=100), max_price=Decimal("4.999")).reason == "max_price"
    assert offered(fleet(max_arrival=timedelta(seconds=400))) == [("soon", 100, 5)]


def test_a_driver_who_has_passed_the_rider_on_a_one_way_street_goes_round(blank, at):
    corners = [at(0, 5), at(1, 5), at(1, 6), at(0, 6)]
    load(blank, roads_of([(n, (n + 1) % 4, [corners[n], corners[(n + 1) % 4]], 36, 0) for n in range(4)]))
    blank.drivers.register(at(0.6, 5), at(1, 6), driver_id="past")
    assert offered(ask(blank, at(0.5, 5), at(1, 6))) == [("past", 390, 5.5)]
    assert offered(ask(blank, at(0.7, 5), at(1, 6))) == [("past", 10, 1.3)]


def test_the_wait_follows_the_fastest_road_and_the_price_the_shortest(blank, at):
    a, b, c = at(0, 5), at(1, 5), at(2, 5)
    motorway = [a, at(0, 6), at(1, 6), b]
    load(blank, roads_of([(0, 1, [a, b], 6, 6), (0, 1, motorway, 108, 108), (1, 2, [b, c], 36, 36)]))
    blank.drivers.register(a, c, driver_id="d")
    assert offered(ask(blank, b, c)) == [("d", pytest.approx(100, abs=0.01), 1)]


def test_an_unusable_driver_never_hides_a_usable_one(service, at):
    service.drivers.register(at(2, 5), at(9, 5), driver_id="full", seats=1)
    service.drivers.register(at(2, 5), at(9, 5), driver_id="me")
    service.drivers.register(at(2, 5), at(9, 5), driver_id='a "blocked", {one}\\')
    service.drivers.register(at(2, 6), at(5, 6), driver_id="unwilling", max_detour_m=1999)
    service.drivers.register(at(2, 7), at(5, 7), driver_id="usable", max_detour_m=4000)
    match = ask(service, at(2, 5), at(5, 5), party_size=2, rider_id="me", exclude=['a "blocked", {one}\\'])
    assert offered(match) == [("usable", 200, 7)]


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"max_wait": MINUTE}, "max_wait"),
        ({"max_price": 2}, "max_price"),
        ({"max_price": 4}, "max_price"),
        ({"max_arrival": 4 * MINUTE}, "max_arrival"),
        ({"max_arrival": 6 * MINUTE}, "max_arrival"),
        ({"party_size": 4}, "party_size"),
        ({"rider_id": "d"}, "excluded"),
        ({}, "max_detour"),
    ],
)
def test_no_offer_names_the_limit_in_the_way(service, at, limits, reason):
    assert ask(service, at(2, 5), at(5, 5)).reason == "no_drivers"
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d", max_detour_m=100)
    assert ask(service, at(2, 5), at(5, 5), **limits).reason == reason


def test_an_explanation_accounts_for_every_driver(service, at, fleet):
    service.drivers.register(at(2, 4), at(0, 0), driver_id="wrong way")
    explanation = fleet(max_price=8, explain=True).explanation
    assert [(phase.drivers_in, phase.drivers_out) for phase in explanation.phases] == [(5, 4), (4, 3), (3, 2)]
    assert {driver: fate for driver, (_, fate) in explanation.fates.items()} == {
        "far": "phase_1",
        "wrong way": "phase_2",
        "beaten": "phase_3",
        "soon": "offered",
        "cheap": "offered",
    }
    assert explanation.cases == (0, 1, 0, 2)
    assert explanation.radius_m == pytest.approx(6000, abs=1)


def test_prices_follow_the_currency(service, fleet):
    service.settings.update(currency="jpy", price_per_km="100.5")
    match = fleet(max_price=1000)
    assert ([str(offer.price) for offer in match.offers], match.currency) == (["503", "302"], "JPY")


def test_shapely_points_are_points(service, at, fleet):
    assert ask(service, shapely.Point(at(2, 5)), shapely.Point(*at(5, 5), 12)).offers == fleet().offers


def test_threads_share_one_service(fleet):
    with ThreadPoolExecutor(16) as threads:
        assert set(threads.map(lambda _: fleet().offers, range(100))) == {fleet().offers}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"origin": (math.nan, 0)}, "origin's longitude must be a number"),
        ({"origin": (37.7, -122.4)}, "Are longitude and latitude swapped?"),
        ({"destination": (181, 0)}, "destination's longitude"),
        ({"destination": "here"}, "must be a (longitude, latitude) pair"),
        ({"max_wait": -MINUTE}, "max_wait must not be negative"),
        ({"max_wait": 300}, "max_wait must be a timedelta"),
        ({"max_wait": timedelta(days=2)}, "the limit is 24 hours"),
        ({"max_price": -1}, "max_price must be a number from 0"),
        ({"max_price": math.inf}, "max_price must be a number from 0"),
        ({"party_size": 0}, "party_size must be a whole number"),
        ({"exclude": "d1"}, "exclude must be a list"),
        ({"exclude": map(str, range(10**9))}, "exclude has over 1,000"),
        ({"rider_id": "a\x00"}, "control character"),
    ],
)
def test_a_bad_request_is_refused_and_not_logged(service, at, db, change, words):
    with pytest.raises(InvalidInputError, match=re.escape(words)):
        ask(service, **{"origin": at(2, 5), "destination": at(5, 5)} | change)
    assert db.execute("SELECT count(*) FROM sharek.match_log").fetchone() == (0,)


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ((0.001, -29.99), r"origin is 4,\d\d\d km from the nearest road.* swapped\?"),
        ((0, 0), "no fix"),
        ((-30.01, 0), r"is 1114 m from the nearest road; the limit is 500 m\.$"),
        ((150, 0), "km from the nearest road"),
        ((1e-320, 90), "km from the nearest road"),
    ],
)
def test_a_point_far_from_the_roads_is_refused_with_a_hint(service, at, point, words):
    with pytest.raises(OffRoadError, match=words):
        ask(service, point, at(5, 5))


def test_without_a_network_the_error_says_how_to_load_one(blank):
    with pytest.raises(NoNetworkError, match="sharek network import"):
        ask(blank, (1, 1), (2, 2))


def test_a_closed_service_says_so(sharek_url):
    with Sharek.connect(sharek_url) as closed:
        pass
    with pytest.raises(SetupError, match="closed"):
        closed.drivers.list()
