"""`sharek events`."""

from datetime import timedelta
from typing import TYPE_CHECKING

import click

from sharek.cli.looping import repeat
from sharek.cli.options import connect, json_option
from sharek.cli.show import show_event, show_json

if TYPE_CHECKING:
    from sharek.service import Sharek

_WAIT = timedelta(seconds=0.5)  # Between two looks at whether to stop.


@click.command()
@click.option("--after", type=int, default=0, help="The last position that you have dealt with.")
@click.option("--limit", type=int, default=100, show_default=True, help="The most events of one read.")
@click.option("--follow", is_flag=True, help="Go on reading until stopped. With --json, a line for each event.")
@json_option
def events(after: int, limit: int, follow: bool, as_json: bool) -> None:
    """Show what riders and drivers are to be told."""

    def read_on(service: "Sharek") -> None:
        nonlocal after
        for event in service.events.read(after=after, limit=limit, wait=_WAIT if follow else None):
            (show_json if as_json else show_event)(event)
            after = event.position

    if follow:
        repeat(read_on, 0)
    elif as_json:
        show_json(connect().events.read(after=after, limit=limit))
    else:
        read_on(connect())
