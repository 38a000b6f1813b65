"""Registrations and reports, checked and written in bulk. One bad row never stops the others here."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from sharek import checks, limits
from sharek.db.session import Session
from sharek.errors import InvalidInputError, NoRouteError, NotFoundError, OffRoadError, SharekError
from sharek.model import Refusal, Registration, Report

_ROWS_A_STATEMENT = 1_000
_ERRORS = {error.code: error for error in (InvalidInputError, OffRoadError, NoRouteError, NotFoundError)}
_Item = TypeVar("_Item")
JsonRow = dict[str, Any]


class Outcome(NamedTuple):
    """What became of a row that was not simply written: an error's code, `ignored` or `arrived`."""

    row: JsonRow
    code: str
    message: str | None

    def refusal(self) -> Refusal:
        message = self.message or unknown_driver(self.row["id"]).args[0]
        return Refusal(index=self.row["index"], driver_id=self.row["id"], code=self.code, message=message)

    def error(self) -> SharekError:
        return _ERRORS[self.code](self.refusal().message)


def unknown_driver(driver_id: str) -> NotFoundError:
    return NotFoundError(f"There is no driver {checks.shown(driver_id)}. It may have arrived, or been cleared away.")


def registration_row(given: Registration) -> JsonRow:
    if not isinstance(given, Registration):
        raise InvalidInputError(f"Expected a Registration, not {checks.shown(given)}.")
    origin, goal = checks.point(given.origin, "origin"), checks.point(given.destination, "destination")
    row = {
        "id": uuid4().hex if given.driver_id is None else checks.identifier(given.driver_id, "driver_id"),
        "lon": origin.lon,
        "lat": origin.lat,
        "goal_lon": goal.lon,
        "goal_lat": goal.lat,
        "seats": checks.seats(given.seats, "seats", 0),
    }
    if given.max_detour_m is not None:
        row["max_detour_cm"] = round(100 * checks.number(given.max_detour_m, "max_detour_m", 0, limits.MAX_DETOUR_M))
    return row


def report_row(given: Report) -> JsonRow:
    if not isinstance(given, Report):
        raise InvalidInputError(f"Expected a Report, not {checks.shown(given)}.")
    lon, lat = checks.point(given.location, "location")
    row = {"id": checks.identifier(given.driver_id, "driver_id"), "lon": lon, "lat": lat}
    if given.at is not None:
        row["at"] = checks.moment(given.at, "at").isoformat()
    if given.heading is not None:
        row["heading"] = checks.number(given.heading, "heading", 0, 360)
    return row


def checked_rows(
    items: Iterable[tuple[int, _Item | InvalidInputError]], check: Callable[[_Item], JsonRow], most: int
) -> tuple[list[JsonRow], list[Refusal]]:
    """Each item comes with its index. An item that is an error is a row that could not even be read."""
    rows: list[JsonRow] = []
    refused: list[Refusal] = []
    for index, item in items:
        if len(rows) + len(refused) == most:
            raise InvalidInputError(f"The batch has over {most:,} rows, which is the limit. Split it.")
        try:
            if isinstance(item, InvalidInputError):
                raise item
            rows.append(check(item) | {"index": index})
        except InvalidInputError as error:
            named = getattr(item, "driver_id", None)
            driver_id = named if isinstance(named, str) else None
            refused.append(Refusal(index=index, driver_id=driver_id, code=error.code, message=str(error)))
    return rows, refused


def write_rows(session: Session, query: str, rows: list[JsonRow], **params: object) -> Iterator[Outcome]:
    """In the order of their ids, so that two batches never wait for each other's locks."""
    rows = sorted(rows, key=lambda row: row["id"])
    for start in range(0, len(rows), _ROWS_A_STATEMENT):
        block = {row["index"]: row for row in rows[start : start + _ROWS_A_STATEMENT]}
        for index, code, message in session.rows(query, rows=json.dumps(list(block.values())), **params):
            yield Outcome(block[index], code, message)
