"""`sharek traffic` and `sharek drive`."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from sharek.cli import options
from sharek.cli.options import FILE, MOMENT, POINT, SHARE, connect, json_option
from sharek.cli.show import show_json, show_table, show_value
from sharek.files.output import TRAFFIC_COLUMNS, traffic_rows, write_csv
from sharek.model import Point, Traffic, TrafficFit

_BAR_WIDTH = 4
_EIGHTHS = " ▏▎▍▌▋▊▉"
_LINES_SHOWN = 3


@click.command()
@click.option("--from", "origin", type=POINT, required=True)
@click.option("--to", "destination", type=POINT, required=True)
@click.option("--leave-at", type=MOMENT, help="Such as 2036-03-07T07:30+01:00. Default: now.")
@options.time_zone_option("for a time that names none, and to show the arrival in")
@json_option
def drive(
    origin: Point, destination: Point, leave_at: datetime | None, time_zone: ZoneInfo | None, as_json: bool
) -> None:
    """Show how far a drive is, and how long it takes in the traffic."""
    zone = time_zone or (leave_at.tzinfo if leave_at else None)
    show_value(connect().drive(origin, destination, leave_at=leave_at), as_json, zone)


@click.group()
def traffic() -> None:
    """Say how much slower than free driving each hour of the week is."""


@traffic.command("import")
@click.argument("file", type=FILE)
@options.encoding_option
@options.zone_name_option("for rows that name none")
@options.column_option
@json_option
def import_file(file: Path, as_json: bool, **reading: Any) -> None:
    """Replace the traffic with a file's: weekdays, hour, factor and time_zone, or a grid. Other hours get 1."""
    (show_json if as_json else _draw)(connect().traffic.import_file(file, **reading))


@traffic.command()
@click.argument("file", type=FILE, required=False)
@options.zone_name_option("whose clock the hours follow. Default: the file's, or the stored traffic's")
@click.option("--on-time", type=SHARE, help="The share of drives to arrive within the margin. Default: 90%.")
@options.encoding_option
@options.date_order_option
@options.column_option
@json_option
def fit(file: Path | None, as_json: bool, **terms: Any) -> None:
    """Learn the traffic from a file of past drives, or else from the completed rides, and store it."""
    (show_json if as_json else _report)(connect().traffic.fit(file, **terms))


@traffic.command()
@json_option
@options.csv_option("Print a file that can be imported.")
def show(**formats: bool) -> None:
    """Draw the week."""
    form, stored = options.chosen_format(**formats), connect().traffic.get()
    if form == "csv":
        write_csv(sys.stdout, TRAFFIC_COLUMNS, traffic_rows(stored))
    else:
        (show_json if form == "json" else _draw)(stored)


@traffic.command()
def clear() -> None:
    """Make every factor 1 again."""
    _draw(connect().traffic.clear())


def _draw(week: Traffic) -> None:
    if week.time_zone is None:
        click.echo("There is no traffic: every factor is 1.")
        return
    greatest = max(map(max, week.factors.values()))
    click.echo(f"How many times as long as on free roads a drive takes, by the clock of {week.time_zone}:\n")
    click.echo(f"{'':6} {' '.join(day.ljust(5 + _BAR_WIDTH) for day in week.factors)}".rstrip())
    for hour, factors in enumerate(zip(*week.factors.values(), strict=True)):
        cells = (f"{factor:.2f}"[:4] + f" {_bar(factor / greatest)}" for factor in factors)
        click.echo(f"{hour:02}:00  {' '.join(cells)}".rstrip())


def _bar(share: float) -> str:
    whole, eighths = divmod(round(8 * _BAR_WIDTH * share), 8)
    return ("█" * whole + _EIGHTHS[eighths]).ljust(_BAR_WIDTH)[:_BAR_WIDTH]


def _report(fitted: TrafficFit) -> None:
    for lines in fitted.passed_over.values():
        for line in lines[:_LINES_SHOWN]:
            click.echo(f"Passed over {line}", err=True)
    others = ", ".join(f"{len(lines):,} {kind.replace('_', '-')}" for kind, lines in fitted.passed_over.items())
    _draw(fitted.traffic)
    click.echo(f"\nFitted to {fitted.drives:,} drives. Passed over: {others or 'none'}.")
    click.echo(f"The margin for deadlines is now {fitted.margin:.0%}.\n")
    rows = (
        ("median error", f"{fitted.error_before:.0%}", f"{fitted.error_after:.0%}"),
        ("within the margin", f"{fitted.on_time_before:.0%}", f"{fitted.on_time_after:.0%}"),
    )
    show_table(("on drives that the fit left out", "before", "after"), rows)
