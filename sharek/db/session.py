"""Runs named queries on one connection, inside a transaction that someone else opened."""

import json
from collections import namedtuple
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing
from functools import cached_property, lru_cache
from typing import Any, cast

import psycopg
from psycopg import sql
from psycopg.pq.abc import PGresult
from psycopg.rows import RowMaker

from sharek.db.resources import queries

Row = Any  # a named tuple of a query's columns
Statement = bytes | sql.Composed


class Session:
    """Statements are never prepared, since those do not survive PgBouncer's transaction mode."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self.connection = connection

    @cached_property
    def _cursor(self) -> psycopg.Cursor[Row]:
        return psycopg.Cursor(self.connection, row_factory=named_row)

    def execute(self, statement: Statement, params: Mapping[str, object] | None = None) -> list[Row]:
        self.before_statement()
        cursor = self._cursor.execute(statement, params, prepare=False, binary=True)
        return cursor.fetchall() if cursor.rownumber is not None else []

    def before_statement(self) -> None:
        """A hook, for a time limit and for what was held back."""

    def rows(self, query: str, /, **params: object) -> list[Row]:
        return self.execute(queries()[query], params)

    def row(self, query: str, /, **params: object) -> Row | None:
        rows = self.execute(queries()[query], params)
        return rows[0] if rows else None

    def value(self, query: str, /, **params: object) -> Any:
        """The first value of the first row, or None."""
        rows = self.execute(queries()[query], params)
        return rows[0][0] if rows else None

    def call(self, query: str, /, *params: object) -> Any:
        """A query with numbered parameters, sent as text, whose one value is JSON or nothing."""
        with psycopg.RawCursor(self.connection) as cursor:
            return decoded(cursor.execute(queries()[query], as_texts(params), prepare=False).pgresult)

    def call_later(self, query: str, /, *params: object) -> None:
        """The same for a query without a result, which may wait to travel with the next one or the commit."""
        self.call(query, *params)

    def stream(self, statement: Statement) -> AbstractContextManager[Iterator[Row]]:
        """A large result, a row at a time. Leaving the block early cancels the rest."""
        self.before_statement()
        return closing(cast(Generator[Row, None, None], self._cursor.stream(statement, binary=True)))

    def copy(self, query: str, rows: Iterable[bytes | memoryview]) -> None:
        """Feed a COPY with rows that are already in PostgreSQL's binary format."""
        self.before_statement()
        with self._cursor.copy(queries()[query]) as copy:
            copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
            for block in rows:
                copy.write(block)
            copy.write(b"\xff\xff")


def named_row(cursor: psycopg.Cursor[Any] | psycopg.AsyncCursor[Any]) -> RowMaker[Row]:
    """Unlike psycopg's `namedtuple_row`, it lets columns be nameless or share a name."""
    result = cursor.pgresult
    return _row_maker(tuple(map(result.fname, range(result.nfields))) if result else ())


@lru_cache(512)
def _row_maker(columns: tuple[bytes | None, ...]) -> RowMaker[Row]:
    names = [(column or b"").decode(errors="replace") for column in columns]
    return namedtuple("Row", names, rename=True)._make  # type: ignore[attr-defined, no-any-return]


def as_texts(params: Iterable[object]) -> list[str | None]:
    return [None if param is None else str(param) for param in params]


def decoded(result: PGresult | None) -> Any:
    value = result.get_value(0, 0) if result else None
    return json.loads(value.decode()) if value else None


def text_array(items: Iterable[str]) -> str:
    """The text form of a text[], as the value of a parameter."""
    return "{" + ",".join('"' + item.replace("\\", "\\\\").replace('"', '\\"') + '"' for item in items) + "}"
