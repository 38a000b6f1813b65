"""The command line. Results go to standard output; progress and errors go to standard error."""

import io
import logging
import signal
import sys
import warnings

import click

from sharek.cli import (
    bookings,
    database,
    demo,
    drivers,
    events,
    match,
    network,
    people,
    requests,
    service,
    settings,
    shifts,
    traffic,
    trips,
    upkeep,
)
from sharek.cli.options import add_database_option
from sharek.errors import SharekError

__all__ = ["main"]


class _Root(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SharekError as error:
            raise click.ClickException(str(error)) from None


@click.group("sharek", cls=_Root, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="sharek")
def cli() -> None:
    """Match riders to drivers who are already going their way."""


for _command in (
    database.init,
    network.network,
    traffic.traffic,
    traffic.drive,
    settings.config,
    drivers.drivers,
    trips.trips,
    requests.requests,
    shifts.shifts,
    people.calendar,
    people.report,
    match.match,
    match.route,
    bookings.bookings,
    events.events,
    upkeep.log,
    upkeep.maintain,
    service.keys,
    service.serve,
    demo.demo,
    demo.simulate,
):
    cli.add_command(_command)
add_database_option(cli)
cli.add_command(database.db)  # It is about the private server alone.


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Ids are in any script, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8")
    logging.basicConfig(format="%(message)s")
    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other parts that are not read
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that clean-ups run
    cli()
