"""Drives with no rider: how long one takes, and how long past ones would have taken on free roads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from sharek import checks
from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import InvalidInputError, NoRouteError
from sharek.files.traffic import PastDrive
from sharek.model import Drive, PointLike
from sharek.traffic.fit import Sample
from sharek.traffic.timing import MILLISECOND, milliseconds, ms_of

# A drive is wild if it is too short to time, or took under or over these multiples of its free time.
_SHORTEST_MS, _LEAST_RATIO, _GREATEST_RATIO = 30_000, 0.25, 10
_LATEST_RIDES = 100_000
_BLOCK = 500

# A drive, or why it cannot be read; after its place, for messages.
Found = tuple[str, PastDrive | InvalidInputError]


class Measured(NamedTuple):
    samples: list[Sample]
    passed_over: dict[str, tuple[str, ...]]


def drive(session: Session, origin: PointLike, destination: PointLike, leave_at: datetime | None) -> Drive:
    start, end = checks.point(origin, "origin"), checks.point(destination, "destination")
    leave_at = None if leave_at is None else checks.moment(leave_at, "leave_at")
    for found in session.read(Drive, "drive", **start._asdict(), goal_lon=end.lon, goal_lat=end.lat, leave_at=leave_at):
        return found
    raise NoRouteError(f"No road leads from {start.lon},{start.lat} to {end.lon},{end.lat}.")


def completed_rides(database: Transactions, stop_ms: int) -> Iterator[Found]:
    """Each from the end of the hold at its pickup."""
    with database.transaction(snapshot=True, long=True) as session:
        rows = session.rows("direct_rides", limit=_LATEST_RIDES)
    for row in rows:
        leave_at = row.picked_up_at + stop_ms * MILLISECOND
        yield f"booking {row.id}", PastDrive(row.origin, row.destination, leave_at, row.completed_at - leave_at)


def measured(database: Transactions, found: Iterable[Found], *, at_stops: bool) -> Measured:
    """Their ends snap as a driver's do, or `at_stops` as a rider's."""
    samples, passed_over, left = [], defaultdict[str, list[str]](list), iter(found)
    while block := [*islice(left, _BLOCK)]:
        read = [(place, past) for place, past in block if isinstance(past, PastDrive)]
        passed_over["unreadable"] += [f"{place}: {past}" for place, past in block if not isinstance(past, PastDrive)]
        with database.transaction(snapshot=True, long=True) as session:
            frees = session.rows("free_drives", at_stops=at_stops, **_coordinates([past for _, past in read]))
        for (place, past), (free_ms, problem) in zip(read, frees, strict=True):
            took_ms = milliseconds(past.duration)
            if free_ms is None:
                passed_over["off_road"].append(f"{place}: {problem or 'no road leads there.'}")
            elif free_ms >= _SHORTEST_MS and _LEAST_RATIO <= took_ms / free_ms <= _GREATEST_RATIO:
                samples.append(Sample(ms_of(past.leave_at), free_ms, took_ms))
            else:
                times = f"it took {took_ms / 1000:,.0f} s, and takes {free_ms / 1000:,.0f} s on free roads."
                passed_over["wild"].append(f"{place}: {times}")
    return Measured(samples, {kind: tuple(lines) for kind, lines in passed_over.items() if lines})


def _coordinates(drives: list[PastDrive]) -> dict[str, list[float]]:
    columns = enumerate(("lons", "lats", "goal_lons", "goal_lats"))
    return {name: [(*past.origin, *past.destination)[place] for past in drives] for place, name in columns}
