"""Straight to libpq, so that several statements share a round trip and a borrowed connection keeps its mode."""

import select
from collections.abc import Sequence
from typing import TypeAlias

import psycopg
from psycopg.pq import ConnStatus, ExecStatus
from psycopg.pq.abc import PGconn, PGresult

Command: TypeAlias = tuple[bytes, Sequence[bytes | None] | None]
_FAILED, _SYNC = int(ExecStatus.FATAL_ERROR), int(ExecStatus.PIPELINE_SYNC)


def exchange(pgconn: PGconn, commands: Sequence[Command]) -> PGresult:
    """Send commands with their parameters, and return the last one's result. An error skips the rest."""
    results = [pgconn.exec_params(*commands[0])] if len(commands) == 1 else _pipeline(pgconn, commands)
    for result in results:
        if result.status == _FAILED:
            error = psycopg.errors.error_from_result(result)
            raise error if error.sqlstate else psycopg.OperationalError(str(error))
    return results[-1]


def settle(pgconn: PGconn) -> bool:
    """Read the answer to a command that was left under way, and say whether the connection is still open."""
    try:
        pgconn.consume_input()
        while _next_result(pgconn):
            pass
        pgconn.consume_input()  # A server that ends a connection sends its reason first, and then hangs up.
    except psycopg.OperationalError:
        return False
    return pgconn.status == ConnStatus.OK


def _pipeline(pgconn: PGconn, commands: Sequence[Command]) -> list[PGresult]:
    pgconn.enter_pipeline_mode()
    for command in commands:
        pgconn.send_query_params(*command)
    pgconn.pipeline_sync()
    while pgconn.flush():
        _wait(pgconn, to_write=True)
    results: list[PGresult] = []
    while True:
        if result := _next_result(pgconn):
            if result.status == _SYNC:
                pgconn.exit_pipeline_mode()
                return results
            results.append(result)
        elif pgconn.status != ConnStatus.OK:
            raise psycopg.OperationalError(pgconn.get_error_message())


def _next_result(pgconn: PGconn) -> PGresult | None:
    while pgconn.is_busy():  # libpq would wait too, but without letting other threads run.
        _wait(pgconn)
    return pgconn.get_result()


def _wait(pgconn: PGconn, *, to_write: bool = False) -> None:
    if hasattr(select, "poll"):
        poller = select.poll()
        poller.register(pgconn.socket, select.POLLIN | select.POLLOUT * to_write)
        poller.poll()
    else:
        select.select([pgconn.socket], [pgconn.socket] * to_write, [])
    pgconn.consume_input()
