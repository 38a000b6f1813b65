"""A call that runs in a worker thread, inside a transaction of the caller's asyncio connection."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import psycopg

from sharek.db.callers import AsyncJoinable, async_connection_of, unscoped
from sharek.db.failures import translate
from sharek.db.joined import Joined, savepoint_for
from sharek.db.session import Row, Session, Statement, new_cursor
from sharek.db.watchdog import Watch
from sharek.errors import InvalidInputError

_Result = TypeVar("_Result")
_NO_NETWORKS = "A network cannot be replaced inside an asyncio transaction. Do it without `within`."
_PATIENCE_S = 4.0
_CANCEL_AGAIN_S = 0.05
_TURNS: WeakKeyDictionary[object, asyncio.Lock] = WeakKeyDictionary()
_SESSION: ContextVar[Session] = ContextVar("session")

# The database of a service whose calls all go through `call_within`.
BRIDGED = Joined(lambda: nullcontext(_SESSION.get()))


async def call_within(
    caller: AsyncJoinable, in_thread: Callable[[Callable[[], _Result]], Awaitable[_Result]], work: Callable[[], _Result]
) -> _Result:
    """The whole call is one savepoint. It returns with its work kept, or raises with its work undone."""
    async with _turn_on(caller) as connection:
        session, context = _BridgedSession(connection), copy_context()
        context.run(_SESSION.set, session)
        try:
            await session.begin()
            result = await in_thread(partial(context.run, work))
        except BaseException as error:
            await _finish(session.undo(), connection, is_cancelled=isinstance(error, asyncio.CancelledError))
            if isinstance(error, psycopg.Error):
                raise translate(error) from error
            raise
        await _finish(session.release(), connection, is_cancelled=False)
        return result


@asynccontextmanager
async def _turn_on(scoped: AsyncJoinable) -> AsyncIterator[psycopg.AsyncConnection[Any]]:
    """Savepoints must not interleave. A session is for one task at a time, and several may share a connection."""
    caller = unscoped(scoped)
    async with _TURNS.setdefault(caller, asyncio.Lock()):
        connection = await async_connection_of(caller)
        async with nullcontext() if connection is caller else _TURNS.setdefault(connection, asyncio.Lock()):
            yield connection


class _BridgedSession(Session):
    """The thread's statements run on the event loop, which owns the connection."""

    _opening: asyncio.Task[Any]

    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        self._cursor = new_cursor(psycopg.AsyncCursor, connection)
        self._savepoint = savepoint_for("sharek_call", super().encoding())
        self._loop = asyncio.get_running_loop()
        self._running: asyncio.Task[Any] | None = None
        self._is_over = False

    def encoding(self) -> str:
        return "UTF8"  # since `begin`

    def execute(self, statement: Statement, params: Mapping[str, object] | None = None) -> list[Row]:
        return self._from_thread(statement, params, binary=True)

    def script(self, statements: bytes) -> None:
        self._from_thread(statements, None, binary=False)

    def stream(self, statement: Statement) -> AbstractContextManager[Iterator[Row]]:
        raise InvalidInputError(_NO_NETWORKS)

    def copy(self, query: str, rows: Iterable[bytes | memoryview]) -> None:
        raise InvalidInputError(_NO_NETWORKS)

    def abandon(self) -> None:
        """Left to `undo`."""

    async def begin(self) -> None:
        self._opening = asyncio.create_task(self._cursor.execute(self._savepoint.begin, prepare=False))
        await asyncio.shield(self._opening)

    async def release(self) -> None:
        try:
            await self._cursor.execute(self._savepoint.release, prepare=False)
        except psycopg.Error as error:
            await self.undo()
            raise translate(error) from error

    async def undo(self) -> None:
        """The thread may go on for a while, but none of its statements will run."""
        self._is_over = True
        try:
            await asyncio.wait([self._opening])
            if self._opening.cancelled() or self._opening.exception():
                return
            while self._running and not self._running.done():  # A request that comes before its statement is lost.
                with suppress(psycopg.Error):
                    await self._cursor.connection.cancel_safe(timeout=_PATIENCE_S)
                await asyncio.wait([self._running], timeout=_CANCEL_AGAIN_S)
            await self._cursor.execute(self._savepoint.undo, prepare=False)
        except psycopg.Error:
            super().abandon()

    def _from_thread(self, statement: Statement, params: Mapping[str, object] | None, *, binary: bool) -> list[Row]:
        async def run() -> list[Row]:
            self._refuse_if_over()
            self._running = asyncio.current_task()
            await self._cursor.execute(statement, params, prepare=False, binary=binary)
            return await self._cursor.fetchall() if self._cursor.rownumber is not None else []

        self._refuse_if_over()
        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def _refuse_if_over(self) -> None:
        if self._is_over:
            raise psycopg.errors.QueryCanceled("the call was cancelled")


async def _finish(
    step: Coroutine[Any, Any, None], connection: psycopg.AsyncConnection[Any], *, is_cancelled: bool
) -> None:
    """Take a short step to its end. A cancellation that comes meanwhile takes effect at the task's next `await`.

    Once the task is cancelled, a server that does not answer costs it the connection.
    """
    task, running = asyncio.current_task(), asyncio.create_task(step)
    assert task
    requests = task.cancelling()

    def cancel_again() -> None:
        if task.cancelling() > requests:  # `asyncio.timeout` withdraws its request when its block ends.
            task.uncancel()
            task.cancel()

    watch = None
    while not running.done():
        if is_cancelled and not watch:
            watch = Watch(_PATIENCE_S)
            watch.start(connection)
        try:
            await asyncio.wait([running])
        except asyncio.CancelledError:
            is_cancelled = True
    if watch:
        watch.release()
    if task.cancelling() > requests:
        task.get_loop().call_soon(cancel_again)
    running.result()
