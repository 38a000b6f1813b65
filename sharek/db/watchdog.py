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

from sharek.db.session import Session

_GRACE_S = 1.0
_ROUND_S = 0.2


class WatchedSession(Session):
    """A session whose connection is cut if it makes no progress for a little over `timeout_s`."""

    def __init__(self, connection: psycopg.Connection[Any], timeout_s: float) -> None:
        super().__init__(connection)
        self._patience_s = timeout_s + _GRACE_S
        self.was_cut = False
        self.before_statement()
        _WATCHDOG.watch(self)

    def before_statement(self) -> None:
        self.deadline = time.monotonic() + self._patience_s

    def release(self) -> None:
        _WATCHDOG.release(self)

    def cut(self) -> None:
        self.was_cut = True
        with suppress(OSError, psycopg.Error), socket.socket(fileno=socket.dup(self.connection.fileno())) as end:
            end.shutdown(socket.SHUT_RDWR)


class _Watchdog:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sessions: set[WatchedSession] = set()
        self._thread: threading.Thread | None = None

    def watch(self, session: WatchedSession) -> None:
        with self._lock:
            self._sessions.add(session)
            if self._thread is None or not self._thread.is_alive():  # A fork leaves the thread behind.
                self._thread = threading.Thread(target=self._run, name="sharek-watchdog", daemon=True)
                self._thread.start()

    def release(self, session: WatchedSession) -> None:
        with self._lock:
            self._sessions.discard(session)

    def _run(self) -> None:
        while True:
            time.sleep(_ROUND_S)
            with self._lock:
                for session in self._sessions:
                    if session.deadline < time.monotonic():
                        session.cut()


_WATCHDOG = _Watchdog()
