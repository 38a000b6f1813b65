"""`sharek maintain` and `sharek log`: clearing away what the database need not keep."""

from dataclasses import asdict
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import click

from sharek.cli.looping import repeat
from sharek.cli.options import AGE, DURATION, connect, json_option
from sharek.cli.show import show_json, show_value

if TYPE_CHECKING:
    from sharek.service import Sharek


@click.command()
@click.option(
    "--every", type=DURATION, help="Go on until stopped, such as every 30s, with a line for each round that had work."
)
@json_option
def maintain(every: timedelta | None, as_json: bool) -> None:
    """End stale bookings, find late ones, clear away what is past, extend series, and write alerts."""

    def one_round(service: "Sharek") -> None:
        done = service.maintain()
        if counts := [f"{name} {count:,}" for name, count in asdict(done).items() if count]:
            now = datetime.now().astimezone().isoformat(" ", "seconds")
            show_json(done) if as_json else click.echo(f"{now}  {', '.join(counts)}")

    if every is None:
        show_value(connect().maintain(), as_json)
    elif every <= timedelta(0):
        raise click.BadParameter("it must be longer than 0.", param_hint="--every")
    else:
        repeat(one_round, every.total_seconds())


@click.group()
def log() -> None:
    """Forget parts of the match log."""


@log.command()
@click.option("--older-than", type=AGE, required=True, help="An age with its unit, such as 90d.")
def purge(older_than: timedelta) -> None:
    """Delete old matches with their offers, old bookings with their events, and old requests, shifts and alerts."""
    click.echo(f"Deleted {connect().log.purge(older_than):,} matches.")


@log.command()
@click.option("--person", metavar="ID", help="Erase them as a rider and as a driver.")
@click.option("--cancel", is_flag=True, help="With --person, cancel their live bookings first.")
@click.option("--rider", metavar="ID")
@click.option("--driver", metavar="ID")
def erase(person: str | None, cancel: bool, rider: str | None, driver: str | None) -> None:
    """Delete all that names or locates somebody. The other side keeps its rides."""
    if (person is None) == (rider is None and driver is None):
        raise click.UsageError("Give --person; or --rider or --driver.")
    if person is not None:
        done = connect().log.erase_person(person, cancel=cancel)
        cancelled = f"Cancelled {len(done.cancelled_bookings):,} bookings. " if cancel else ""
        click.echo(f"{cancelled}Deleted the person, with {done.matches:,} matches and {done.offers:,} offers.")
    elif cancel:
        raise click.UsageError("--cancel goes with --person.")
    if rider is not None:
        click.echo(f"Deleted the rider's {connect().log.erase_rider(rider):,} matches.")
    if driver is not None:
        click.echo(f"Deleted the driver, with {connect().log.erase_driver(driver):,} offers.")
