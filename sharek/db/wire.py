"""A match's own statements, sent past psycopg's cursors, and in one round trip with the BEGIN before them.

That saves a sixth of the worker's time in a match. psycopg's `pipeline()` costs more than the round trip that it saves.
The waiting is still psycopg's, so it yields under gevent, and Ctrl-C cancels the statement.
"""

import json
import re
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import cache
from typing import Any

import psycopg
from psycopg import generators
from psycopg.pq import ExecStatus, Format
from psycopg.pq.abc import PGconn, PGresult

_PARAMETER = re.compile(rb"%\((\w+)\)s")
_LOADERS: dict[int, Callable[[bytes], Any]] = {17: bytes, 25: bytes.decode, 114: json.loads}  # bytea, text and json


def call(
    connection: psycopg.Connection[Any], first: Sequence[bytes], statement: bytes, params: Mapping[str, object]
) -> tuple[tuple[bytes | None, ...], list[Any]]:
    """Run the commands `first` and then a statement, and return the names and the values of its one row."""
    numbered, names = _numbered(statement)
    values = [None if (value := params[name]) is None else str(value).encode() for name in names]
    result = connection.wait(_exchange(connection.pgconn, first, numbered, values))
    columns = range(result.nfields)
    row = [None if (cell := result.get_value(0, n)) is None else _LOADERS[result.ftype(n)](cell) for n in columns]
    return tuple(map(result.fname, columns)), row


@cache
def _numbered(statement: bytes) -> tuple[bytes, list[str]]:
    names = [*dict.fromkeys(_PARAMETER.findall(statement))]
    return _PARAMETER.sub(lambda found: b"$%d" % (names.index(found[1]) + 1), statement), [*map(bytes.decode, names)]


def _exchange(
    pgconn: PGconn, first: Sequence[bytes], statement: bytes, values: Sequence[bytes | None]
) -> Generator[Any, Any, PGresult]:
    pgconn.enter_pipeline_mode()
    for command in first:
        pgconn.send_query_params(command, None)
    pgconn.send_query_params(statement, values, result_format=Format.BINARY)
    pgconn.pipeline_sync()
    yield from generators.send(pgconn)
    results: list[PGresult] = []
    for _ in range(len(first) + 2):
        results += yield from generators.fetch_many(pgconn)
    pgconn.exit_pipeline_mode()
    for result in results:
        if result.status == ExecStatus.FATAL_ERROR:
            error = psycopg.errors.error_from_result(result)
            raise error if error.sqlstate else psycopg.OperationalError(str(error))
    return results[-2]
