"""Registrations and reports, checked and written in bulk. One bad row never stops the others here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from sharek import checks
from sharek.db.session import Session, as_json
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
        row["max_detour_cm"] = round(100 * checks.detour_m(given.max_detour_m))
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
            driver_id = named.encode(errors="replace").decode() if isinstance(named, str) else None
            refused.append(Refusal(index=index, driver_id=driver_id, code=error.code, message=str(error)))
    return rows, refused


def register_rows(session: Session, rows: Sequence[JsonRow], **params: object) -> list[Outcome]:
    """In map order, so that neighbours share a page and Phase I reads few.

    Locks are still taken in the order of the ids, as moves take them, so batches never deadlock.
    """
    if len(rows) > 1:
        session.rows("lock_registrations")
        for ids in _blocks(sorted(row["id"] for row in rows)):
            session.rows("lock_drivers_by_id", ids=ids)
    return _write(session, "register", sorted(rows, key=_map_order), params)


def move_rows(session: Session, rows: Sequence[JsonRow], **params: object) -> list[Outcome]:
    return _write(session, "move", sorted(rows, key=lambda row: row["id"]), params)


def _write(session: Session, query: str, rows: Sequence[JsonRow], params: dict[str, object]) -> list[Outcome]:
    by_index = {row["index"]: row for row in rows}
    return [
        Outcome(by_index[index], code, message)
        for block in _blocks(rows)
        for index, code, message in session.rows(query, rows=as_json(block), **params)
    ]


def _blocks(items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
    return (items[start : start + _ROWS_A_STATEMENT] for start in range(0, len(items), _ROWS_A_STATEMENT))


def _map_order(row: JsonRow) -> int:
    """The Z-order curve: the bits of the two coordinates, interleaved by reading each as base 4."""
    lon, lat = (int(f"{int((row[axis] + 180) * 10_000):b}", 4) for axis in ("lon", "lat"))
    return 2 * lat + lon
