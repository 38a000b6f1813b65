"""Booking a trip's dates for a standing request: those that are open now, and later ones as they enter the horizon."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import ConflictError, OfferUnavailableError
from sharek.fleet.bookings import bookings_by_id
from sharek.fleet.requote import best_or_why, store_booking
from sharek.fleet.standing.stored import request_by_id
from sharek.fleet.trips import locked_trip
from sharek.matching.legs import Source
from sharek.matching.request import Opened, terms_of
from sharek.matching.rings import Ring
from sharek.matching.standing.riders import OpenDate, open_dates, request_on
from sharek.model import Series, StandingRequest

_PAGE = 1_000


def book_series(session: Session, source: Source, request_id: str, trip_id: str) -> Series:
    locked_trip(session, trip_id, "claim_series", id=request_id)
    standing, dated = request_by_id(session, request_id), session.rows("open_dates", id=request_id)[0]
    outcomes = {when.day: _book_date(session, source, standing, when, trip_id) for when in open_dates(dated)}
    unserved = {day: why for day, why in outcomes.items() if isinstance(why, str)}
    if not outcomes:
        raise ConflictError(f"Standing request {checks.shown(request_id)} has no open date within the horizon.")
    if len(unserved) == len(outcomes):
        whys = Counter(unserved.values())
        dates = ", ".join(f"{day} ({why})" for day, why in unserved.items())
        message = f"Trip {checks.shown(trip_id)} can serve no open date of {checks.shown(request_id)}: {dates}."
        raise OfferUnavailableError(message, max(whys, key=lambda why: (why != "no_run", whys[why])))
    earlier = session.value("begin_series", id=request_id, trip_id=trip_id)  # It still gets the dates it has not tried.
    session.rows("note_tried", id=request_id, through=earlier or dated.last_day)
    bookings = bookings_by_id(session, (each for each in outcomes.values() if isinstance(each, UUID)))
    return Series(bookings=tuple(sorted(bookings, key=lambda each: each.request_date or date.min)), unserved=unserved)


def extend_series(database: Transactions, source: Source) -> Counter[str]:
    """Each request's new dates commit together. Returns how many `booked_dates` and `unserved_dates` there were."""
    counts = Counter(booked_dates=0, unserved_dates=0)
    for request_id in _due(database):
        with database.transaction() as session:
            counts.update(_extend(session, source, request_id))
    return counts


def _due(database: Transactions) -> Iterator[str]:
    after = ""
    while True:
        with database.transaction(long=True) as session:
            ids = [row.id for row in session.rows("due_series", after=after, limit=_PAGE)]
        yield from ids
        if len(ids) < _PAGE:
            return
        after = ids[-1]


def _extend(session: Session, source: Source, request_id: str) -> Iterator[str]:
    """What another worker has tried meanwhile is seen here, under the request's lock, and not tried again."""
    trip_ids = session.value("try_series", id=request_id)
    if trip_ids is None or not (dated := session.row("open_dates", id=request_id)) or not dated.tried_through:
        return
    standing = request_by_id(session, request_id)
    for when in open_dates(dated):
        if trip_ids and when.day > dated.tried_through:
            whys = {}
            for trip_id in trip_ids:
                if isinstance(outcome := _book_date(session, source, standing, when, trip_id), UUID):
                    yield "booked_dates"
                    break
                whys[trip_id] = outcome
            else:
                trip_id = min(whys, key=lambda each: whys[each] == "no_run")
                session.rows("tell_unserved", id=request_id, day=when.day, trip_id=trip_id, reason=whys[trip_id])
                yield "unserved_dates"
    session.rows("note_tried", id=request_id, through=max(dated.tried_through, dated.last_day))


def _book_date(session: Session, source: Source, standing: StandingRequest, when: OpenDate, trip_id: str) -> UUID | str:
    """The booking, or what is in the way. The caller has taken the turns."""
    request = request_on(standing, when)
    rows = session.rows("quote_date", id=standing.id, trip_id=trip_id, terms=terms_of(request))
    why, found = "no_run", []
    for row in reversed(rows):  # The nearest run's reason counts.
        best = row.gone or best_or_why(session, source, Opened(request, row.opened), Ring(row).run(0))
        if not isinstance(best, str):
            found.append(best)
        elif row.is_near:
            why = best
    if not found:
        return why
    best = min(found, key=lambda each: (each.price, each.candidate.wait_ms))
    return store_booking(session, request, best, request_id=standing.id, request_date=when.day)
