"""Writes shifts in bulk."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date, datetime
from itertools import islice
from typing import NamedTuple

from sharek import checks, limits
from sharek.db.database import Transactions
from sharek.db.session import Row, Session, as_json
from sharek.errors import InvalidInputError
from sharek.fleet.batches import ANALYZE_FROM_ROWS, ERRORS, ROWS_A_STATEMENT, Checked, attempt_batch
from sharek.fleet.rows import JsonRow
from sharek.model import Mending, Refusal, ShiftBatch
from sharek.shifts.mend import mend
from sharek.shifts.rows import dated_row
from sharek.traffic.timing import ms_of


class Sync(NamedTuple):
    """The dates whose other shifts are cancelled, but for those of the people who are `spared`."""

    days: Collection[date]
    spared: Collection[str]


def post_one(session: Session, row: JsonRow) -> tuple[str, Mending]:
    """Returns the id of its first shift, and what became of the seating. The caller has the lock."""
    answers = [*_put(session, [row | {"index": 0}])]
    for answer in answers:
        if answer.message:
            raise ERRORS[answer.outcome](answer.message)
    return str(answers[0].id), mend(session, _unsettled(answers))


def post_batch(
    database: Transactions,
    checked: Checked,
    place: Callable[[int], str],
    skip_bad: bool,
    dry_run: bool = False,
    sync: Sync | None = None,
    *,
    is_file: bool = False,
) -> ShiftBatch:
    if sum(len(row["hours"]) for row in checked.rows) > limits.MAX_SHIFTS_A_CALL:
        raise InvalidInputError(f"There are over {limits.MAX_SHIFTS_A_CALL:,} shifts, which is the limit. Split them.")
    overlapping = {refusal.index: refusal for refusal in _overlapping(checked.rows, place)}
    rows, refused = [row for row in checked.rows if row["index"] not in overlapping], [*checked.refused]
    refused += overlapping.values()

    def write(session: Session) -> tuple[tuple[Counter[str], list[str], Mending], list[Refusal]]:
        session.rows("lock_shifts")
        answers, cancelled = [*_put(session, rows)], []
        bad = {(each.row_index, each.outcome, each.message): None for each in answers if each.message}
        unsettled = _unsettled(answers) if skip_bad or not (bad or refused) else []
        if sync and not (bad or refused):
            kept = {"days": [*sync.days], "spared": [*sync.spared], "ids": [each.id for each in answers]}
            cancelled = [row.id for row in session.rows("shifts_not_in", **kept)]
            unsettled += session.value("cancel_shifts", ids=cancelled)
        done = Counter(each.outcome for each in answers), cancelled, mend(session, unsettled)
        return done, refused + [_refusal(*each) for each in bad]

    (counts, cancelled, mending), refusals = attempt_batch(
        database, write, place, "No shift was posted", skip_bad, dry_run, is_file
    )
    if counts["added"] + counts["changed"] >= ANALYZE_FROM_ROWS and not dry_run:
        database.vacuum("vacuum_shifts")
    return ShiftBatch(
        written=counts["added"] + counts["changed"] + counts["kept"],
        added=counts["added"],
        changed=counts["changed"],
        cancelled=tuple(cancelled),
        refused=refusals,
        mending=mending,
    )


def _put(session: Session, rows: Sequence[JsonRow]) -> Iterator[Row]:
    shifts = (dated_row(row, hours) for row in rows for hours in row["hours"])
    while block := [*islice(shifts, ROWS_A_STATEMENT)]:
        yield from session.rows("put_shifts", rows=as_json(block))


def _unsettled(answers: Sequence[Row]) -> list[str]:
    return [id_ for answer in answers for id_ in answer.unsettled or ()]


def _overlapping(rows: Sequence[JsonRow], place: Callable[[int], str]) -> Iterator[Refusal]:
    """Of two shifts of one person that overlap, neither is a change to the other. So the later row is bad."""
    by_person = defaultdict[str, list[tuple[int, int, int, datetime]]](list)
    for row in rows:
        by_person[row["person_id"]] += ((ms_of(start), ms_of(end), row["index"], start) for start, end in row["hours"])
    for person, shifts in by_person.items():
        until_ms, other = 0, 0
        for from_ms, end_ms, index, start in sorted(shifts):
            if from_ms < until_ms:
                whose = f"{checks.shown(person)} has a shift on {start.date()}"
                message = f"{whose} that overlaps one in {place(min(index, other))}."
                yield _refusal(max(index, other), InvalidInputError.code, message)
            until_ms, other = max((until_ms, other), (end_ms, index))


def _refusal(index: int, code: str, message: str) -> Refusal:
    return Refusal(index=index, driver_id=None, code=code, message=message)
