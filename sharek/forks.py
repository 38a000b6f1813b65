"""Forks, as under `gunicorn --preload`. Only the forking thread lives on, and the others' locks stay held."""

import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

_Owner = TypeVar("_Owner")

# A fork waits for it. It is for work under locks that are not ours to renew, such as an import's or numba's.
NO_FORK = threading.RLock()
_DUTIES: WeakKeyDictionary[Any, Callable[[Any], object]] = WeakKeyDictionary()
_process = os.getpid()


def in_each_child(owner: _Owner, duty: Callable[[_Owner], object]) -> None:
    """Call `duty(owner)` after each fork, for as long as the owner lives."""
    _DUTIES[owner] = duty


def notice_fork() -> None:
    """A server that forks in C, as uWSGI does, runs none of Python's hooks. So a pool asks this before it lends."""
    global _process
    if _process != os.getpid():
        for owner, duty in [*_DUTIES.items()]:
            duty(owner)
        _process = os.getpid()


def _start_child() -> None:
    NO_FORK.release()
    notice_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=NO_FORK.acquire, after_in_parent=NO_FORK.release, after_in_child=_start_child)
