"""Cuts connections that the server has stopped answering.

statement_timeout is kept by the server, so it is no help when the server is frozen or cut off, or when
PgBouncer holds a statement in its queue.
"""

import socket
import threading
import time
from contextlib import suppress
from typing import Any

import psycopg

from sharek.errors import TimedOutError
from sharek.forks import in_each_child

_GRACE_S = 1.0
_ROUND_S = 0.2


class Watch:
    """Cuts a connection that goes a little over `timeout_s` without a `renew`, from `start` until `release`."""

    def __init__(self, timeout_s: float) -> None:
        self._patience_s, self.has_cut = timeout_s + _GRACE_S, False

    def start(self, connection: psycopg.BaseConnection[Any]) -> None:
        self._connection = connection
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
        in_each_child(self, _Watchdog._start_afresh)  # A child has no thread, and must not cut its parent's sockets.

    def _start_afresh(self) -> None:
        self._lock = threading.Lock()
        self._watches: set[Watch] = set()
        self._thread: threading.Thread | None = None

    def watch(self, watch: Watch) -> None:
        with self._lock:
            self._watches.add(watch)
            if self._thread is None:
                thread = threading.Thread(target=self._run, name="sharek-watchdog", daemon=True)
                thread.start()
                self._thread = thread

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
