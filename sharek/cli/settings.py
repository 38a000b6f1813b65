"""`sharek config`."""

from collections.abc import Callable
from typing import Any

import click

from sharek.cli.options import connect, database_option, json_option
from sharek.cli.show import show_value
from sharek.errors import InvalidInputError
from sharek.files.values import parse_duration, parse_flag, parse_number, parse_share
from sharek.limits import MAX_MARGIN

_PARSERS: dict[str, Callable[[str], Any]] = {
    "price_per_km": parse_number,
    "currency": str,
    "max_snap_m": parse_number,
    "arrival_m": parse_number,
    "silent_after": parse_duration,
    "clear_after": parse_duration,
    "offer_lifetime": parse_duration,
    "overdue_after": parse_duration,
    "answer_within": parse_duration,
    "one_ride_at_a_time": parse_flag,
    "stop_time": parse_duration,
    "horizon": lambda text: parse_duration(text, bare_unit="d"),
    "margin": lambda text: text if text == "auto" else parse_share(text, MAX_MARGIN),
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
