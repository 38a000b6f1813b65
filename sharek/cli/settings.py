"""`sharek config`."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

import click

from sharek.cli.options import connect, json_option
from sharek.cli.show import show_value
from sharek.errors import InvalidInputError
from sharek.files.values import parse_duration, parse_flag, parse_number, parse_share
from sharek.limits import MAX_MARGIN
from sharek.model import Settings
from sharek.model.declared import declared

_BY_TYPE = {Decimal: parse_number, float: parse_number, str: str, timedelta: parse_duration, bool: parse_flag}
_PARSERS: dict[str, Any] = {field.name: _BY_TYPE.get(field.type) for field in declared(Settings)} | {
    "horizon": lambda text: parse_duration(text, bare_unit="d"),
    "margin": lambda text: text if text == "auto" else parse_share(text, MAX_MARGIN),
}


@click.group(invoke_without_command=True)
@json_option
def config(as_json: bool) -> None:
    """Show the settings, which are kept in the database."""
    if click.get_current_context().invoked_subcommand is None:
        show_value(connect().settings.get(), as_json)


@config.command("set", context_settings={"ignore_unknown_options": True})
@click.argument("key", type=click.Choice(list(_PARSERS)))
@click.argument("value")
def set_(key: str, value: str) -> None:
    """Change one setting."""
    try:
        parsed = _PARSERS[key](value)
    except InvalidInputError as error:
        raise InvalidInputError(f"{key}: {error}") from None
    show_value(connect().settings.update(**{key: parsed}), as_json=False)
