"""Upkeep's `offered` events. sql/functions/standing/05_alerts.sql finds the requests that a change can affect.

For each open date, upkeep remembers whether some trip could serve it, and which trips did. A changed trip is quoted
against the dates that none could serve. A request is looked at anew if it has changed, or one of its trips has.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeAlias
from uuid import UUID

from sharek.db.columns import columns_of
from sharek.db.database import Transactions, committed
from sharek.db.session import Session, as_json
from sharek.fleet.standing.stored import stored_requests
from sharek.matching.legs import Source
from sharek.matching.standing.pairs import Pairs
from sharek.matching.standing.riders import Rider
from sharek.matching.standing.search import any_trips


class AlertSizes(NamedTuple):
    """The most that one step takes on. A trip with more `riders` near it leaves them each to a look of their own."""

    changes: int
    trips: int
    riders: int
    requests: int
    searches: int  # for each request


@dataclass
class Watched:
    """A row of `sharek._watch`. A request's series has not been tried for the dates after `tried_through`."""

    key: UUID
    id: str
    is_stale: bool
    served: list[date]
    unserved: list[date]
    unseen: list[date]
    trips: list[str]
    tried_through: date | None
    last_day: date | None = None
    new_trip: str | None = None
    new_day: date | None = None

    def note(self, found: Mapping[date, str]) -> None:
        """A date is news if none could serve it. One that was never looked at is, unless a known trip serves it."""
        for day, trip_id in sorted(found.items(), reverse=True):
            if day in self.unserved or (day not in self.served and trip_id not in self.trips):
                self.new_day, self.new_trip = day, trip_id
        self.served = sorted({*self.served, *found})
        self.unserved = [day for day in self.unserved if day not in found]
        self.trips = sorted({*self.trips, *found.values()})


# What a step has seen; or None if nothing is left for its kind.
_Work: TypeAlias = Callable[[Pairs, AlertSizes], list[Watched] | None]


def alert_steps(database: Transactions, source: Source, sizes: AlertSizes, most: int | None = None) -> Iterator[int]:
    """How many each writes. With `most`, so many take changes, and so many look at requests.

    What changes meanwhile is left for the next time, and so is all if another worker is at it.
    """
    with database.transaction() as session:
        last_id = session.value("last_change")
    if last_id is None:
        return
    for work in partial(_take_changes, last_id), _look_at_due:
        step = partial(committed, database, partial(_step, work, source, sizes), long=most is None)
        yield from islice(iter(step, None), most)


def _step(work: _Work, source: Source, sizes: AlertSizes, session: Session) -> int | None:
    if not session.value("try_alerts") or (watches := work(Pairs(session, source), sizes)) is None:
        return None
    session.rows("store_watches", watches=as_json([columns_of(vars(watch)) for watch in watches]))
    return sum(watch.new_trip is not None for watch in watches)


def _take_changes(last_id: int, pairs: Pairs, sizes: AlertSizes) -> list[Watched] | None:
    trip_ids = pairs.session.value("take_changes", last_id=last_id, most=sizes.changes, most_trips=sizes.trips)
    if trip_ids is None:
        return None
    changed: dict[str, Watched] = {}
    for trip_id in trip_ids:
        if len(near := pairs.requests_near(trip_id, only_unserved=True)) > sizes.riders:
            pairs.session.rows("look_again", ids=near)
            continue
        riders, watches = pairs.riders(near), _watches(pairs.session, near) | changed
        waiting = [rider.on(watches[rider.request_id].unserved) for rider in riders if rider.request_id in watches]
        for served in pairs.of_trip(trip_id, waiting):
            watch = changed[served.rider.request_id] = watches[served.rider.request_id]
            watch.note(dict.fromkeys(served.days, trip_id))
    return [*changed.values()]


def _look_at_due(pairs: Pairs, sizes: AlertSizes) -> list[Watched] | None:
    if (request_ids := pairs.session.value("due_watches", most=sizes.requests)) is None:
        return None
    watches = _watches(pairs.session, request_ids)
    for rider in pairs.riders(request_ids):
        if watch := watches.get(rider.request_id):
            _look(pairs, rider, watch, sizes.searches)
    return [*watches.values()]


def _look(pairs: Pairs, rider: Rider, watch: Watched, most_searches: int) -> None:
    """At all open dates of a stale request, and else at those that have entered the horizon or were left unseen."""
    days = {when.day for when in rider.dates if when.day <= (watch.tried_through or when.day)}
    new = days if watch.is_stale else days - ({*watch.served, *watch.unserved} - {*watch.unseen})
    found, watch.unseen = dict[date, str](), []
    for standing in stored_requests(pairs.session, id=watch.id) if new else ():
        found, watch.unseen = any_trips(pairs, standing, rider.on(new), watch.trips, most_searches)
    watch.note(found)
    watch.unserved = sorted((days & {*watch.unserved}) | (new - found.keys() - {*watch.unseen}))
    watch.served = sorted((days & {*watch.served}) - {*watch.unserved})
    if watch.is_stale and not watch.unseen:
        watch.trips = sorted({*found.values()})
    watch.last_day = rider.last_day


def _watches(session: Session, request_ids: Sequence[str]) -> dict[str, Watched]:
    return {row.id: Watched(*row) for row in session.rows("watches", ids=request_ids)}
