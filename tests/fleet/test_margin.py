"""A deadline counts as sooner, by the margin's share of the direct drive. The commute's ride takes 300 s."""

import json

import pytest

from sharek import InvalidInputError
from tests.support.commute import HOUR, MINUTE, MONDAY, SECOND, at, book, match, plan, told
from tests.support.networks import grid, load
from tests.support.standing import post

pytestmark = pytest.mark.usefixtures("clock")
EIGHT = MONDAY + 30 * MINUTE


def test_unset_it_follows_the_network(blank, blank_url, cli):
    roads = grid(4, at)
    roads.backward_kmh[-1] = 18
    for speed_kmh, margin in ((None, 0.5), (40, 0)):
        load(blank, roads, speed_kmh)
        assert blank.settings.get().margin == margin
    for typed, margin in (("130%", 1.3), ("0.2", 0.2), ("auto", 0)):
        cli("config", "set", "margin", typed, url=blank_url)
        assert json.loads(cli("config", "--json", url=blank_url).stdout)["margin"] == margin
    load(blank, roads)
    assert (blank.settings.update(margin=0).margin, blank.settings.update(horizon=2).margin) == (0, 0)


@pytest.mark.parametrize("margin", [-0.1, 5.1, float("nan"), "much", True])
def test_a_bad_one_is_refused(service, margin):
    with pytest.raises(InvalidInputError, match="margin"):
        service.settings.update(margin=margin)


@pytest.mark.parametrize("factor", [1, 2])
def test_a_riders_deadline_is_sooner_by_the_drive_that_arrives_at_it(service, db, factor):
    service.settings.update(margin=0.5)
    service.traffic.set({"mon": {7: factor}}, time_zone="Europe/Rome")
    plan(service, flex=HOUR)
    booking = book(service, None, arrive_by=EIGHT)
    assert booking.arrive_by == booking.arrive_at == EIGHT - factor * 150 * SECOND
    assert db.execute("SELECT deadline FROM sharek.booking").fetchone() == (EIGHT,)


def test_it_holds_beside_ready_at_but_not_for_max_arrival(service):
    service.settings.update(margin=0.5)
    plan(service)
    reasons = [match(service, arrive_by=MONDAY + seconds * SECOND).reason for seconds in (649, 650)]
    assert (reasons, match(service, max_arrival=500 * SECOND).reason) == (["max_arrival", None], None)


@pytest.mark.parametrize(("stated_s", "due_s"), [(1800, 1350), (1000, 900), (900, 900)])
def test_a_drivers_deadline_is_never_before_their_own_drive_ends(service, stated_s, due_s):
    service.settings.update(margin=0.5)
    plan(service, arrive_by=MONDAY + stated_s * SECOND)
    assert service.trips.itinerary("t").stops[-1].due_at == MONDAY + due_s * SECOND
    assert match(service).offers
    detour = match(service, ride=((2, 7), (5, 5)))  # 400 s more
    assert detour.reason == (None if due_s >= 1300 else "driver_late")


def test_standing_requests_have_it_too(service):
    service.settings.update(margin=2)
    plan(service)
    post(service, ready_at=None, arrive_by=MONDAY + 1100 * SECOND, max_wait=0 * SECOND)
    assert service.requests.offers("q") == service.trips.riders("t") != []
    assert service.requests.book("q", "t").bookings[0].arrive_by == MONDAY + 500 * SECOND
    post(service, request_id="sooner", rider_id=None, weekdays=["fri"], arrive_by=MONDAY + 1099 * SECOND)
    service.requests.cancel("q")
    assert service.requests.offers("sooner") == service.trips.riders("t") == []


def test_a_new_margin_retimes_booked_runs_and_keeps_their_promises(service):
    plan(service, arrive_by=EIGHT)
    booking = book(service, MONDAY + 10 * MINUTE)
    service.settings.update(margin=1)
    assert service.trips.itinerary("t").stops[0].at == MONDAY
    assert service.bookings.get(booking.id) == booking
    assert (told(service), service.events.read()[-1].depart_at) == (["confirmed", "retimed"], MONDAY)
