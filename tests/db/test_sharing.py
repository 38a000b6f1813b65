import asyncio
import inspect

import psycopg
import pytest
import sqlalchemy
from psycopg.rows import dict_row
from psycopg_pool import ConnectionPool
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import Session

from sharek import AsyncSharek, InvalidInputError, OffRoadError, Sharek, migrate
from tests.support.rides import ask, book, offered


@pytest.fixture
def engine(sharek_url):
    made = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(sharek_url), pool_size=1)
    yield made
    made.dispose()


def test_an_engine_is_shared_and_left_as_it_was(engine, at):
    migrate(engine)
    with Sharek(engine) as shared:
        shared.drivers.register(at(2, 6), at(5, 6), driver_id="d")
        assert book(shared, at(2, 5), at(5, 5)).price == 5
    with engine.connect() as connection:
        assert connection.scalar(sqlalchemy.text("SHOW statement_timeout")) == "0"
        assert connection.scalar(sqlalchemy.text("SHOW search_path")) == '"$user", public'
        assert not connection.connection.driver_connection.autocommit


def test_a_pool_is_shared_whatever_its_rows_and_cursors(sharek_url, at):
    options = {"row_factory": dict_row, "cursor_factory": psycopg.ClientCursor}
    with ConnectionPool(sharek_url, min_size=1, kwargs=options) as pool:
        with Sharek.connect(pool, log=False) as shared:
            shared.drivers.register(at(2, 6), at(5, 6), driver_id="d")
            assert offered(ask(shared, at(2, 5), at(5, 5))) == [("d", 100, 5)]
        with pool.connection() as connection:
            assert connection.execute("SELECT 1 AS one").fetchone() == {"one": 1}


@pytest.mark.parametrize("is_kept", [True, False])
@pytest.mark.parametrize("kind", ["psycopg", "connection", "session"])
def test_writes_join_the_callers_transaction(service, at, engine, sharek_url, kind, is_kept):
    opened = {
        "psycopg": lambda: psycopg.connect(sharek_url),
        "connection": engine.connect,
        "session": lambda: Session(engine),
    }
    with opened[kind]() as caller:
        joined = service.within(caller)
        joined.drivers.register(at(2, 6), at(5, 6), driver_id="d")
        with pytest.raises(OffRoadError):  # A refusal leaves the transaction usable.
            ask(joined, (0, 0), at(5, 5))
        book(joined, at(2, 5), at(5, 5))
        assert service.drivers.list() == []
        (caller.commit if is_kept else caller.rollback)()
    assert (len(service.drivers.list()), len(service.bookings.live())) == (is_kept, is_kept)


def test_an_engine_of_another_driver_is_refused():
    with pytest.raises(InvalidInputError, match="psycopg 3"):
        Sharek(sqlalchemy.create_engine("sqlite://"))


def test_asyncio_gets_the_same_answers(service, at, sharek_url):
    async def main():
        async with await AsyncSharek.connect(sharek_url, pool_size=2) as own:
            await own.drivers.register(at(2, 6), at(5, 6), driver_id="d")
            return await asyncio.gather(*(ask(own, at(2, 5), at(5, 5)) for _ in range(20)))

    assert {match.offers for match in asyncio.run(main())} == {ask(service, at(2, 5), at(5, 5)).offers}


@pytest.mark.parametrize("is_kept", [True, False])
@pytest.mark.parametrize("kind", ["psycopg", "session"])
def test_asyncio_writes_join_the_callers_transaction(service, at, sharek_url, kind, is_kept):
    async def main():
        def connect():
            return psycopg.AsyncConnection.connect(sharek_url)

        engine = create_async_engine("postgresql+psycopg://", async_creator=connect, poolclass=sqlalchemy.NullPool)
        async with (
            AsyncSharek(sharek_url) as own,
            await connect() if kind == "psycopg" else AsyncSession(engine) as caller,
        ):
            joined = await own.within(caller)
            await joined.drivers.register(at(2, 6), at(5, 6), driver_id="d")
            await joined.bookings.create((await ask(joined, at(2, 5), at(5, 5))).id, "d")
            await (caller.commit if is_kept else caller.rollback)()

    asyncio.run(main())
    assert len(service.bookings.live()) == is_kept


def test_asyncio_has_every_method(service, sharek_url):
    def names(thing):
        return {name for name in dir(thing) if not name.startswith("_")}

    other = AsyncSharek(sharek_url)
    assert names(other) == names(service)
    for part in ("drivers", "bookings", "network", "settings", "log"):
        assert names(getattr(other, part)) == names(getattr(service, part))
        assert all(inspect.iscoroutinefunction(getattr(getattr(other, part), n)) for n in names(getattr(other, part)))
