"""Upkeep beside the service: one thread for a server, however many workers that has."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sharek.errors import SharekError
from sharek.service import Sharek

_PATIENCE_S = 2.0  # for the step that is under way. One that is cut off is undone, and taken again later.


@contextmanager
def upkeep_beside(service: Sharek, every_s: float) -> Iterator[None]:
    """A round at once, and another `every_s` after each."""
    is_over = threading.Event()
    thread = threading.Thread(target=_rounds, args=(service, every_s, is_over), name="sharek-upkeep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join(_PATIENCE_S)


def _rounds(service: Sharek, every_s: float, is_over: threading.Event) -> None:
    """They outlast any fault. One that lasts is logged once."""
    logged = None
    while not is_over.is_set():
        try:
            for _ in service._janitor.steps():
                if is_over.is_set():
                    return
            logged = None
        except Exception as error:
            if type(error) is not logged:
                is_bug = not isinstance(error, SharekError)
                logging.getLogger("sharek").warning("Upkeep is left for its next round. %s", error, exc_info=is_bug)
            logged = type(error)
        is_over.wait(every_s)
