import psycopg
import pytest
from psycopg_pool import ConnectionPool

from sharek import InvalidInputError, Sharek, migrate
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support.callers import run_with
from tests.support.rides import MINUTE, ask, book

at = Town().at


@pytest.fixture(scope="module", params=["LATIN1", "SQL_ASCII"])
def database(own_server, request):
    with psycopg.connect(own_server.url, autocommit=True) as db:
        db.execute(f"""CREATE DATABASE "{request.param}" ENCODING '{request.param}' LOCALE 'C' TEMPLATE template0""")
    url = own_server.url.replace("/sharek?", f"/{request.param}?")
    migrate(url)
    return url


@pytest.fixture
def url(database):
    with Sharek.connect(database) as service:
        reset(service)
    return database


def test_a_borrowed_connection_carries_accents_and_keeps_its_encoding(url):
    with ConnectionPool(url, min_size=1) as pool, Sharek.connect(pool) as service:
        service.drivers.register(at(2, 6), at(5, 6), driver_id="José")
        assert book(service, at(2, 5), at(5, 5), rider_id="Zoë", exclude=["Åsa"], key="clé").driver_id == "José"
        with pool.connection() as connection:
            assert connection.info.encoding != "utf-8"


@pytest.mark.parametrize("kind", ["psycopg", "async psycopg"])
def test_a_joined_connection_carries_accents_and_keeps_its_encoding(url, kind):
    async def scenario(caller):
        own = caller.handle.info.encoding
        await caller.call("drivers.register", at(2, 6), at(5, 6), driver_id="José")
        match = await caller.call("match", at(2, 5), at(5, 5), max_wait=5 * MINUTE, max_price=9, rider_id="Zoë")
        assert (await caller.call("bookings.create", match.id, match.offers[0].driver_id)).driver_id == "José"
        assert caller.handle.info.encoding == own != "utf-8"
        with pytest.raises(InvalidInputError):
            await caller.call("drivers.register", (0, 0), at(5, 6))
        assert caller.handle.info.encoding == own

    run_with(kind, url, scenario)


@pytest.mark.parametrize("database", ["LATIN1"], indirect=True)
def test_text_that_the_database_cannot_hold_is_refused(url):
    with Sharek.connect(url) as service, psycopg.connect(url) as caller:
        for each in (service, service.within(caller)):
            with pytest.raises(InvalidInputError, match=r"encoding.*LATIN1"):
                each.drivers.register(at(2, 6), at(5, 6), driver_id="李")


def test_a_connection_with_a_narrow_encoding_is_offered_every_driver(service, sharek_url):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="李")
    with psycopg.connect(sharek_url, client_encoding="LATIN1") as caller:
        assert ask(service.within(caller), at(2, 5), at(5, 5)).offers[0].driver_id == "李"
