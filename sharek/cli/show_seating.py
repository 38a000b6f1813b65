"""A seating, for people and for programs."""

import sys
from zoneinfo import ZoneInfo

import click

from sharek.cli.show import show_features, show_json, show_table
from sharek.files.output import write_csv
from sharek.files.seatings import SEATING_COLUMNS, seating_features, seating_rows
from sharek.model import SeatedCar, Seating


def show_seating(seating: Seating, form: str) -> None:
    if form == "json":
        show_json(seating)
    elif form == "csv":
        write_csv(sys.stdout, SEATING_COLUMNS, seating_rows(seating))
    elif form == "geojson":
        show_features(seating_features(seating))
    else:
        _show_text(seating)


def _show_text(seating: Seating) -> None:
    if seating.cars:
        header = "driver", "way", "leaves", "arrives", "km", "riders, with their times at home and their fares"
        show_table(header, map(_cells, seating.cars), is_last_left=True)
        click.echo()
    for each in seating.unserved:
        click.echo(f"{each.person_id} is unserved on {each.day} ({each.reason}): {each.message}")
    if seating.totals.shifts:
        dates = " to ".join(map(str, dict.fromkeys((seating.since, seating.until))))
        click.echo(f"{chr(10) * bool(seating.unserved)}{seating.totals.shifts:,} shifts, {dates}")
        totals = {"seated": seating.totals, "each alone": seating.alone}
        rows = ((name, f"{each.unserved:,}", f"{each.cars:,}", f"{each.km:,.0f}") for name, each in totals.items())
        show_table(("", "unserved", "cars", "km"), rows)
    if seating.unseated:
        click.echo(f"{seating.unseated:,} shifts are not seated: they are open, or have begun.")
    elif not seating.totals.shifts:
        click.echo("There is no such shift. `sharek shifts import FILE` reads a roster.")


def _cells(car: SeatedCar) -> tuple[object, ...]:
    zone = ZoneInfo(car.time_zone)
    at_home = (seat.pickup_at if car.way == "in" else seat.arrive_at for seat in car.seats)
    riders = (
        f"{seat.rider_id} {at.astimezone(zone):%H:%M} {seat.fare}" for seat, at in zip(car.seats, at_home, strict=True)
    )
    times = f"{car.depart_at.astimezone(zone):%a %Y-%m-%d %H:%M}", f"{car.arrive_at.astimezone(zone):%H:%M}"
    return car.driver_id, car.way, *times, f"{car.length_m / 1000:.1f}", ", ".join(riders) or None
