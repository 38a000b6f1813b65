"""Upkeep's `offered` events. sql/functions/standing/05_alerts.sql finds the requests that a change can affect.

For each open date, upkeep remembers whether some trip could serve it, and which trips did. A changed trip is quoted
against the dates that none could serve. A request is looked at anew if it has changed, or one of its trips has.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sharek.db.database import Transactions
from sharek.db.session import Session, as_json
from sharek.fleet.standing.stored import stored_requests
from sharek.matching.legs import Source
from sharek.matching.standing.pairs import Pairs
from sharek.matching.standing.search import any_trips

# The most that one step, which is one transaction, takes on.
CHANGES, TRIPS, REQUESTS = 2_000, 10, 50


@dataclass
class Watched:
    """A row of `sharek._watch`. A request's series has not been tried for the dates after `tried_through`."""

    key: UUID
    id: str
    is_stale: bool
    served: list[date]
    unserved: list[date]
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


def send_alerts(database: Transactions, source: Source) -> int:
    """Returns how many. What changes meanwhile is left for the next time, and so is all if another worker is at it."""
    with database.transaction() as session:
        last_id = session.value("last_change")
    sent = 0
    while last_id is not None:
        with database.transaction(long=True) as session:
            if not session.value("try_alerts") or (watches := _step(session, source, last_id)) is None:
                break
            session.rows("store_watches", watches=as_json([vars(watch) for watch in watches], default=str))
            sent += sum(watch.new_trip is not None for watch in watches)
    return sent


def _step(session: Session, source: Source, last_id: int) -> Sequence[Watched] | None:
    """What it has seen; or None if nothing is left."""
    if (trip_ids := session.value("take_changes", last_id=last_id, most=CHANGES, most_trips=TRIPS)) is not None:
        return _try_trips(Pairs(session, source), trip_ids) if trip_ids else []
    if (request_ids := session.value("due_watches", most=REQUESTS)) is not None:
        return _look(Pairs(session, source), request_ids) if request_ids else []
    return None


def _try_trips(pairs: Pairs, trip_ids: Sequence[str]) -> list[Watched]:
    changed: dict[str, Watched] = {}
    for trip_id in trip_ids:
        riders = pairs.riders_near(trip_id, only_unserved=True)
        watches = _watches(pairs.session, [rider.request_id for rider in riders]) | changed
        waiting = [rider.on(watches[rider.request_id].unserved) for rider in riders if rider.request_id in watches]
        for served in pairs.of_trip(trip_id, waiting):
            watch = changed[served.rider.request_id] = watches[served.rider.request_id]
            watch.note(dict.fromkeys(served.days, trip_id))
    return [*changed.values()]


def _look(pairs: Pairs, request_ids: Sequence[str]) -> list[Watched]:
    """At all open dates of a stale request, and else at those that have entered the horizon."""
    watches = _watches(pairs.session, request_ids)
    for rider in pairs.riders(request_ids):
        if not (watch := watches.get(rider.request_id)):
            continue
        days = {when.day for when in rider.dates if when.day <= (watch.tried_through or when.day)}
        new = days if watch.is_stale else days - {*watch.served, *watch.unserved}
        found: dict[date, str] = {}
        for standing in stored_requests(pairs.session, id=watch.id) if new else ():
            found = any_trips(pairs, standing, rider.on(new), watch.trips)
        watch.note(found)
        watch.unserved = sorted((days & {*watch.unserved}) | (new - found.keys()))
        watch.served = sorted(days - {*watch.unserved})
        if watch.is_stale:
            watch.trips = sorted({*found.values()})
        watch.last_day = rider.last_day
    return [*watches.values()]


def _watches(session: Session, request_ids: Sequence[str]) -> dict[str, Watched]:
    return {row.id: Watched(*row) for row in session.rows("watches", ids=request_ids)}
