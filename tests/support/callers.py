"""Every kind of connection that `within` takes, behind one asynchronous face."""

import asyncio
import inspect
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import psycopg
import sqlalchemy
from psycopg.rows import dict_row
from sqlalchemy.ext.asyncio import AsyncSession, async_scoped_session, async_sessionmaker, create_async_engine
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from sharek import AsyncSharek, Sharek

SYNC_KINDS = ["psycopg", "connection", "session", "scoped session"]
ASYNC_KINDS = [f"async {kind}" for kind in SYNC_KINDS]
KINDS = SYNC_KINDS + ASYNC_KINDS


async def done(result):
    return await result if inspect.isawaitable(result) else result


@dataclass
class Caller:
    handle: object
    services: list  # two results of `within`, on the same handle
    is_async: bool

    async def call(self, name, *args, through=0, **options):
        """A synchronous service is called in a thread."""
        work = partial(attrgetter(name)(self.services[through]), *args, **options)
        return await (work() if self.is_async else asyncio.to_thread(work))

    async def commit(self):
        await done(self.handle.commit())

    async def rollback(self):
        await done(self.handle.rollback())

    async def execute(self, statement):
        is_plain = isinstance(self.handle, psycopg.BaseConnection)
        return await done(self.handle.execute(statement if is_plain else sqlalchemy.text(statement)))

    @asynccontextmanager
    async def savepoint(self):
        await self.execute("SELECT")
        async with AsyncExitStack() as stack:
            block = self.handle.begin_nested() if hasattr(self.handle, "begin_nested") else self.handle.transaction()
            await done((stack.enter_async_context if self.is_async else stack.enter_context)(block))
            yield


@asynccontextmanager
async def caller_of(kind, url, **options):
    is_async = kind in ASYNC_KINDS
    connect = partial((psycopg.AsyncConnection if is_async else psycopg.Connection).connect, url, **options)
    if is_async:
        service, engine = AsyncSharek(url), create_async_engine("postgresql+psycopg://", async_creator=connect)
    else:
        service, engine = Sharek(url), sqlalchemy.create_engine("postgresql+psycopg://", creator=connect)
    opened = {
        "psycopg": lambda: connect(row_factory=dict_row, cursor_factory=psycopg.ClientCursor),
        "connection": engine.connect,
        "session": lambda: Session(engine),
        "scoped session": lambda: scoped_session(sessionmaker(engine), lambda: "one scope"),
        "async psycopg": lambda: connect(row_factory=dict_row, cursor_factory=psycopg.AsyncClientCursor),
        "async connection": engine.connect,
        "async session": lambda: AsyncSession(engine),
        "async scoped session": lambda: async_scoped_session(async_sessionmaker(engine), lambda: "one scope"),
    }
    handle = await done(opened[kind]())
    try:
        yield Caller(handle, [await done(service.within(handle)) for _ in range(2)], is_async)
    finally:
        for close in (handle.close, engine.dispose, service.close):
            await done(close())


def run_with(kind, url, scenario, **options):
    async def main():
        async with caller_of(kind, url, **options) as caller:
            return await scenario(caller)

    return asyncio.run(main())


async def until_blocked(db):
    """Wait until a statement in this database waits for a lock."""
    waiting = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    async with asyncio.timeout(60):
        while not (row := db.execute(waiting).fetchone()):
            await asyncio.sleep(0.005)
    return row[0]
