"""Reports of progress from work that takes long, and stopping it through them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from sharek.errors import SharekError

Progress: TypeAlias = Callable[[str], None]


def quietly(step: str) -> None:
    """The progress report that says nothing."""


@contextmanager
def stopping_afterwards(progress: Progress = quietly) -> Iterator[Progress]:
    """For work in another thread. Once the block is left, its next report raises, and so ends it."""
    is_over = threading.Event()

    def go_on(step: str) -> None:
        if is_over.is_set():
            raise SharekError("The call was cancelled.")
        progress(step)

    try:
        yield go_on
    finally:
        is_over.set()
