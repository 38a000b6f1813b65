"""What a released version stored must open in every later one. tests/db/dumps has a dump of each schema.

`python -m tests.db.test_released_schemas` writes the dump of the current schema. A released one is never rewritten.
"""

import gzip
import re
from datetime import timedelta
from pathlib import Path

import psycopg
import pytest

from sharek import Sharek, migrate
from sharek.db.version import SCHEMA_VERSION
from sharek.keys import Keys, _digest
from sharek.server.binaries import find_binaries
from sharek.testing import Town
from sharek.testing.servers import throwaway_server
from tests.support.networks import grid, load
from tests.support.programs import run
from tests.support.rides import ask, book, offered

DUMPS = Path(__file__).with_name("dumps")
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
    with Sharek.connect(url) as service:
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
            db.execute("UPDATE sharek.driver SET seen_at = NULL")  # so that they never expire
            db.execute("INSERT INTO sharek._api_key VALUES (%s, 'app', false)", [_digest("a stored key")])
        script = run(find_binaries() / "pg_dump", "--inserts", "--no-owner", server.url)
    DUMPS.mkdir(exist_ok=True)
    without_psql_commands = re.sub(r"(?m)^\\.*\n", "", script)
    (DUMPS / f"{SCHEMA_VERSION}.sql.gz").write_bytes(gzip.compress(without_psql_commands.encode(), mtime=0))


if __name__ == "__main__":
    write_dump()
