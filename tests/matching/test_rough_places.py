"""What a rider gets to see of other people's places."""

import json
import random
import re
from dataclasses import replace

import pytest
from pyproj import Geod

from sharek import NotFoundError, OffRoadError, Point, Sharek
from sharek.files.output import plain
from sharek.matching.rough import rough
from tests.support.commute import MINUTE, MONDAY, at, book, match, plan
from tests.support.rides import ask

pytestmark = pytest.mark.usefixtures("clock")
HOME, WORK, OTHERS_HOME, OTHERS_WORK = PLACES = at(0.37, 5), at(8.61, 5), at(2.43, 5), at(6.29, 5)
RIDE, SHARES = ((1, 5), (7, 5)), {"max_delay": 5 * MINUTE, "max_wait": 20 * MINUTE}


def metres(a, b):
    return Geod(ellps="WGS84").inv(*a, *b)[2]


def shown(value):
    """The places whose longitudes are anywhere in it."""
    numbers = [*map(float, re.findall(r"-\d+\.\d+", value if isinstance(value, str) else json.dumps(plain(value))))]
    return [place for place in PLACES if any(abs(number - place.lon) < 1e-6 for number in numbers)]


def lengths(route):
    return [leg.length_m for leg in (route.pickup, route.ride, route.return_)]


@pytest.fixture
def other(service):
    plan(service, origin=HOME, destination=WORK, approval=True)
    return service.bookings.accept(book(service, ride=((2.43, 5), (6.29, 5)), rider_id="other", **SHARES).id)


def test_the_grid_is_fixed_and_about_500_m_everywhere():
    chance = random.Random(1)
    corners = [Point(lon, lat) for lon in (-180, 0, 180) for lat in (-90, 0, 90)]
    for place in corners + [Point(chance.uniform(-180, 180), chance.uniform(-85, 85)) for _ in range(2000)]:
        centre = rough(place)
        assert rough(centre) == centre
        assert metres(place, centre) < 360
    block = {rough(at(east / 10, north / 10)) for east in range(50) for north in range(50)}
    assert 100 <= len(block) <= 121


def test_a_match_shows_nobody_elses_place_or_booking(service, other):
    found = match(service, ride=RIDE, explain=True, **SHARES)
    (offer,) = found.offers
    assert shown(found) == []
    assert str(other.id) not in json.dumps(plain(found))
    assert [(stop.location, stop.is_own) for stop in offer.stops] == [
        (rough(HOME), False),
        (at(1, 5), True),
        (rough(OTHERS_HOME), False),
        (rough(OTHERS_WORK), False),
        (at(7, 5), True),
        (rough(WORK), False),
    ]
    assert (offer.driver_location, offer.driver_destination) == (rough(HOME), rough(WORK))
    assert (offer.pickup_m, offer.return_m, offer.wait.seconds, offer.price) == (630, 1610, 63, 6)


@pytest.mark.parametrize("fastest", [False, True])
def test_an_offers_route_is_rough_with_true_lengths(service, sharek_url, other, fastest):
    found = match(service, ride=RIDE, **SHARES)
    exact = service.route(found, "d", exact=True, fastest=fastest)
    assert (shown(exact), lengths(exact)) == ([*PLACES], [630, 6000, 1610])
    with Sharek.connect(sharek_url, log=False) as unlogging:
        unlogged = match(unlogging, ride=RIDE, **SHARES)
    for given in (found, found.id, unlogged):
        route = service.route(given, "d", fastest=fastest)
        assert (shown(route), lengths(route)) == ([], lengths(exact))
        assert metres(route.pickup.line.coords[0], rough(HOME)) < 260
        assert route.ride.line.coords[0] == pytest.approx(at(1, 5))
    with pytest.raises(NotFoundError, match="log"):
        service.route(unlogged, "d", exact=True)


def test_a_bookings_route_is_exact_only_among_those_who_are_confirmed(service, other):
    def routes(booking):
        both = service.bookings.route(booking.id), service.route(booking.match_id, "d")
        assert shown(both[0]) == shown(both[1])
        return shown(both[0])

    booking = book(service, ride=RIDE, **SHARES)
    assert (booking.state, routes(booking)) == ("requested", [])
    assert shown(service.bookings.route(booking.id, exact=True)) == [*PLACES]
    service.bookings.accept(booking.id)
    assert routes(booking) == [*PLACES]
    service.bookings.cancel(other.id)
    assert routes(booking) == [HOME, WORK]
    service.bookings.cancel(booking.id)
    assert routes(booking) == []


def test_a_rough_place_may_be_far_from_the_roads(service):
    service.settings.update(max_snap_m=5)
    plan(service, origin=HOME, destination=WORK)
    found = match(service)
    assert lengths(service.route(found, "d")) == [1630, 3000, 3610]
    assert service.route(replace(found, id=type(found.id)(int=0)), "d").pickup.length_m == 1630


def test_the_command_line_is_as_discreet(cli, other):
    ends = [f"--{name}={','.join(map(str, at(*place)))}" for name, place in zip(("from", "to"), RIDE, strict=True)]
    limits = "--max-wait=20m", "--max-price=20", "--max-delay=5m", f"--ready-at={MONDAY.isoformat()}"
    printed = [cli("match", *ends, *limits, form).stdout for form in ("--json", "--geojson")]
    match_id = json.loads(printed[0])["id"]
    assert [*map(shown, [*printed, cli("route", match_id, "d").stdout])] == [[], [], []]
    assert shown(cli("route", match_id, "d", "--exact").stdout) == [*PLACES]


def test_no_error_of_the_databases_has_a_coordinate(service, db):
    lost = Point(-29.123456, 0.654321)
    failures = {
        OffRoadError: [lambda: ask(service, lost, WORK), lambda: service.drive(HOME, lost)],
        db.DataError: [
            lambda place=place: db.execute("SELECT sharek.match(%s, %s, '1 min', 5)", [place, place])
            for place in ("POINT(-29.123456 654321)", "LINESTRING(-29.123456 0.654321, 0 0)")
        ],
    }
    for kind, calls in failures.items():
        for call in calls:
            with pytest.raises(kind) as refusal:
                call()
            assert not re.search("123456|654321", f"{refusal.value} {refusal.value.__cause__}")
