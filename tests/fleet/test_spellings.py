"""An id or a tag is the same whether its accents are letters of their own (NFD) or not (NFC)."""

from unicodedata import normalize

import pytest

from sharek import BadRowsError, Registration, Report
from tests.support.commute import MONDAY, TUESDAY, at, book, match, plan
from tests.support.rides import ask
from tests.support.standing import post

pytestmark = pytest.mark.usefixtures("clock")
JOSE, ZOE, TAG = "Jos\xe9", "Zo\xeb", "caf\xe9"


@pytest.fixture(params=["NFC", "NFD"])
def stored(request):
    return lambda word: normalize(request.param, word)


@pytest.fixture
def asked(stored):
    return lambda word: normalize("NFD" if stored(word) == word else "NFC", word)


def test_drivers_and_matches(service, db, stored, asked):
    drivers, ride = service.drivers, (at(2, 5), at(5, 5))
    assert drivers.register(at(0, 5), at(9, 5), driver_id=stored(JOSE), requires=[stored(TAG)]).id == JOSE
    assert drivers.move(asked(JOSE), at(1, 5)) == drivers.get(asked(JOSE))
    assert drivers.move_many([Report(asked(JOSE), at(1, 5))]).written == 1
    assert drivers.itinerary(asked(JOSE)).driver_id == JOSE
    found = ask(service, *ride, tags=[asked(TAG)], rider_id=stored(ZOE))
    assert service.route(found, asked(JOSE)).ride.length_m == 3000
    assert ask(service, *ride, tags=[TAG], exclude=[asked(JOSE)]).reason == "excluded"
    query = "SELECT FROM sharek.match_with(ST_Point(%s, %s), ST_Point(%s, %s), '1 h', 9, tags => %s, exclude => %s)"
    counts = [db.execute(query, [*ride[0], *ride[1], [asked(TAG)], [who]]).rowcount for who in ("x", asked(JOSE))]
    assert counts == [1, 0]
    booking = service.bookings.cancel(service.bookings.create(found.id, asked(JOSE)).id)
    assert service.bookings.list(rider_id=asked(ZOE), driver_id=asked(JOSE)) == [booking]
    drivers.unregister(asked(JOSE))
    assert (service.log.erase_driver(asked(JOSE)), service.log.erase_rider(asked(ZOE))) == (1, 1)
    with pytest.raises(BadRowsError, match="repeated"):
        drivers.register_many(Registration(*ride, spell(JOSE)) for spell in (stored, asked))


def test_trips_and_requests(service, stored, asked):
    trips, requests = service.trips, service.requests
    plan(service, trip_id=stored(TAG), driver_id=stored(JOSE))
    post(service, request_id=stored(ZOE), rider_id=stored(ZOE))
    assert trips.list(driver_id=asked(JOSE)) == [trips.change(asked(TAG), seats=3)]
    assert requests.list(rider_id=asked(ZOE)) == [requests.change(asked(ZOE), party_size=1)]
    assert len(trips.riders(asked(TAG))) == len(requests.offers(asked(ZOE))) == 1
    assert len(requests.book(asked(ZOE), asked(TAG)).bookings) == 10
    assert len(trips.itinerary(asked(TAG)).stops) == 4
    assert len(requests.cancel(asked(ZOE), on=MONDAY.date())) == len(trips.cancel(asked(TAG), on=TUESDAY.date())) == 1
    assert len(requests.cancel(asked(ZOE))) == 8
    book(service, driver_id=asked(JOSE))
    assert trips.start(asked(TAG)).parties == len(trips.cancel(asked(TAG))) == 1
    assert match(service).reason == "no_drivers"
