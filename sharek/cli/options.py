"""What the commands share: the choice of database, and the types of their arguments."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import click

from sharek.errors import InvalidInputError, SetupError
from sharek.files import values
from sharek.model import Progress
from sharek.server.private import PrivateServer

if TYPE_CHECKING:
    from sharek.service import Options, Sharek

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _parsed(name: str, parse: Callable[[str], object]) -> Any:
    def convert(text: object) -> object:
        try:
            return parse(text) if isinstance(text, str) else text
        except InvalidInputError as error:
            raise click.BadParameter(str(error)) from None

    convert.__name__ = name
    return convert


POINT = _parsed("lon,lat", values.parse_point)
DURATION = _parsed("duration", values.parse_duration)
AGE = _parsed("age", lambda text: values.parse_duration(text, bare_unit=None))
NUMBER = _parsed("number", values.parse_number)
MOMENT = _parsed("time", values.parse_moment)
FILE = click.Path(dir_okay=False, path_type=Path)


def _remember_database(context: click.Context, _: click.Parameter, url: str | None) -> None:
    if url is not None:
        context.meta["sharek.database"] = url


database_option = click.option(
    "--database",
    metavar="URL",
    expose_value=False,
    callback=_remember_database,
    help="The database. Default: SHAREK_DATABASE_URL, or else the private server.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
encoding_option = click.option("--encoding", help="The file's code page, such as cp1252. Unicode needs none.")


def format_options(command: _Command) -> _Command:
    for name in ("geojson", "csv", "json"):
        flag = click.option(
            f"--{name}", f"as_{name}", is_flag=True, help=f"Print {name.upper().replace('GEO', 'Geo')}."
        )
        command = flag(command)
    return command


def chosen_format(**flags: bool) -> str:
    chosen = [name.removeprefix("as_") for name, is_set in flags.items() if is_set]
    if len(chosen) > 1:
        raise click.UsageError("Give only one of --json, --csv and --geojson.")
    return chosen[0] if chosen else "text"


def given_url() -> str | None:
    given: str | None = click.get_current_context().meta.get("sharek.database")
    return (os.environ.get("SHAREK_DATABASE_URL") or None) if given is None else given


def database_url() -> str:
    if (url := given_url()) is not None:
        return url
    server = PrivateServer.default()
    if not server.exists:
        raise SetupError("No database was given. Use --database URL or SHAREK_DATABASE_URL, or run `sharek db start`.")
    if not server.has_socket():
        raise SetupError("The private server is not running. Run `sharek db start`.")
    return server.url


def connect(**options: "Unpack[Options]") -> "Sharek":
    """The service, which is closed when the command ends."""
    from sharek.service import Sharek

    return click.get_current_context().with_resource(Sharek.connect(database_url(), **options))


def stopwatch() -> Progress:
    started = time.monotonic()
    return lambda step: click.echo(f"[{time.monotonic() - started:5.1f} s] {step}", err=True)
