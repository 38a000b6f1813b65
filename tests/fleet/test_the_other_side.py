"""An erasure removes a person, and the other side keeps its rides, fares and events. A purge removes both."""

import json
from dataclasses import replace

import pytest

from sharek import ConflictError, NotFoundError
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, at, book, plan, ride, told
from tests.support.standing import FORTNIGHT, alerts, post

pytestmark = pytest.mark.usefixtures("clock")
HOMES = {"driver": at(0.37, 5), "rider": at(2.43, 5)}
REPORTS = "savings_by_day", "occupancy_by_day"


def traces(db, who):
    """The tables that have their id, or the longitude of their home as a number or inside a geometry."""
    lon = HOMES[who].lon
    (in_geometry,) = db.execute("SELECT substr(ST_MakePoint(%s, 0)::text, 11, 16)", [lon]).fetchone()
    tables = [name for (name,) in db.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'sharek'")]
    query, pattern = "SELECT FROM sharek.{} AS t WHERE t::text ~ %s", f"the-{who}|{str(lon)[:10]}|{in_geometry}"
    return [name for name in tables if db.execute(query.format(name), [pattern]).rowcount]


def totals(db):
    fares = "SELECT state, count(*), sum(price) FROM sharek.booking WHERE state = 'completed' GROUP BY 1"
    return [db.execute(query).fetchall() for query in (fares, *(f"TABLE sharek.{name}" for name in REPORTS))]


@pytest.fixture
def series(service, clock):
    """Monday's ride was made, and the driver has called Tuesday's off."""
    plan(service, origin=HOMES["driver"], driver_id="the-driver", trip_id="of the-driver", tags=["the-driver's"])
    post(service, origin=HOMES["rider"], rider_id="the-rider", request_id="of the-rider", tags=["the-rider's"])
    service.maintain()
    monday, tuesday, *_ = bookings = service.requests.book("of the-rider", "of the-driver").bookings
    saturday = MONDAY + 5 * DAY
    plan(service, origin=HOMES["driver"], driver_id="the-driver", trip_id="once", depart_at=saturday, weekdays=None)
    found = service.match(
        HOMES["rider"], at(5, 5), ready_at=saturday, max_wait=10 * MINUTE, max_price=9, rider_id="the-rider"
    )
    service.bookings.create(found.id, "the-driver", key="the-rider with the-driver")
    clock.set(MONDAY + 4 * MINUTE)
    ride(service, monday)
    service.bookings.cancel(tuesday.id, by_driver=True, reason="the-driver cannot take the-rider")
    return bookings


def test_a_series_logs_no_match_and_its_bookings_have_their_terms(service, db):
    plan(service)
    post(service, rider_id=None, party_size=2, tags=["staff"])
    bookings = service.requests.book("q", "t").bookings
    assert [(each.match_id, each.origin, each.party_size) for each in bookings] == [(None, at(2, 5), 2)] * 10
    assert db.execute("SELECT FROM sharek.match_log").rowcount == 0
    terms = "SELECT DISTINCT rider_trip_m, max_wait, max_price, tags FROM sharek.booking"
    assert db.execute(terms).fetchall() == [(3000, 10 * MINUTE, 20, ["staff"])]


def test_the_rider_keeps_rides_and_events_when_the_driver_is_erased(service, db, series):
    for trip_id in ("of the-driver", "once"):
        service.trips.cancel(trip_id)
    before, events, sums = service.bookings.list(rider_id="the-rider"), service.events.read(limit=999), totals(db)
    seats = db.execute("TABLE sharek.seats_by_day").fetchall()
    assert traces(db, "driver")
    service.log.erase_driver("the-driver")
    assert (traces(db, "driver"), totals(db), db.execute("TABLE sharek.seats_by_day").fetchall()) == ([], sums, seats)
    blank = {"driver_id": None, "trip_id": None}
    before[1] = replace(before[1], cancel_reason=None)
    assert service.bookings.list(rider_id="the-rider") == [replace(each, **blank) for each in before]
    assert service.events.read(limit=999) == [
        replace(each, **blank, reason=each.reason if each.reason == "trip_cancelled" else None) for each in events
    ]
    with pytest.raises(NotFoundError, match="erased"):
        service.bookings.route(series[0].id)
    with pytest.raises(ConflictError, match="completed"):
        service.bookings.cancel(series[0].id)


def test_the_driver_keeps_rides_and_events_when_the_rider_is_erased(service, db, series):
    for booking in service.bookings.live():
        service.bookings.cancel(booking.id)
    before, events, sums = service.bookings.list(driver_id="the-driver"), service.events.read(limit=999), totals(db)
    assert traces(db, "rider")
    assert service.log.erase_rider("the-rider") == 1
    assert (traces(db, "rider"), totals(db)) == ([], sums)
    blank = {"rider_id": None, "request_id": None}
    assert service.bookings.list(driver_id="the-driver") == [
        replace(each, **blank, match_id=None, origin=None, destination=None, cancel_reason=None) for each in before
    ]
    assert service.events.read(limit=999) == [replace(each, **blank, reason=None) for each in events if each.booking_id]


@pytest.mark.parametrize("who", HOMES)
def test_one_call_cancels_and_erases(service, db, series, who):
    live, sums, last = service.bookings.live(), totals(db), service.events.read(limit=999)[-1].position
    with pytest.raises(ConflictError, match="live booking"):
        service.log.erase_person(f"the-{who}")
    assert service.bookings.live() == live
    erased = service.log.erase_person(f"the-{who}", cancel=True)
    assert (set(erased.cancelled_bookings), len(live)) == ({each.id for each in live}, 9)
    assert (erased.matches, erased.offers) == ((1, 0) if who == "rider" else (0, 1))
    assert (traces(db, who), totals(db), service.bookings.live()) == ([], sums, [])
    assert told(service, after=last).count(f"cancelled {who}_erased") == 9
    if who == "driver":
        assert [day for (day,) in alerts(service, "unserved", "run_date")] == [*FORTNIGHT[1:]]


def test_a_person_goes_in_both_roles_unless_a_rider_is_on_board(service, db, cli, clock, series):
    plan(service, depart_at=MONDAY + 9 * HOUR)
    home = book(service, MONDAY + 9 * HOUR, rider_id="the-driver")
    clock.set(MONDAY + 9 * HOUR)
    service.bookings.pick_up(home.id)
    assert "on board" in cli("log", "erase", "--person", "the-driver", "--cancel", status=1).stderr
    assert len(service.bookings.live()) == 10
    service.bookings.complete(home.id)
    assert "Cancelled 9 bookings" in cli("log", "erase", "--person", "the-driver", "--cancel").stdout
    assert traces(db, "driver") == []
    assert json.loads(cli("bookings", "show", home.id, "--json").stdout)["origin"] is None
    assert str(home.id) in cli("bookings", "list", "--state", "completed").stdout


@pytest.mark.parametrize("erased", [(), ("driver",), ("rider",)])
def test_a_purge_covers_bookings_without_a_match(service, db, clock, series, erased):
    service.trips.cancel("once")
    for who in erased:
        service.log.erase_person(f"the-{who}", cancel=True)
    clock.set(MONDAY + DAY + 2 * HOUR)
    service.log.purge(HOUR)
    assert [each.id for each in service.bookings.list() if each.request_date] == [each.id for each in series[2:]]
    for booking in service.bookings.live():
        service.bookings.cancel(booking.id)
    clock.set(MONDAY + 30 * DAY)
    service.log.purge(HOUR)
    assert [name for name in ("booking", "match_log", "events") if db.execute(f"TABLE sharek.{name}").rowcount] == []
