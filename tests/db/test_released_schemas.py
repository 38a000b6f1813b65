"""What a released version stored must open in every later one. tests/db/dumps has a dump of each schema.

`python -m tests.db.test_released_schemas` writes the dump of the current schema. A released one is never rewritten.
"""

import gzip
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import Sharek, migrate
from sharek.db.version import SCHEMA_VERSION
from sharek.keys import Keys, _digest
from sharek.testing import Town
from sharek.testing.servers import throwaway_server
from tests.support.networks import grid, load
from tests.support.rides import MINUTE, ask, book, offered
from tests.support.schemas import dump_of, schema_of

DUMPS = Path(__file__).with_name("dumps")
MONDAY = datetime(2080, 1, 1, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))
FRIDAY = MONDAY + timedelta(days=4)
at = Town().at


def test_the_current_schema_has_its_dump():
    assert (DUMPS / f"{SCHEMA_VERSION}.sql.gz").exists()


@pytest.mark.parametrize("dump", sorted(DUMPS.glob("*.sql.gz")), ids=lambda path: path.name)
def test_a_released_database_opens_whole(sharek_new_database, dump):
    url = sharek_new_database(migrated=False)
    with psycopg.connect(url) as db:
        db.execute(gzip.decompress(dump.read_bytes()))
        for (table,) in db.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'sharek'").fetchall():
            assert db.execute(f"SELECT EXISTS (TABLE sharek.{table})").fetchone() == (True,), table
    migrate(url)
    assert schema_of(url).splitlines() == schema_of(sharek_new_database()).splitlines()
    with psycopg.connect(url) as db:
        db.execute("UPDATE sharek.settings SET overdue_after = '100 years'")  # However old the dump is by now.
    with Sharek.connect(url) as service:
        stored = [event.kind for event in service.events.read()]
        rides = ["confirmed", "picked_up", "confirmed", "offered", "confirmed"] * (dump.name >= "0003")
        assert stored == rides + ["confirmed", "driving"] * 2 * (dump.name >= "0004")
        if dump.name >= "0004":
            cars = service.shifts.seating().cars
            assert [(car.way, car.driver_id, *car.rider_ids) for car in cars] == [
                (way, "d", "n") for way in ("in", "out")
            ]
            assert service.report("2080-01").totals.shifts == 3
            for car in cars:
                service.bookings.cancel(car.seats[0].booking_id)
        if dump.name >= "0003":
            assert service.requests.get("fridays").trip_ids == ("commute",)
            assert [booking.request_date for booking in service.requests.cancel("fridays")] == [FRIDAY.date()]
        if dump.name >= "0002":
            assert service.trips.get("commute").weekdays == ("mon", "fri")
            stops = service.trips.itinerary("commute", on=MONDAY.date()).stops
            assert [(stop.at - MONDAY).total_seconds() for stop in stops] == [0, 100, 200, 300]
            assert [booking.run_date for booking in service.trips.cancel("commute")] == [MONDAY.date()]
        assert (service.settings.get().currency, service.network.info().edges) == ("EUR", 24)
        (booking,) = service.bookings.live()
        assert service.bookings.create(booking.match_id, "booked", key="key") == booking
        assert (booking.price, booking.rider_id, service.route(booking.match_id, "booked").ride.length_m) == (
            2,
            "r",
            1000,
        )
        service.drivers.move("007", at(0, 2))
        assert offered(ask(service, at(0, 1), at(3, 1))) == [("007", 100, 10)]
        assert service.bookings.complete(booking.id).state == "completed"
        assert [event.kind for event in service.events.read()][len(stored) :][-1] == "completed"
        assert Keys(service._database).find("a stored key").name == "app"


def write_dump():
    with throwaway_server() as server:
        migrate(server.url)
        with Sharek.connect(server.url) as service, psycopg.connect(server.url, autocommit=True) as db:
            roads = grid(4, at)
            roads.backward_kmh[-1] = 18
            load(service, roads)
            service.settings.update(currency="EUR", price_per_km=2, silent_after=timedelta(days=365))
            service.drivers.register(at(0, 0), at(3, 0), driver_id="booked")
            service.bookings.pick_up(book(service, at(1, 0), at(2, 0), key="key", rider_id="r").id)
            service.drivers.register(at(0, 3), at(3, 2), driver_id="007", seats=2, max_detour_m=5000)
            service.trips.plan(at(0, 0), at(3, 0), trip_id="commute", depart_at=MONDAY, weekdays=["mon", "fri"])
            book(service, at(1, 0), at(2, 0), ready_at=MONDAY, max_delay=MINUTE)
            terms = {"ready_at": FRIDAY, "weekdays": ["fri"], "until": FRIDAY.date(), "max_wait": 5 * MINUTE}
            service.requests.post(at(1, 0), at(2, 0), request_id="fridays", max_price=9, tags=["staff"], **terms)
            service.maintain()
            service.requests.book("fridays", "commute")
            hours = {"arrive_by": MONDAY + 150 * MINUTE, "leave_at": MONDAY + 600 * MINUTE}
            service.shifts.post(at(0, 2), at(3, 2), person_id="d", role="driver", **hours)
            service.shifts.post(at(1, 2), at(3, 2), person_id="n", role="rider", note="Gate 2", **hours)
            service.shifts.book(service.shifts.seat())
            db.execute("INSERT INTO sharek._tally VALUES ('cancelled', %s, 'd', false, 300000)", [MONDAY.date()])
            db.execute("INSERT INTO sharek._receipt VALUES ('key', 'request', 'note', now())")
            db.execute("UPDATE sharek.driver SET seen_at = NULL")  # so that they never expire
            db.execute("INSERT INTO sharek._api_key VALUES (%s, 'app', false)", [_digest("a stored key")])
        script = dump_of(server.url, "--inserts", "--no-owner")
    (DUMPS / f"{SCHEMA_VERSION}.sql.gz").write_bytes(gzip.compress(script.encode(), mtime=0))


if __name__ == "__main__":
    write_dump()
