"""What the commands share: the choice of database, and the types of their arguments."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack, get_args
from zoneinfo import ZoneInfo

import click

from sharek import checks
from sharek.errors import InvalidInputError, SetupError
from sharek.files import times, values, weekdays
from sharek.model import DateOrder, Distances, Progress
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


def _given_zone() -> ZoneInfo | None:
    zone = click.get_current_context().params.get("time_zone")
    return zone if isinstance(zone, ZoneInfo) else None


POINT = _parsed("lon,lat", values.parse_point)
DURATION = _parsed("duration", values.parse_duration)
AGE = _parsed("age", lambda text: values.parse_duration(text, bare_unit=None))
NUMBER = _parsed("number", values.parse_number)
SHARE = _parsed("share", values.parse_share)
MOMENT = _parsed("time", lambda text: values.parse_moment(text, _given_zone()))
DAY = _parsed("date", times.parse_day)
DAY_OR_MOMENT = _parsed("date", lambda text: (MOMENT if values.is_moment(text) else DAY)(text))
DAYS = _parsed("dates", times.parse_days)
WEEKDAYS = _parsed("weekdays", weekdays.parse_weekdays)
TAGS = _parsed("tags", values.parse_tags)
FILE = click.Path(dir_okay=False, path_type=Path)


def _remember_database(context: click.Context, _: click.Parameter, url: str | None) -> None:
    if url is not None:
        context.meta["sharek.database"] = url


def _named_columns(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    named: dict[str, str] = {}
    for each in given:
        name, equals, heading = each.partition("=")
        if not equals:
            raise click.BadParameter(f"{checks.shown(each)} is not like arrive_by=Appointment.")
        if named.setdefault(name.strip(), heading) != heading:
            raise click.BadParameter(f"{checks.shown(name)} is given twice.")
    return named


def add_database_option(command: click.Command) -> None:
    """To it and to all that are under it, so that it may be typed anywhere."""
    purpose = "The database. Default: SHAREK_DATABASE_URL, or else the private server."
    click.option("--database", metavar="URL", expose_value=False, callback=_remember_database, help=purpose)(command)
    for inner in getattr(command, "commands", {}).values():
        add_database_option(inner)


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
geojson_option = click.option("--geojson", "as_geojson", is_flag=True, help="Print GeoJSON.")
skip_bad_option = click.option(
    "--skip-bad", is_flag=True, help="Report bad rows and import the rest, in place of nothing."
)
encoding_option = click.option("--encoding", help="The file's code page, such as cp1252. Unicode needs none.")
date_order_option = click.option(
    "--date-order",
    type=click.Choice(get_args(DateOrder)),
    help="Whether 3/4/2036 begins with the day or the month, where the file does not show it. 3/4/36 needs it.",
)
column_option = click.option(
    "--column",
    "columns",
    metavar="NAME=HEADING",
    multiple=True,
    callback=_named_columns,
    help="Read the column with this heading as NAME. With no heading, read none as NAME. May be repeated.",
)
exact_option = click.option(
    "--exact", is_flag=True, help="Show other people's places exactly. That is not for a rider who has no seat yet."
)
fastest_option = click.option(
    "--fastest", is_flag=True, help="Follow the roads that the times do, and not those that the price does."
)
dry_run_option = click.option("--dry-run", is_flag=True, help="Check every row and say what would be imported.")
distances_option = click.option(
    "--distances",
    type=click.Choice(get_args(Distances)),
    default="database",
    envvar="SHAREK_DISTANCES",
    show_default=True,
    show_envvar=True,
    help="Where road distances are measured. The answers are the same.",
)


def time_zone_option(purpose: str = "for times that name none", **settings: Any) -> Callable[[_Command], _Command]:
    """It is read first, so that a MOMENT can use it."""
    zone = _parsed("zone", lambda text: checks.time_zone(text, "the zone"))
    return click.option(
        "--time-zone", type=zone, is_eager=True, help=f"A zone like Europe/Rome, {purpose}.", **settings
    )


def zone_name_option(purpose: str = "for times that name none") -> Callable[[_Command], _Command]:
    """The same for a command that only hands the zone on."""
    return time_zone_option(purpose, callback=lambda _, __, zone: zone and zone.key)


def csv_option(purpose: str) -> Callable[[_Command], _Command]:
    return click.option("--csv", "as_csv", is_flag=True, help=purpose)


def parsed_as(option: str, parse: Callable[..., Any], *arguments: object) -> Any:
    """For an option that can only be read beside another."""
    try:
        return parse(*arguments)
    except InvalidInputError as error:
        raise click.BadParameter(str(error), param_hint=option) from None


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    return lambda command: reduce(lambda inner, decorate: decorate(inner), reversed(decorators), command)


import_options = stacked(
    click.argument("file", type=FILE),
    skip_bad_option,
    encoding_option,
    zone_name_option(),
    date_order_option,
    column_option,
    dry_run_option,
)


format_options = stacked(json_option, csv_option("Print CSV."), geojson_option)


def chosen_format(**flags: bool) -> str:
    chosen = [name.removeprefix("as_") for name, is_set in flags.items() if is_set]
    if len(chosen) > 1:
        raise click.UsageError(f"Give only one of {' and '.join(f'--{name}' for name in chosen)}.")
    return chosen[0] if chosen else "text"


def given_url() -> str | None:
    given: str | None = click.get_current_context().meta.get("sharek.database")
    return (os.environ.get("SHAREK_DATABASE_URL") or None) if given is None else given


def database_url() -> str:
    if (url := given_url()) is not None:
        return url
    server = None
    with suppress(SetupError):
        server = PrivateServer.default()
    if not (server and server.exists):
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
