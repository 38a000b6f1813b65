"""`sharek shifts`."""

import json
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO
from zoneinfo import ZoneInfo

import click

from sharek import checks
from sharek.cli import options
from sharek.cli.options import DURATION, connect, json_option, parsed_as
from sharek.cli.show import show_import, show_json, show_stored, show_table, show_value
from sharek.cli.show_seating import show_mending, show_seating
from sharek.cli.terms import plan_options, typed
from sharek.errors import InvalidInputError
from sharek.files.shifts import parse_end
from sharek.files.times import is_time_of_day, parse_date_and_time
from sharek.files.values import parse_moment
from sharek.fleet.edits import moved_to
from sharek.model import DEFAULT_TIME_LIMIT, Mending, Progress, Shift, ShiftPlan
from sharek.model.shifts import ShiftTerms

_PROGRESS_EVERY_S = 5.0
_span_options = options.stacked(
    click.option("--since", type=options.DAY_OR_MOMENT, help="The first date; or with a time, the earliest start."),
    click.option("--until", type=options.DAY_OR_MOMENT, help="The last date; or with a time, the end of the starts."),
    options.time_zone_option(),
)
_dry_run_option = click.option("--dry-run", is_flag=True, help="Show the repair, and store nothing.")


@click.group()
def shifts() -> None:
    """Hand over a rota, and get its carpool planned and booked."""


@shifts.command("import")
@options.import_options
@click.option("--sync", is_flag=True, help="Also cancel the shifts to come that the file's dates no longer have.")
def import_file(file: Path, **reading: Any) -> None:
    """Post the shifts of a roster: a CSV, Excel or GeoJSON file."""
    result = connect().shifts.import_file(file, **reading)
    cancelled = f", {len(result.cancelled):,} others cancelled" * reading["sync"]
    things = f"shifts ({result.added:,} new, {result.changed:,} changed{cancelled})"
    show_import(result, "Posted", things, reading["dry_run"], "person")
    show_mending(result.mending)


@shifts.command()
@plan_options(ShiftPlan)
def post(time_zone: ZoneInfo | None, as_json: bool, **terms: Any) -> None:
    """Post a shift. If it overlaps one of that person's, it changes that."""
    _show(connect().shifts.post(**_with_times(typed(terms), time_zone)), as_json)


@shifts.command()
@click.argument("shift_id", metavar="ID")
@plan_options(ShiftTerms, is_change=True)
@_dry_run_option
def change(shift_id: str, time_zone: ZoneInfo | None, as_json: bool, dry_run: bool, **terms: Any) -> None:
    """Change only what is given, and mend the seating. A time of day alone keeps the shift's date."""
    posted = connect().shifts
    changes = _with_times(typed(terms), time_zone, posted.get(shift_id))
    _show_mended(posted.change(shift_id, dry_run=dry_run, **changes), "change", "Changed", dry_run, as_json)


@shifts.command()
@click.argument("shift_id", metavar="ID")
@json_option
@_dry_run_option
def cancel(shift_id: str, as_json: bool, dry_run: bool) -> None:
    """Cancel a shift, as for a sick call, and mend the seating."""
    _show_mended(connect().shifts.cancel(shift_id, dry_run=dry_run), "cancel", "Cancelled", dry_run, as_json)


@shifts.command()
@click.argument("shift_id", metavar="ID")
@json_option
def get(shift_id: str, as_json: bool) -> None:
    """Show a shift."""
    _show(connect().shifts.get(shift_id), as_json)


@shifts.command("list")
@click.option("--person-id", help="Only this person's.")
@_span_options
@options.format_options
def list_(person_id: str | None, since: Any, until: Any, time_zone: object, **formats: bool) -> None:
    """List the shifts, by their start."""
    form, found = options.chosen_format(**formats), connect().shifts.list(person_id=person_id, since=since, until=until)
    if form != "text":
        show_stored(Shift, found, form)
        return
    rows = (
        (s.id, s.person_id, s.role, f"{s.arrive_by:%a %Y-%m-%d %H:%M}", f"{s.leave_at:%H:%M}", s.time_zone, s.state)
        for s in found
    )
    show_table(("id", "person", "role", "arrive by", "leave at", "zone", "state"), rows)
    for shift in found:
        if shift.problem:
            click.echo(f"{shift.id} cannot be seated: {shift.problem}")


@shifts.command()
@_span_options
@click.option("--book", is_flag=True, help="Book it too.")
@click.option(
    "--time-limit", type=DURATION, default=f"{DEFAULT_TIME_LIMIT.seconds}s", show_default=True, help="For each day."
)
@click.option("--seed", default=0, help="Another seed may give another seating.")
@options.format_options
def seat(
    since: Any, until: Any, time_zone: object, book: bool, time_limit: timedelta, seed: int, **formats: bool
) -> None:
    """Work out who drives and who rides. Without dates, it takes the horizon from the first shift to come."""
    form, posted, progress = options.chosen_format(**formats), connect().shifts, options.stopwatch()
    seating = posted.seat(since=since, until=until, time_limit=time_limit, seed=seed, progress=_sparing(progress))
    if book:
        progress("Checking and booking")
        seating = posted.book(seating)
    progress("Booked" if book else "Seated. Nothing was booked: --book does that")
    show_seating(seating, form)


@shifts.command()
@click.argument("file", type=click.File("rb"))
@options.format_options
def book(file: BinaryIO, **formats: bool) -> None:
    """Book what `seat --json` printed, if it is lawful and not stale."""
    form = options.chosen_format(**formats)
    try:
        seating = json.load(file)
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"{file.name} is not what `sharek shifts seat --json` prints: {error}.") from None
    show_seating(connect().shifts.book(seating), form)


@shifts.command()
@_span_options
@options.format_options
def show(since: Any, until: Any, time_zone: object, **formats: bool) -> None:
    """Show the seating that is booked. Without dates, it takes the horizon from the first shift to come."""
    show_seating(connect().shifts.seating(since=since, until=until), options.chosen_format(**formats))


@shifts.command()
@click.argument("driver_id", metavar="[DRIVER]", required=False)
@_span_options
@json_option
def sheets(driver_id: str | None, since: Any, until: Any, time_zone: object, as_json: bool) -> None:
    """Print the booked cars' stops for their drivers, or for one."""
    found = connect().shifts.sheets(driver_id=driver_id, since=since, until=until)
    if as_json:
        show_json(found)
    else:
        click.echo("\n\n".join(sheet.text for sheet in found) or "There is no such car.")


def _show_mended(mending: Mending, verb: str, done: str, is_dry_run: bool, as_json: bool) -> None:
    if as_json:
        show_json(mending)
    elif shift := mending.shift:
        what = f"the shift of {shift.person_id} on {shift.day}."
        click.echo(f"Would {verb} {what} Nothing was stored." if is_dry_run else f"{done} {what}")
        show_mending(mending)


def _show(shift: Shift, as_json: bool) -> None:
    show_value(shift, as_json, shift.arrive_by.tzinfo)


def _with_times(given: dict[str, Any], zone: ZoneInfo | None, old: Shift | None = None) -> dict[str, Any]:
    """With its local times read. A new zone keeps the others on the clock."""
    times: dict[str, datetime] = {}
    if old and zone:
        times = moved_to(old, zone)
    elif old:
        zone = checks.time_zone(old.time_zone)
    if old and is_time_of_day(given.get("arrive_by", "")):
        times["arrive_by"] = parsed_as("--arrive-by", parse_date_and_time, given["arrive_by"], zone, old.day)
    elif "arrive_by" in given:
        times["arrive_by"] = parsed_as("--arrive-by", parse_moment, given["arrive_by"], zone)
    if "leave_at" in given:
        start = times.get("arrive_by") or (old and old.arrive_by)
        times["leave_at"] = parsed_as("--leave-at", parse_end, given["leave_at"], start)
    return given | times


def _sparing(progress: Progress) -> Progress:
    """A step that goes on is told again only now and then."""
    last: dict[str, float] = {}

    def tell(step: str) -> None:
        kind = step.partition(":")[0]
        if time.monotonic() >= last.get(kind, -_PROGRESS_EVERY_S) + _PROGRESS_EVERY_S:
            last[kind] = time.monotonic()
            progress(step)

    return tell
