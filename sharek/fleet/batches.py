"""Rows that are checked and written in bulk."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

from sharek import checks, limits
from sharek.db.database import Transactions, committed
from sharek.db.session import Session, as_json
from sharek.errors import (
    BadRowsError,
    ConflictError,
    InvalidInputError,
    NoRouteError,
    NotFoundError,
    OffRoadError,
    SharekError,
)
from sharek.files.schedules import ScheduleFile
from sharek.fleet.rows import JsonRow
from sharek.model import BatchResult, Refusal

ROWS_A_STATEMENT = 1_000
ANALYZE_FROM_ROWS = 1_000
_PROBLEMS_SHOWN = 20
ERRORS = {e.code: e for e in (InvalidInputError, OffRoadError, NoRouteError, NotFoundError, ConflictError)}
_Item = TypeVar("_Item")


class Outcome(NamedTuple):
    """What became of a row that was not simply written: an error's code, `ignored` or `arrived`."""

    row: JsonRow
    code: str
    message: str | None

    def refusal(self) -> Refusal:
        message = self.message or unknown_driver(self.row["id"]).args[0]
        driver_id = None if "rider_id" in self.row else self.row.get("driver_id") or self.row["id"]
        return Refusal(index=self.row["index"], driver_id=driver_id, code=self.code, message=message)

    def error(self) -> SharekError:
        return ERRORS[self.code](self.refusal().message)


class BatchQueries(NamedTuple):
    """The queries that lock some of a table's rows, write rows, and vacuum it; and the words for writing none."""

    lock: str
    write: str
    vacuum: str
    nothing_written: str


class Checked(NamedTuple):
    rows: list[JsonRow]
    refused: list[Refusal]


class _UndoneError(Exception):
    """Rolls a transaction back, and carries its outcomes."""


def unknown_driver(driver_id: str) -> NotFoundError:
    return NotFoundError(f"There is no driver {checks.shown(driver_id)}. It may have arrived, or been cleared away.")


def checked_rows(
    items: Iterable[tuple[int, _Item | InvalidInputError]], check: Callable[[_Item], JsonRow], most: int
) -> Checked:
    """Each item comes with its index. An item that is an error is a row that could not even be read."""
    rows, refused = checked = Checked([], [])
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
    return checked


def write_one(session: Session, queries: BatchQueries, row: JsonRow, **params: object) -> None:
    for outcome in write_rows(session, queries.write, [row | {"index": 0}], **params):
        raise outcome.error()


def write_batch(
    database: Transactions,
    queries: BatchQueries,
    checked: Checked,
    place: Callable[[int], str],
    skip_bad: bool,
    dry_run: bool = False,
    *,
    is_file: bool = False,
    **params: object,
) -> BatchResult:
    """With a bad row, none is written, unless `skip_bad` says to report it and go on. A `dry_run` undoes it all.

    Rows go in map order, so that neighbours share a page and Phase I reads few. Their locks are still taken in the
    order of the ids, as moves take them, so batches never deadlock.
    """
    refused, firsts = [*checked.refused], dict[str, JsonRow]()
    for row in checked.rows:
        if (first := firsts.setdefault(row["id"], row)) is not row:
            message = f"the id {checks.shown(row['id'])} is repeated: it is also in {place(first['index'])}."
            refused.append(Outcome(row, InvalidInputError.code, message).refusal())
    ids, rows = sorted(firsts), sorted(firsts.values(), key=_map_order)

    def write(session: Session) -> tuple[int, list[Refusal]]:
        if len(ids) > 1:
            session.rows("lock_registrations")
        session.rows(queries.lock, ids=ids)
        outcomes = write_rows(session, queries.write, rows, **params)
        return len(rows) - len(outcomes), refused + [outcome.refusal() for outcome in outcomes]

    written, refusals = attempt_batch(database, write, place, queries.nothing_written, skip_bad, dry_run, is_file)
    if len(rows) >= ANALYZE_FROM_ROWS and not dry_run:
        database.vacuum(queries.vacuum)
    return BatchResult(written=written, refused=refusals)


def attempt_batch(
    database: Transactions,
    write: Callable[[Session], tuple[_Item, list[Refusal]]],
    place: Callable[[int], str],
    nothing_written: str,
    skip_bad: bool,
    dry_run: bool,
    is_long: bool,
) -> tuple[_Item, tuple[Refusal, ...]]:
    """What `write` returns, with the refusals in order and in their places. It commits only if it may."""

    def attempt(session: Session) -> tuple[_Item, list[Refusal]]:
        result, refused = write(session)
        if dry_run or (refused and not skip_bad):
            raise _UndoneError(result, refused)
        return result, refused

    try:
        result, refused = committed(database, attempt, long=is_long)
    except _UndoneError as undone:
        result, refused = undone.args
    in_order = sorted(refused, key=lambda bad: bad.index)
    placed = tuple(replace(bad, message=f"{place(bad.index)}: {bad.message}") for bad in in_order)
    if placed and not skip_bad:
        raise _bad_rows(nothing_written, [bad.message for bad in placed])
    return result, placed


def import_plans(
    database: Transactions,
    queries: BatchQueries,
    file: ScheduleFile[_Item],
    check: Callable[[_Item], JsonRow],
    skip_bad: bool,
    dry_run: bool,
) -> BatchResult:
    """A file of trips or standing requests, with a summary of those that were written."""
    checked = checked_rows(file, check, limits.MAX_FILE_ROWS)
    result = write_batch(database, queries, checked, file.place, skip_bad, dry_run, is_file=True)
    return replace(result, summary=file.summary({refusal.index for refusal in result.refused}))


def write_rows(session: Session, query: str, rows: Sequence[JsonRow], **params: object) -> list[Outcome]:
    """One bad row never stops the others here."""
    by_index = {row["index"]: row for row in rows}
    return [
        Outcome(by_index[answer.row_index], answer.outcome, answer.message)
        for block in _blocks(rows)
        for answer in session.rows(query, rows=as_json(block), **params)
    ]


def in_waves(rows: Sequence[JsonRow]) -> list[list[JsonRow]]:
    """Each id's first row, then each id's second, and so on. They go by id, so that batches never deadlock."""
    waves: defaultdict[int, list[JsonRow]] = defaultdict(list)
    for _, own in groupby(sorted(rows, key=itemgetter("id")), itemgetter("id")):
        for number, row in enumerate(own):
            waves[number].append(row)
    return [*waves.values()]


def _blocks(items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
    return (items[start : start + ROWS_A_STATEMENT] for start in range(0, len(items), ROWS_A_STATEMENT))


def _map_order(row: JsonRow) -> int:
    """The Z-order curve: the bits of the two coordinates, interleaved by reading each as base 4."""
    lon, lat = (int(f"{int((row[axis] + 180) * 10_000):b}", 4) for axis in ("lon", "lat"))
    return 2 * lat + lon


def _bad_rows(nothing_written: str, problems: Sequence[str]) -> BadRowsError:
    lines = [f"{nothing_written}, because of {len(problems):,} bad row(s):", *problems[:_PROBLEMS_SHOWN]]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"... and {len(problems) - _PROBLEMS_SHOWN:,} more.")
    return BadRowsError("\n".join(lines), problems)


def page(after: str | None, limit: int | None) -> dict[str, object]:
    """For the queries that list a page at a time."""
    return {"after": "" if after is None else checks.identifier(after, "after"), "limit": page_size(limit)}


def page_size(limit: int | None) -> int | None:
    return None if limit is None else int(checks.number(limit, "limit", 0, 2**31))
