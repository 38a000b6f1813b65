"""Runs named queries on one connection, inside a transaction that someone else opened."""

import json
import struct
from collections import namedtuple
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, TypeVar, cast

import psycopg
from psycopg import sql
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.pq import Format
from psycopg.rows import RowMaker

from sharek.db.columns import value_in, with_fields
from sharek.db.resources import queries
from sharek.model import Point

Row = Any  # a named tuple of a query's columns
Statement = bytes | sql.Composed
_Value = TypeVar("_Value")
_Cursor = TypeVar("_Cursor", psycopg.Cursor[Row], psycopg.AsyncCursor[Row])
_KEPT_CURSORS = 8
_POSTGRES_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


class Session:
    """On a connection that `is_own`, the queries that are marked so are prepared, unless a pooler stands between."""

    def __init__(self, connection: psycopg.Connection[Any], *, is_own: bool = False) -> None:
        self.connection = connection
        self._is_direct = None if is_own else False  # None until it is known
        self.on_statement: Callable[[], None] = lambda: None
        # A cursor that repeats its statement keeps its adapters, which saves 40% of psycopg's work.
        self._cursor_for = lru_cache(_KEPT_CURSORS)(lambda statement: new_cursor(psycopg.Cursor, connection))

    def encoding(self) -> str | None:
        name = self.connection.pgconn.parameter_status(b"client_encoding")
        return name.decode() if name else None

    def rows(self, query: str, /, **params: object) -> list[Row]:
        return self.execute(queries()[query], params)

    def row(self, query: str, /, **params: object) -> Row | None:
        rows = self.execute(queries()[query], params)
        return rows[0] if rows else None

    def value(self, query: str, /, **params: object) -> Any:
        """The first value of the first row, or None."""
        rows = self.execute(queries()[query], params)
        return rows[0][0] if rows else None

    def rows_for(self, kind: type, query: str, /, **params: object) -> list[Row]:
        """Of a query that has `{fields}` for the columns of a kind of value."""
        return self.execute(with_fields(kind, query), params)

    def read(self, kind: type[_Value], query: str, /, **params: object) -> list[_Value]:
        return [value_in(row, kind) for row in self.rows_for(kind, query, **params)]

    def execute(self, statement: Statement, params: Mapping[str, object] | None = None) -> list[Row]:
        self.on_statement()
        text = statement if isinstance(statement, bytes) else b""
        prepare = text.startswith(b"/* prepared */") and self._may_prepare()
        cursor = self._cursor_for(text)
        cursor.execute(statement, params, prepare=prepare, binary=True)
        return cursor.fetchall() if cursor.rownumber is not None else []

    def script(self, statements: bytes) -> None:
        """Statements without parameters or results, in one round trip."""
        self.on_statement()
        self._cursor_for(statements).execute(statements, prepare=False)

    def stream(self, statement: Statement) -> AbstractContextManager[Iterator[Row]]:
        """A large result, a row at a time. Leaving the block early cancels the rest."""
        self.on_statement()
        rows = new_cursor(psycopg.Cursor, self.connection).stream(statement, binary=True)
        return closing(cast(Generator[Row, None, None], rows))

    def copy(self, query: str, rows: Iterable[bytes | memoryview]) -> None:
        """Feed a COPY with rows that are already in PostgreSQL's binary format."""
        self.on_statement()
        with new_cursor(psycopg.Cursor, self.connection).copy(queries()[query]) as copy:
            copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
            for block in rows:
                copy.write(block)
            copy.write(b"\xff\xff")

    def abandon(self) -> None:
        """Close the connection, so that nobody can commit work that could not be undone."""
        self.connection.pgconn.finish()

    def _may_prepare(self) -> bool:
        """A pooler such as PgBouncer makes up the process id that it tells its clients."""
        if self._is_direct is None:
            self._is_direct = self.value("backend_pid") == self.connection.info.backend_pid
        return bool(self._is_direct)


# For a parameter. Text is left unescaped, since a SQL_ASCII database cannot read the escapes.
as_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode


def new_cursor(kind: type[_Cursor], connection: Any) -> _Cursor:
    """It ignores the kind of cursors, rows, JSON and time zone that the connection's owner has chosen."""
    cursor = kind(connection, row_factory=_named_row)
    cursor.adapters.register_loader("json", _JsonLoader)
    cursor.adapters.register_loader("jsonb", _JsonLoader)
    cursor.adapters.register_loader("timestamptz", _UtcLoader)
    cursor.adapters.register_loader("point", _PointLoader)
    return cursor


class _JsonLoader(Loader):
    format = Format.BINARY

    def load(self, data: Buffer) -> Any:
        return json.loads(str(data, "utf-8").removeprefix("\x01"))  # jsonb begins with its format's version


class _UtcLoader(Loader):
    """Two datetimes of one named zone subtract by their clocks, which is wrong across a change of those."""

    format = Format.BINARY

    def load(self, data: Buffer) -> datetime:
        return _POSTGRES_EPOCH + timedelta(microseconds=int.from_bytes(data, signed=True))


class _PointLoader(Loader):
    format = Format.BINARY

    def load(self, data: Buffer) -> Point:
        return Point(*struct.unpack("!2d", data))


def _named_row(cursor: psycopg.Cursor[Any] | psycopg.AsyncCursor[Any]) -> RowMaker[Row]:
    """Unlike psycopg's `namedtuple_row`, it lets columns be nameless or share a name."""
    result = cursor.pgresult
    return _row_maker(tuple(map(result.fname, range(result.nfields))) if result else ())


@lru_cache(512)
def _row_maker(columns: tuple[bytes | None, ...]) -> RowMaker[Row]:
    names = [(column or b"").decode(errors="replace") for column in columns]
    return namedtuple("Row", names, rename=True)._make  # type: ignore[attr-defined, no-any-return]
