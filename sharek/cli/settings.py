"""`sharek config`, `sharek log` and `sharek maintain`: looking after what the database keeps."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

import click

from sharek.cli.options import AGE, connect, database_option, json_option
from sharek.cli.show import show_value
from sharek.errors import InvalidInputError
from sharek.files.values import parse_duration, parse_number

_PARSERS: dict[str, Callable[[str], Any]] = {
    "price_per_km": parse_number,
    "currency": str,
    "max_snap_m": parse_number,
    "arrival_m": parse_number,
    "silent_after": parse_duration,
    "clear_after": parse_duration,
    "offer_lifetime": parse_duration,
    "overdue_after": parse_duration,
}


@click.group(invoke_without_command=True)
@json_option
@database_option
def config(as_json: bool) -> None:
    """Show the settings, which are kept in the database."""
    if click.get_current_context().invoked_subcommand is None:
        show_value(connect().settings.get(), as_json)


@config.command("set", context_settings={"ignore_unknown_options": True})
@click.argument("key", type=click.Choice(list(_PARSERS)))
@click.argument("value")
@database_option
def set_(key: str, value: str) -> None:
    """Change one setting."""
    try:
        parsed = _PARSERS[key](value)
    except InvalidInputError as error:
        raise InvalidInputError(f"{key}: {error}") from None
    show_value(connect().settings.update(**{key: parsed}), as_json=False)


@click.command()
@json_option
@database_option
def maintain(as_json: bool) -> None:
    """Clear away silent drivers, overdue bookings, and past runs and trips."""
    show_value(connect().maintain(), as_json)


@click.group()
@database_option
def log() -> None:
    """Forget parts of the match log."""


@log.command()
@click.option("--older-than", type=AGE, required=True, help="An age with its unit, such as 90d.")
@database_option
def purge(older_than: timedelta) -> None:
    """Delete old matches, with their offers and their ended bookings."""
    click.echo(f"Deleted {connect().log.purge(older_than):,} matches.")


@log.command()
@click.option("--rider", metavar="ID")
@click.option("--driver", metavar="ID")
@database_option
def erase(rider: str | None, driver: str | None) -> None:
    """Delete all that is kept about a rider or a driver."""
    if rider is None and driver is None:
        raise click.UsageError("Give --rider or --driver.")
    if rider is not None:
        click.echo(f"Deleted the rider's {connect().log.erase_rider(rider):,} matches.")
    if driver is not None:
        click.echo(f"Deleted the driver, with {connect().log.erase_driver(driver):,} offers.")
