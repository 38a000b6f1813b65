"""For commands that go on until they are stopped."""

import signal
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from sharek.cli.options import database_url
from sharek.errors import UnavailableError

if TYPE_CHECKING:
    from sharek.service import Sharek

_NAP_S = 0.1
_RETRY_S = 1.0


def repeat(step: "Callable[[Sharek], None]", every_s: float) -> None:
    """Until SIGTERM or Ctrl-C, which let a step finish; a second does not. It outlasts the database being away."""
    from sharek.service import Sharek

    is_stopping, is_away = False, False

    def stop(number: int, _: object) -> None:
        nonlocal is_stopping
        is_stopping = True
        signal.signal(number, signal.SIG_DFL)

    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, stop)
    with Sharek(database_url(), pool_size=1) as service:
        while not is_stopping:
            next_at = time.monotonic() + every_s
            try:
                step(service)
            except UnavailableError as error:
                if not is_away:
                    click.echo(f"{error} Trying again until it answers.", err=True)
                is_away, next_at = True, max(next_at, time.monotonic() + _RETRY_S)
            else:
                if is_away:
                    click.echo("The database answers again.", err=True)
                is_away = False
            while not is_stopping and (left_s := next_at - time.monotonic()) > 0:
                time.sleep(min(_NAP_S, left_s))
