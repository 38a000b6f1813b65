"""Cuts connections that the server has stopped answering.

statement_timeout is kept by the server, so it is no help when the server is frozen or cut off, or when
PgBouncer holds a statement in its queue.
"""

import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import psycopg

from sharek.errors import TimedOutError

_GRACE_S = 1.0
_ROUND_S = 0.2


class Watch:
    """Cuts a connection that goes a little over `timeout_s` without a `renew`, until its `release`."""

    def __init__(self, connection: psycopg.BaseConnection[Any], timeout_s: float) -> None:
        self._connection, self._patience_s = connection, timeout_s + _GRACE_S
        self.has_cut = False
        self.renew()
        _WATCHDOG.watch(self)

    def renew(self) -> None:
        self.deadline = time.monotonic() + self._patience_s

    def release(self) -> None:
        _WATCHDOG.release(self)

    def error(self) -> TimedOutError:
        return TimedOutError(f"The database did not answer within {self._patience_s - _GRACE_S:g} s.")

    def cut(self) -> None:
        self.has_cut = True
        with (
            suppress(OSError, psycopg.Error),
            socket.socket(fileno=socket.dup(self._connection.fileno())) as end,
        ):
            end.shutdown(socket.SHUT_RDWR)


class _Watchdog:
    def __init__(self) -> None:
        self._start_afresh()
        if hasattr(os, "register_at_fork"):  # A child has no thread yet, and must not cut its parent's connections.
            os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        self._lock = threading.Lock()
        self._watches: set[Watch] = set()
        self._thread: threading.Thread | None = None

    def watch(self, watch: Watch) -> None:
        with self._lock:
            self._watches.add(watch)
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="sharek-watchdog", daemon=True)
                self._thread.start()

    def release(self, watch: Watch) -> None:
        with self._lock:
            self._watches.discard(watch)

    def _run(self) -> None:
        while True:
            time.sleep(_ROUND_S)
            with self._lock:
                for watch in self._watches:
                    if watch.deadline < time.monotonic():
                        watch.cut()


_WATCHDOG = _Watchdog()
