"""Options for the fields that the model declares. Each gets its type by its check."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import click
from click.core import ParameterSource

from sharek import checks
from sharek.cli import options
from sharek.files.values import parse_deadline, parse_moment
from sharek.fleet.edits import changeable, moved_to, removable
from sharek.model import StandingRequest, Trip
from sharek.model.declared import Declared

_FLAGS = {"origin": "--from", "destination": "--to"}
_REPEATED = "May be repeated."
# Each use of such an option gives a list, and the command gets them as one.
_LISTS: dict[str, Any] = {"multiple": True, "callback": lambda _, __, lists: sum(lists, ())}
# By check: click's settings, and what the help adds.
_OPTIONS: dict[object, tuple[dict[str, Any], str]] = {
    checks.point: ({"type": options.POINT}, ""),
    checks.identifier: ({}, ""),
    checks.note: ({}, ""),
    checks.role: ({"type": click.Choice(checks.ROLES)}, ""),
    checks.driver_ids: ({"metavar": "ID", "multiple": True}, _REPEATED),
    checks.tags: ({"type": options.TAGS, **_LISTS}, _REPEATED),
    checks.flag: ({"default": None}, ""),
    checks.seats: ({"type": int}, ""),
    checks.party_size: ({"type": int}, ""),
    checks.detour_m: ({"type": float}, ""),
    checks.duration: ({"type": options.DURATION}, "Such as 5m."),
    checks.flex: ({"type": options.DURATION}, "Such as 10m."),
    checks.price: ({"type": options.NUMBER}, ""),
    checks.moment_ahead: ({"type": options.MOMENT}, "Such as 2036-03-07T07:30+01:00."),
    checks.day: ({"type": options.DAY}, ""),
    checks.days: ({"type": options.DAYS, **_LISTS}, _REPEATED),
    checks.weekdays: ({"type": options.WEEKDAYS}, "Such as Mon-Fri or mon,wed."),
}
_LOCAL_TIME = {"metavar": "TIME"}, "On the first date, such as '2036-03-07 7:30'."


def term_options(fields: Iterable[Declared], *, required: bool, is_local: bool = False) -> Callable[[Any], Any]:
    """Those without a default are `required`, or not. Times that are local stay text, for `with_times`."""
    fields = [*fields]
    last_time = next((field for field in reversed(fields) if field.check is checks.moment_ahead), None)

    def option(field: Declared) -> Callable[[Any], Any]:
        settings, hint = _LOCAL_TIME if is_local and field.check is checks.moment_ahead else _OPTIONS[field.check]
        flag = _FLAGS.get(field.name) or _flag(field.name)
        if field.check is checks.flag:
            flag += f"/--no{flag[1:]}"
        if type(field.default) is int:
            hint = f"Left out of a new one, it is {field.default}."
        if is_local and field is last_time:
            hint += " Beside the other time, 8:00 will do."
        meaning = re.sub(r"`(\w+)`", lambda name: _flag(name[1]), field.meaning)
        is_required = required and field.default is MISSING
        return click.option(flag, field.name, required=is_required, help=f"{meaning} {hint}".strip(), **settings)

    return options.stacked(*map(option, fields))


def plan_options(plan: type, *, is_change: bool = False) -> Callable[[Any], Any]:
    """For a command that stores a trip, a standing request or a shift, or changes one."""
    fields = changeable(plan)
    nothing = {field.name: field.default for field in fields if field.name in removable(plan) or field.default == ()}
    return options.stacked(
        term_options(fields, required=not is_change, is_local=True),
        options.time_zone_option("in which it keeps its time"),
        *[without_option(nothing)] * is_change,
        options.json_option,
    )


def without_option(nothing: Mapping[str, object]) -> Callable[[Any], Any]:
    """The command gets the changes that take those fields' values away."""
    fields = {name.replace("_", "-"): name for name in nothing}
    return click.option(
        "--without",
        type=click.Choice(list(fields)),
        multiple=True,
        callback=lambda _, __, words: {fields[word]: nothing[fields[word]] for word in words},
        help=f"Take this away. {_REPEATED}",
    )


def typed(terms: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were typed, and what --without takes away."""
    source, without = click.get_current_context().get_parameter_source, terms.get("without", {})
    given = {name: terms[name] for name in terms if name != "without" and source(name) is not ParameterSource.DEFAULT}
    for name in given.keys() & without:
        raise click.UsageError("Give --{0} or --without {0}, and not both.".format(name.replace("_", "-")))
    return given | dict(without)


def with_times(
    given: dict[str, Any], start: str, zone: ZoneInfo | None, old: Trip | StandingRequest | None = None
) -> dict[str, Any]:
    """With its local times read. Beside a time to `start`, a deadline may be a time of day."""
    moved = moved_to(old, zone) if old and zone else {}
    if old and not zone:
        zone = checks.time_zone(old.time_zone)
    first: datetime | None = None if start in given else getattr(old, start, None)
    first, times = first and first.replace(tzinfo=zone), {}
    if given.get(start) is not None:
        first = times[start] = options.parsed_as(_flag(start), parse_moment, given[start], zone)
    if given.get("arrive_by") is not None:
        parse, beside = (parse_deadline, first) if first else (parse_moment, zone)
        times["arrive_by"] = options.parsed_as("--arrive-by", parse, given["arrive_by"], beside)
    return moved | given | times


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
