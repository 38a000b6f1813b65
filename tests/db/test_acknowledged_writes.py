"""A state machine: whatever a caller does, exactly its acknowledged and committed writes are stored."""

import asyncio
import itertools
import random
from contextlib import suppress

import psycopg
import pytest

from sharek import BadRowsError, Registration, TimedOutError
from tests.support.callers import KINDS, run_with, until_blocked


class ChangeOfMindError(Exception):
    pass


class Machine:
    def __init__(self, caller, service, url, db, at, seed):
        self.caller, self.service, self.url, self.db = caller, service, url, db
        self.trip, self.chance, self.names = (at(1, 1), at(5, 5)), random.Random(seed), map(str, itertools.count())
        self.committed, self.pending = set(), set()

    async def run(self):
        steps = [self.write, self.refuse, self.cancel, self.interrupt, self.at_once, self.nest, self.commit, self.undo]
        for step in self.chance.sample(steps * 5, 5 * len(steps)):
            await step()
            assert {driver.id for driver in self.service.drivers.list()} == self.committed, step.__name__
            if self.chance.random() < 0.3:
                assert {driver.id for driver in await self.caller.call("drivers.list")} == self.committed | self.pending
        await self.commit()
        assert {driver.id for driver in self.service.drivers.list()} == self.committed != set()

    async def write(self):
        name = next(self.names)
        await self.caller.call("drivers.register", *self.trip, driver_id=name, through=self.chance.randrange(2))
        self.pending.add(name)

    async def refuse(self):
        """The first row is written before the second is found bad."""
        rows = [Registration(*self.trip, next(self.names)), Registration((0, 0), (0, 1), next(self.names))]
        with pytest.raises(BadRowsError):
            await self.caller.call("drivers.register_many", rows, through=self.chance.randrange(2))

    async def cancel(self):
        """Wherever the call has got to. It may have finished."""
        writing = asyncio.create_task(self.write())
        await asyncio.sleep(self.chance.random() ** 2 / 100)
        if self.caller.is_async:
            writing.cancel()
        with suppress(asyncio.CancelledError):
            await writing

    async def interrupt(self):
        """While the call waits for a lock: a task is cancelled, and a thread's statement by the server."""
        name = next(self.names)
        with psycopg.connect(self.url) as holder:
            holder.execute("SET LOCAL lock_timeout = 50")
            try:
                holder.execute("LOCK sharek.driver IN SHARE MODE")
            except psycopg.errors.LockNotAvailable:  # The caller has written, and so cannot be made to wait here.
                holder.rollback()
                await self.commit()
                holder.execute("LOCK sharek.driver IN SHARE MODE")
            writing = asyncio.create_task(self.caller.call("drivers.register", *self.trip, driver_id=name))
            backend = await until_blocked(self.db)
            writing.cancel() if self.caller.is_async else self.db.execute("SELECT pg_cancel_backend(%s)", [backend])
            assert (await asyncio.wait([writing], timeout=20))[0]
            assert writing.cancelled() or isinstance(writing.exception(), TimedOutError)

    async def at_once(self):
        await asyncio.gather(*(step() for step in self.chance.choices([self.write, self.refuse, self.cancel], k=4)))

    async def nest(self):
        before = set(self.pending)
        try:
            async with self.caller.savepoint():
                await self.at_once()
                if self.chance.random() < 0.5:
                    raise ChangeOfMindError
        except ChangeOfMindError:
            self.pending = before

    async def commit(self):
        await self.caller.commit()
        self.committed, self.pending = self.committed | self.pending, set()

    async def undo(self):
        await self.caller.rollback()
        self.pending = set()


@pytest.mark.parametrize("kind", KINDS)
def test_exactly_the_acknowledged_and_committed_writes_are_stored(service, sharek_url, db, at, kind):
    run_with(kind, sharek_url, lambda caller: Machine(caller, service, sharek_url, db, at, seed=kind).run())
