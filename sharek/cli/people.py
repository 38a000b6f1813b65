"""`sharek calendar` and `sharek report`."""

import sys
from dataclasses import asdict, fields

import click

from sharek.cli.options import chosen_format, connect, csv_option, json_option
from sharek.cli.show import show_json, show_table
from sharek.cli.show_seating import show_totals
from sharek.files.output import write_csv
from sharek.model import Account, MonthReport


@click.command()
@click.argument("person_id", metavar="PERSON")
def calendar(person_id: str) -> None:
    """Print somebody's rides and drives as iCalendar."""
    click.echo(connect().calendar(person_id).encode(), nl=False)  # As bytes, its line ends stay as they must be.


@click.command()
@click.option("--month", metavar="YYYY-MM", help="Default: this one.")
@json_option
@csv_option("Print CSV, with a row for each person.")
def report(month: str | None, **formats: bool) -> None:
    """Show what a month's seatings come to, and what each person owes or is owed."""
    form, found = chosen_format(**formats), connect().report(month)
    if form == "json":
        show_json(found)
    elif form == "csv":
        write_csv(sys.stdout, [field.name for field in fields(Account)], map(asdict, found.people))
    elif found.people:
        _show_text(found)
    else:
        click.echo(f"No seating is booked for {found.month}.")


def _show_text(found: MonthReport) -> None:
    header = "person", "shifts", "unserved", "drives", "rides", "km", "owes", "is owed", "balance", "currency"
    show_table(header, map(_cells, found.people))
    click.echo(f"\n{found.totals.shifts:,} shifts, {found.month}")
    show_totals(found.totals, found.alone)
    cars = f"{found.cars_saved:,} car{'s' * (found.cars_saved != 1)}"
    click.echo(
        f"\nSaved: {cars}, {found.km_saved:,.0f} km and {found.co2_saved_kg:,.1f} kg of CO2. "
        f"The cars gave off {found.co2_kg:,.1f} kg, at {found.co2_g_per_km:g} g a km."
    )


def _cells(each: Account) -> tuple[object, ...]:
    counts = each.shifts, each.unserved, each.cars, each.rides, f"{each.km:,.0f}"
    return each.person_id or "(erased)", *counts, each.owes, each.is_owed, each.balance, each.currency
