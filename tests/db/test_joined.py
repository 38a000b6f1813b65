import asyncio
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest
import sqlalchemy
from psycopg.types.json import set_json_loads
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from sharek import AsyncSharek, InvalidInputError, OffRoadError, Registration, UnavailableError
from sharek.db import bridge, session
from tests.support.callers import ASYNC_KINDS, KINDS, run_with, until_blocked
from tests.support.rides import ask, offered


@pytest.fixture
def match(service, at):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    return ask(service, at(2, 5), at(5, 5))


def stored(service):
    return {driver.id for driver in service.drivers.list()}


@pytest.mark.parametrize("is_kept", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_a_call_runs_in_the_callers_transaction_of_that_moment(service, sharek_url, db, match, kind, is_kept):
    async def scenario(caller):
        await caller.commit()
        await caller.call("bookings.create", match.id, "d")
        assert service.bookings.live() == []
        await (caller.commit() if is_kept else caller.rollback())
        db.execute("SELECT FROM sharek.driver FOR UPDATE NOWAIT")
        await caller.execute("SELECT")
        await caller.commit()

    run_with(kind, sharek_url, scenario)
    assert len(service.bookings.live()) == is_kept


@pytest.mark.parametrize("kind", KINDS)
def test_calls_on_one_connection_take_turns(service, sharek_url, at, kind):
    async def scenario(caller):
        calls = [
            caller.call(
                "drivers.register", (0, 0) if n % 2 else at(1, 1), at(5, 5), driver_id=f"d{n}", through=n % 3 % 2
            )
            for n in range(12)
        ]
        outcomes = await asyncio.gather(*calls, return_exceptions=True)
        await caller.commit()
        assert [type(outcome) for outcome in outcomes[1::2]] == [OffRoadError] * 6

    run_with(kind, sharek_url, scenario)
    assert stored(service) == {f"d{n}" for n in range(0, 12, 2)}


def test_two_sessions_on_one_connection_take_turns(service, sharek_url, at):
    def register(number):
        with suppress(OffRoadError):
            joined[number % 2].drivers.register((0, 0) if number % 2 else at(1, 1), at(5, 5), driver_id=f"d{number}")

    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(sharek_url))
    with engine.begin() as connection, ThreadPoolExecutor(4) as threads:
        joined = [service.within(Session(connection)) for _ in range(2)]
        list(threads.map(register, range(20)))
    engine.dispose()
    assert stored(service) == {f"d{number}" for number in range(0, 20, 2)}


def test_a_scoped_session_means_that_of_the_calling_thread(service, sharek_url, at):
    def request():
        joined.drivers.register(at(1, 1), at(5, 5), driver_id="d")
        scoped.commit()

    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(sharek_url))
    scoped = scoped_session(sessionmaker(engine))
    joined = service.within(scoped)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(request).result()
    scoped.remove()
    engine.dispose()
    assert stored(service) == {"d"}


@pytest.mark.parametrize("kind", ASYNC_KINDS)
def test_a_cancelled_call_stops_at_once_and_leaves_the_transaction_usable(service, sharek_url, db, at, match, kind):
    async def book(caller):
        async with asyncio.timeout(None) as limit:
            waiting = asyncio.create_task(until_blocked(db))
            waiting.add_done_callback(lambda _: limit.reschedule(0))
            await caller.call("bookings.create", match.id, "d")

    async def scenario(caller):
        await caller.call("drivers.register", at(1, 1), at(5, 5), driver_id="before")
        with psycopg.connect(sharek_url) as holder:
            holder.execute("SELECT FROM sharek.driver FOR UPDATE")
            booking = asyncio.create_task(book(caller))
            assert (await asyncio.wait([booking], timeout=20))[0], "it is still waiting for the lock"
            assert isinstance(booking.exception(), TimeoutError)
            await caller.call("drivers.register", at(1, 1), at(5, 5), driver_id="after")
        await caller.commit()

    run_with(kind, sharek_url, scenario)
    assert (stored(service), service.bookings.live()) == ({"before", "d", "after"}, [])


def test_a_cancellation_that_comes_too_late_for_a_call_stops_the_task_after_it(service, sharek_url, at, monkeypatch):
    release, seen = bridge._BridgedSession.release, []

    async def scenario(caller):
        async def work():
            seen.append((await caller.call("drivers.register", at(1, 1), at(5, 5), driver_id="d")).id)
            await asyncio.sleep(60)

        async def cancel_and_release(self):
            task.cancel()
            await release(self)

        monkeypatch.setattr(bridge._BridgedSession, "release", cancel_and_release)
        task = asyncio.create_task(work())
        await asyncio.wait([task], timeout=20)
        assert task.cancelled()
        await caller.commit()

    run_with("async psycopg", sharek_url, scenario)
    assert stored(service) == set(seen) == {"d"}


def test_a_cancelled_call_does_not_wait_for_a_frozen_server(service, sharek_url, binaries, monkeypatch):
    monkeypatch.setattr(bridge, "_PATIENCE_S", 0.1)

    async def scenario(caller):
        if not caller.handle.info.host.startswith("/"):
            pytest.skip("needs a server on this machine")
        await caller.execute("SELECT")
        os.kill(backend := caller.handle.info.backend_pid, signal.SIGSTOP)
        try:
            call = asyncio.create_task(asyncio.wait_for(caller.call("drivers.list"), 0.05))
            assert (await asyncio.wait([call], timeout=20))[0], "it is still waiting for the server"
        finally:
            os.kill(backend, signal.SIGCONT)
        assert isinstance(call.exception(), TimeoutError)
        assert caller.handle.closed

    run_with("async psycopg", sharek_url, scenario)


def test_a_serialization_failure_says_to_retry(service, sharek_url, at, match):
    with psycopg.connect(sharek_url) as caller:
        caller.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        joined = service.within(caller)
        joined.drivers.get("d")
        service.drivers.move("d", at(2, 7))
        with pytest.raises(UnavailableError, match="retry") as refusal:
            joined.drivers.move("d", at(2, 8))
        assert refusal.value.code == "retry_transaction"
        caller.rollback()
        joined.drivers.move("d", at(2, 8))


def test_a_deadlock_says_to_retry(service, sharek_url, at):
    def cross(caller, other):
        try:
            service.within(caller).drivers.move(other, at(3, 3))
        except UnavailableError as error:
            return error.code
        finally:
            caller.rollback()

    service.drivers.register_many([Registration(at(1, 1), at(5, 5), name) for name in "ab"])
    with psycopg.connect(sharek_url) as one, psycopg.connect(sharek_url) as two, ThreadPoolExecutor() as threads:
        service.within(one).drivers.move("a", at(2, 2))
        service.within(two).drivers.move("b", at(2, 2))
        assert set(threads.map(cross, (one, two), "ba")) == {None, "retry_transaction"}


@pytest.mark.parametrize("is_joined", [True, False])
def test_a_match_sees_the_fleet_of_one_moment(service, sharek_url, at, monkeypatch, is_joined):
    """Many dear drivers nearby fill the first ring, and a cheap one lies beyond. All change after some statement."""

    def deploy(name):
        with service._database.transaction() as own:
            own.execute(b"DELETE FROM sharek.driver")
        near = [Registration(at(5, 5.1 + n / 500), at(5, 10), f"{name} near {n}") for n in range(250)]
        service.drivers.register_many([*near, Registration(at(0, 5), at(9, 5), f"{name} far")])
        return offered(ask(service, at(5, 5), at(8, 5)))

    def counted(plain):
        def statement(*args):
            nonlocal left
            rows, left = plain(*args), left - 1
            if left == 0:
                assert deploy("new") == after
            return rows

        return statement

    after = deploy("new")
    assert after[-1][0] == "new far"
    for statements in (1, 2):
        before, left = deploy("old"), statements
        with psycopg.connect(sharek_url) as caller, monkeypatch.context() as patch:
            patch.setattr(session.Session, "execute", counted(session.Session.execute))
            answer = ask(service.within(caller) if is_joined else service, at(5, 5), at(8, 5))
        assert left <= 0
        assert offered(answer) in (before, after)


def test_the_callers_way_of_reading_json_is_neither_used_nor_changed(service, sharek_url, at, match):
    with psycopg.connect(sharek_url) as caller:
        set_json_loads(lambda text: "mine", caller)
        assert ask(service.within(caller), at(2, 5), at(5, 5), explain=True).offers == match.offers
        assert service.within(caller).network.info() == service.network.info()
        assert caller.execute("SELECT '1'::json", binary=True).fetchone() == ("mine",)


def test_what_cannot_be_joined_is_refused(service, sharek_url, db):
    with pytest.raises(InvalidInputError, match="autocommit"):
        service.within(db).drivers.list()
    with db.transaction():
        assert service.within(db).drivers.list() == []
        with db.pipeline(), pytest.raises(InvalidInputError, match="pipeline"):
            service.within(db).drivers.list()
    with pytest.raises(InvalidInputError, match="cannot be joined"):
        service.within(Session()).drivers.list()
    with pytest.raises(InvalidInputError, match="psycopg 3"):
        service.within(Session(sqlalchemy.create_engine("sqlite://")))
    for wrong in (sharek_url, None, AsyncSession()):
        with pytest.raises(InvalidInputError, match="Expected a psycopg connection"):
            service.within(wrong)
    for wrong in (db, Session()):
        with pytest.raises(InvalidInputError, match="Expected an async"):
            asyncio.run(AsyncSharek(sharek_url).within(wrong))
