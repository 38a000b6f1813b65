"""`sharek match` and `sharek route`."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from zoneinfo import ZoneInfo

import click

from sharek.cli import options
from sharek.cli.options import FILE, connect
from sharek.cli.show import show_features, show_json
from sharek.cli.show_match import show_match
from sharek.cli.terms import term_options, typed
from sharek.errors import InvalidInputError
from sharek.files.output import OFFER_COLUMNS, feature, match_json, offer_rows, plain, write_csv
from sharek.files.requests import RequestFile, RequestRow
from sharek.limits import MAX_OFFERS
from sharek.model import DateOrder, Distances, Match, Point, Request
from sharek.model.declared import declared, values_of

if TYPE_CHECKING:
    from sharek.service import Sharek


class _Answer(NamedTuple):
    """`label` has the request's id, if it came from a file."""

    label: dict[str, str | None]
    outcome: Match | InvalidInputError


@click.command()
@term_options(declared(Request), required=False)
@options.time_zone_option("for times that name none, and to show times in")
@click.option("--requests", type=FILE, help="Answer a CSV, Excel or GeoJSON file. The limits above fill its gaps.")
@options.encoding_option
@options.date_order_option
@options.column_option
@click.option("--explain", is_flag=True, help="Show what each phase and each case pruned.")
@click.option("--no-log", is_flag=True, help="Skip the match log. The offers cannot be booked then.")
@options.distances_option
@options.format_options
def match(
    origin: Point | None,
    destination: Point | None,
    requests: Path | None,
    encoding: str | None,
    date_order: DateOrder | None,
    columns: dict[str, str],
    time_zone: ZoneInfo | None,
    explain: bool,
    no_log: bool,
    distances: Distances,
    as_json: bool,
    as_csv: bool,
    as_geojson: bool,
    **terms: Any,
) -> None:
    """Find the offers that no other beats on both wait and price.

    With --requests, a bad row gets an error in its place, the others are answered, and the exit status is 1.
    """
    form = options.chosen_format(as_json=as_json, as_csv=as_csv, as_geojson=as_geojson)
    terms = typed(terms)
    if requests and (origin or destination):
        raise click.UsageError("Give --requests, or --from and --to, but not both.")
    if requests:
        service, failures = connect(log=not no_log, distances=distances), list[InvalidInputError]()
        file = RequestFile(requests, encoding, terms, time_zone, date_order, columns)
        _show(service, _answers(service, file, explain, failures), form, time_zone)
        if failures:
            raise InvalidInputError(f"{len(failures):,} request(s) could not be answered. The first: {failures[0]}")
    elif origin and destination and terms.keys() >= {"max_wait", "max_price"}:
        service = connect(log=not no_log, distances=distances)
        _show(service, [_Answer({}, service.match(origin, destination, explain=explain, **terms))], form, time_zone)
    else:
        raise click.UsageError("Give --from, --to, --max-wait and --max-price; or give --requests.")


@click.command()
@click.argument("match_id")
@click.argument("driver_id")
@options.fastest_option
@options.exact_option
def route(match_id: str, driver_id: str, **drawing: bool) -> None:
    """Print an offer's pickup, ride and return legs as GeoJSON."""
    show_features(connect().route(match_id, driver_id, **drawing).geojson()["features"])


def _answers(
    service: "Sharek", file: RequestFile, explain: bool, failures: list[InvalidInputError]
) -> Iterator[_Answer]:
    for index, row in file:
        request_id, request = row if isinstance(row, RequestRow) else (None, row)
        outcome: Match | InvalidInputError
        try:
            if not isinstance(request, Request):
                raise request
            outcome = service.match(**values_of(request), explain=explain)
        except InvalidInputError as error:
            outcome = type(error)(f"{file.place(index)}: {error}")
            failures.append(outcome)
        yield _Answer({"request_id": request_id}, outcome)


def _warned(answer: _Answer) -> _Answer:
    if isinstance(answer.outcome, Match) and answer.outcome.is_truncated:
        click.echo(
            f"Match {answer.outcome.id} has over {MAX_OFFERS} offers. Only the best and the soonest are given.",
            err=True,
        )
    return answer


def _show(service: "Sharek", answers: Iterable[_Answer], form: str, zone: ZoneInfo | None) -> None:
    answers = map(_warned, answers)
    if form == "csv":
        write_csv(
            sys.stdout,
            OFFER_COLUMNS,
            (label | row for label, outcome in answers for row in offer_rows(outcome)),
        )
    elif form == "geojson":
        show_features(leg for answer in answers for leg in _features(service, answer))
    else:
        for label, outcome in answers:
            if form == "json":
                show_json(label | (match_json(outcome) if isinstance(outcome, Match) else offer_rows(outcome)[0]))
                continue
            if label:
                click.secho(f"\nrequest {label['request_id']}", bold=True)
            if isinstance(outcome, Match):
                show_match(outcome, zone)
            else:
                click.echo(f"Error: {outcome}")


def _features(service: "Sharek", answer: _Answer) -> Iterator[dict[str, Any]]:
    """Three legs for each offer, or one feature without a geometry that says why there is none."""
    label, outcome = answer
    for row in offer_rows(outcome):
        properties = plain(label | row)
        if isinstance(outcome, Match) and outcome.offers:
            for leg in service.route(outcome, row["driver_id"]).geojson()["features"]:
                yield feature(leg["geometry"], properties | leg["properties"])
        else:
            yield feature(None, properties)
