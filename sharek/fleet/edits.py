"""Changing only what is given, of a trip, a standing request or a shift."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta, timezone
from itertools import islice
from typing import Any
from zoneinfo import ZoneInfo

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.model import Shift, StandingRequest, Trip
from sharek.model.declared import Declared, declared


def changeable(plan: type) -> list[Declared]:
    """A plan's fields, but for its own id."""
    return [field for field in declared(plan) if field.name not in ("trip_id", "request_id")]


def removable(plan: type) -> list[str]:
    """Those that None takes away. A stored trip always has a driver."""
    return [field.name for field in changeable(plan) if field.default is None and field.name != "driver_id"]


def checked_changes(changes: Mapping[str, object], what: str, plan: type) -> dict[str, Any]:
    """In a form that can be read twice, since a transaction may be run again."""
    names = [field.name for field in changeable(plan)]
    for name, value in changes.items():
        if name not in names:
            raise InvalidInputError(f"A {what} has no {checks.shown(name)} to change. It has {', '.join(names)}.")
        if value is None and name not in removable(plan):
            raise InvalidInputError(f"{name} cannot be taken away. Leave it out to keep it as it is.")
    longest = limits.MAX_SKIPPED + 1  # of any list, and one more, which its own check refuses
    return {
        name: [*islice(value, longest)] if isinstance(value, Iterator) else value for name, value in changes.items()
    }


def moved_to(old: Trip | StandingRequest | Shift, zone: ZoneInfo) -> dict[str, Any]:
    """The change that gives it another zone, and keeps its times on the clock."""
    if isinstance(old, Shift):
        return {"arrive_by": old.arrive_by.replace(tzinfo=zone), "leave_at": old.leave_at.replace(tzinfo=zone)}
    name = "depart_at" if isinstance(old, Trip) else "ready_at" if old.ready_at else "arrive_by"
    return {name: getattr(old, name).replace(tzinfo=zone)}


def changed(old: Trip | StandingRequest, plan: type, start: str, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that plan it anew. A deadline moves to a new `start`'s date and zone, and keeps its time of day.

    One that is for a single date, and gets another time, is no longer cancelled.
    """
    kept = {field.name: getattr(old, field.name) for field in changeable(plan)}
    first = start if kept[start] else "arrive_by"
    if not changes.get(first):
        checks.time_zone(old.time_zone, "Its time zone")
    if not old.weekdays and (changes.get(start) or changes.get(first) or kept[first]) != kept[first]:
        kept["skip"] = ()
    if not changes.get("weekdays", True):
        kept["until"] = None
    if not old.weekdays and old.time_zone.startswith("Etc/GMT"):  # So a bare offset stays one.
        moments = {name: at for name, at in kept.items() if isinstance(at, datetime)}
        kept |= {name: at.astimezone(timezone(at.utcoffset() or timedelta(0))) for name, at in moments.items()}
    if old.arrive_by and kept[start] and changes.get(start):
        new = checks.moment_ahead(changes[start], start)
        days = round((new.replace(tzinfo=None) - kept[start].replace(tzinfo=None)) / timedelta(days=1))
        kept["arrive_by"] = old.arrive_by.replace(tzinfo=new.tzinfo) + timedelta(days)
    return {**kept, **changes}
