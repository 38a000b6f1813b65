"""A seating, for people and for programs."""

import sys
from collections.abc import Iterable

import click

from sharek import checks
from sharek.cli.show import show_features, show_json, show_table
from sharek.files.output import write_csv
from sharek.files.seatings import SEATING_COLUMNS, seating_features, seating_rows
from sharek.model import WAY_WORDS, Mending, SeatedCar, Seating, Totals, Unserved


def show_seating(seating: Seating, form: str) -> None:
    if form == "json":
        show_json(seating)
    elif form == "csv":
        write_csv(sys.stdout, SEATING_COLUMNS, seating_rows(seating))
    elif form == "geojson":
        show_features(seating_features(seating))
    else:
        _show_text(seating)


def show_mending(mending: Mending) -> None:
    """A line for each person and way."""
    for move in (*mending.now_driving, *mending.moved):
        where, at = WAY_WORDS[move.way], move.at.astimezone(checks.stored_zone(move.time_zone))
        how = f"drives {where}" if move.driver_id == move.person_id else f"rides {where} with {move.driver_id}"
        click.echo(f"{move.person_id} now {how}, on {at:%a %Y-%m-%d at %H:%M}.")
    _show_unserved((*mending.unserved, *mending.stranded))
    for car in mending.left:
        click.echo(f"{car.driver_id}'s car {WAY_WORDS[car.way]} has left, so it stays as it was.")


def show_totals(totals: Totals, alone: Totals) -> None:
    both = {"seated": totals, "each alone": alone}
    rows = ((name, f"{each.unserved:,}", f"{each.cars:,}", f"{each.km:,.0f}") for name, each in both.items())
    show_table(("", "unserved", "cars", "km"), rows)


def _show_unserved(unserved: Iterable[Unserved]) -> None:
    for each in unserved:
        click.echo(f"{each.person_id} is unserved on {each.day} ({each.reason}): {each.message}")


def _show_text(seating: Seating) -> None:
    if seating.cars:
        header = "driver", "way", "leaves", "arrives", "km", "riders, with their times at home and their fares"
        show_table(header, map(_cells, seating.cars), is_last_left=True)
        click.echo()
    _show_unserved(seating.unserved)
    if seating.totals.shifts:
        dates = " to ".join(map(str, dict.fromkeys((seating.since, seating.until))))
        if seating.unserved:
            click.echo()
        click.echo(f"{seating.totals.shifts:,} shifts, {dates}")
        show_totals(seating.totals, seating.alone)
    if seating.unseated:
        click.echo(f"{seating.unseated:,} shifts are not seated: they are open, or have begun.")
    elif not seating.totals.shifts:
        click.echo("There is no such shift. `sharek shifts import FILE` reads a roster.")


def _cells(car: SeatedCar) -> tuple[object, ...]:
    zone = checks.stored_zone(car.time_zone)
    at_home = (seat.pickup_at if car.way == "in" else seat.arrive_at for seat in car.seats)
    riders = (
        f"{seat.rider_id} {at.astimezone(zone):%H:%M} {seat.fare}" for seat, at in zip(car.seats, at_home, strict=True)
    )
    times = f"{car.depart_at.astimezone(zone):%a %Y-%m-%d %H:%M}", f"{car.arrive_at.astimezone(zone):%H:%M}"
    return car.driver_id, car.way, *times, f"{car.length_m / 1000:.1f}", ", ".join(riders) or None
