"""A caller's asyncio connection, used from a worker thread while its event loop runs."""

import asyncio
from collections.abc import Coroutine, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import psycopg

from sharek.db.pools import require_psycopg
from sharek.db.resources import queries
from sharek.db.session import Row, Session, Statement, as_texts, decoded, named_row
from sharek.errors import InvalidInputError

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession

AsyncJoinable: TypeAlias = "psycopg.AsyncConnection[Any] | AsyncConnection | AsyncSession"
_Result = TypeVar("_Result")
_NO_NETWORKS = "A network cannot be replaced inside an asyncio transaction. Do it without `within`."


class BridgedSession(Session):
    def __init__(self, connection: psycopg.AsyncConnection[Any]) -> None:
        self._connection, self._loop = connection, asyncio.get_running_loop()

    def execute(self, statement: Statement, params: Mapping[str, object] | None = None) -> list[Row]:
        async def run() -> list[Row]:
            async with psycopg.AsyncCursor(self._connection, row_factory=named_row) as cursor:
                await cursor.execute(statement, params, prepare=False, binary=True)
                return await cursor.fetchall() if cursor.rownumber is not None else []

        return self._on_loop(run())

    def call(self, query: str, /, *params: object) -> Any:
        async def run() -> Any:
            async with psycopg.AsyncRawCursor(self._connection) as cursor:
                return decoded((await cursor.execute(queries()[query], as_texts(params), prepare=False)).pgresult)

        return self._on_loop(run())

    def stream(self, statement: Statement) -> AbstractContextManager[Iterator[Row]]:
        raise InvalidInputError(_NO_NETWORKS)

    def copy(self, query: str, rows: Iterable[bytes | memoryview]) -> None:
        raise InvalidInputError(_NO_NETWORKS)

    def _on_loop(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()


async def bridge_to(caller: AsyncJoinable) -> BridgedSession:
    found: Any = caller
    if hasattr(found, "sync_session"):
        found = await found.connection()
    if hasattr(found, "sync_connection"):
        require_psycopg(found.dialect)
        if not found.in_transaction():
            await found.begin()
        found = (await found.get_raw_connection()).driver_connection
    if not isinstance(found, psycopg.AsyncConnection):
        raise InvalidInputError(
            f"Expected an async connection or session of psycopg or SQLAlchemy, not {type(caller).__name__}."
        )
    return BridgedSession(found)
