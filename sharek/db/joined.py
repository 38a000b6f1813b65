"""Work inside a transaction that belongs to the caller."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import psycopg
from psycopg import sql

from sharek.db.callers import Joinable, check_joinable, connection_of, unscoped
from sharek.db.database import Transactions
from sharek.db.failures import translate
from sharek.db.resources import queries
from sharek.db.session import Session
from sharek.db.version import fence

_TURNS: WeakKeyDictionary[object, threading.RLock] = WeakKeyDictionary()


class Savepoint(NamedTuple):
    """The scripts around a block. Inside it the connection speaks UTF-8, and after it its own encoding again."""

    begin: bytes
    release: bytes
    undo: bytes


class Joined(Transactions):
    """Each block is a savepoint, so a refusal leaves the caller's transaction usable. It never commits."""

    is_joined = True

    def __init__(self, take_turn: Callable[[], AbstractContextManager[Session]]) -> None:
        self._take_turn = take_turn

    @contextmanager
    def transaction(self, *, snapshot: bool = False, long: bool = False, durable: bool = True) -> Iterator[Session]:
        try:
            with self._take_turn() as session:
                savepoint = savepoint_for("sharek", session.encoding())
                session.script(savepoint.begin)
                try:
                    if not snapshot:
                        session.script(fence() + queries()["defer_checks"])
                    yield session
                    session.script(savepoint.release)
                except BaseException:
                    _undo(session, savepoint)
                    raise
        except psycopg.Error as error:
            raise translate(error) from error

    def vacuum(self, query: str) -> None:
        """Left to autovacuum, since no transaction may hold a VACUUM."""


def join(caller: Joinable) -> Joined:
    check_joinable(caller, is_async=False)
    return Joined(partial(_turn_on, caller))


@cache
def savepoint_for(name: str, encoding: str | None) -> Savepoint:
    scripts = (queries()[query].decode() for query in ("savepoint", "release_savepoint", "undo_savepoint"))
    return Savepoint(*(sql.SQL(s).format(name=sql.Identifier(name), encoding=encoding).as_bytes(None) for s in scripts))


@contextmanager
def trial(session: Session) -> Iterator[None]:
    """What the block writes is undone. An error is left to the transaction around it."""
    savepoint = savepoint_for("sharek_trial", session.encoding())
    session.script(savepoint.begin)
    yield
    session.script(savepoint.undo)


@contextmanager
def _turn_on(scoped: Joinable) -> Iterator[Session]:
    """Savepoints must not interleave. A session is for one thread at a time, and several may share a connection."""
    caller = unscoped(scoped)
    with _TURNS.setdefault(caller, threading.RLock()):
        connection = connection_of(caller)
        with _TURNS.setdefault(connection, threading.RLock()):
            yield Session(connection)


def _undo(session: Session, savepoint: Savepoint) -> None:
    try:
        session.script(savepoint.undo)
    except psycopg.Error:
        session.abandon()
