"""Booking a trip's dates for a standing request: those that are open now, and later ones as they enter the horizon."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from uuid import UUID

from sharek import checks
from sharek.db.database import Transactions, committed
from sharek.db.joined import trial
from sharek.db.session import Row, Session
from sharek.errors import ConflictError, OfferUnavailableError
from sharek.fleet.bookings import bookings_by_id
from sharek.fleet.requote import Requoted, best_or_why, store_booking
from sharek.fleet.standing.stored import request_by_id
from sharek.fleet.trips import locked_trip
from sharek.matching.legs import Source
from sharek.matching.request import Opened, terms_of
from sharek.matching.rings import Ring
from sharek.matching.standing.riders import OpenDate, open_dates, request_on
from sharek.model import Series, StandingRequest

_HALF_A_DAY_MS = 43_200_000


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


def series_steps(database: Transactions, source: Source, most_dates: int | None = None) -> Iterator[Counter[str]]:
    """A transaction for each request, with its `booked_dates` and `unserved_dates`. The oldest series comes first."""
    with database.transaction(long=most_dates is None) as session:
        due = [row.id for row in session.rows("due_series", limit=most_dates)]
    for request_id in due:
        done = committed(database, partial(_extend, source, request_id, most_dates))
        yield done
        if most_dates is not None and (most_dates := most_dates - max(1, done.total())) <= 0:
            return


def _extend(source: Source, request_id: str, most_dates: int | None, session: Session) -> Counter[str]:
    """What another worker has tried meanwhile is seen here, under the request's lock, and not tried again."""
    trip_ids = session.value("try_series", id=request_id)
    if trip_ids is None or not (dated := session.row("open_dates", id=request_id)) or not dated.tried_through:
        return Counter()
    standing, new = request_by_id(session, request_id), _untried(dated) if trip_ids else []
    now = new[:most_dates]
    done = Counter(_try_date(session, source, standing, when, trip_ids) for when in now)
    later = [when.day for when in new[len(now) :]]
    session.rows("keep_untried", id=request_id, days=[day for day in later if day <= dated.tried_through])
    session.rows(
        "note_tried", id=request_id, through=max(dated.tried_through, now[-1].day if later else dated.last_day)
    )
    return done


def _untried(dated: Row) -> list[OpenDate]:
    return [when for when in open_dates(dated) if when.day > dated.tried_through or when.day in dated.untried]


def _try_date(
    session: Session, source: Source, standing: StandingRequest, when: OpenDate, trip_ids: Sequence[str]
) -> str:
    """Returns which count it goes to."""
    whys = {}
    for trip_id in trip_ids:
        if isinstance(outcome := _book_date(session, source, standing, when, trip_id), UUID):
            return "booked_dates"
        whys[trip_id] = outcome
    trip_id = min(whys, key=lambda each: whys[each] == "no_run")
    session.rows("tell_unserved", id=standing.id, day=when.day, trip_id=trip_id, reason=whys[trip_id])
    return "unserved_dates"


def _book_date(session: Session, source: Source, standing: StandingRequest, when: OpenDate, trip_id: str) -> UUID | str:
    """The booking, or what is in the way. It takes no seat that an older series of the trip has yet to be booked on.

    The caller has taken the turns.
    """
    best = _quote_date(session, source, standing, when, trip_id)
    if not isinstance(best, str) and (older := [*_older_dates(session, source, standing, when, trip_id)]):
        with trial(session):
            for other in older:
                _store(session, *other, _quote_date(session, source, *other, trip_id))
            after_them = _quote_date(session, source, standing, when, trip_id)
        best = after_them if isinstance(after_them, str) else best
    return _store(session, standing, when, best)


def _older_dates(
    session: Session, source: Source, standing: StandingRequest, when: OpenDate, trip_id: str
) -> Iterator[tuple[StandingRequest, OpenDate]]:
    """Those about that time which will come to this trip, though upkeep has not got to them yet."""
    for row in session.rows("older_series", id=standing.id, trip_id=trip_id, day=when.day):
        for theirs in _untried(row):
            if abs(theirs.at_ms - when.at_ms) <= _HALF_A_DAY_MS:
                other = request_by_id(session, row.id)
                quotes = (_quote_date(session, source, other, theirs, each) for each in row.sooner_trips)
                if all(isinstance(each, str) for each in quotes):
                    yield other, theirs


def _quote_date(
    session: Session, source: Source, standing: StandingRequest, when: OpenDate, trip_id: str
) -> Requoted | str:
    request = request_on(standing, when)
    rows = session.rows("quote_date", id=standing.id, trip_id=trip_id, terms=terms_of(request))
    why, found = "no_run", []
    for row in reversed(rows):  # The nearest run's reason counts.
        best = row.gone or best_or_why(session, source, Opened(request, row.opened), Ring(row).run(0))
        if not isinstance(best, str):
            found.append(best)
        elif row.is_near:
            why = best
    return min(found, key=lambda each: (each.price, each.candidate.wait_ms)) if found else why


def _store(session: Session, standing: StandingRequest, when: OpenDate, best: Requoted | str) -> UUID | str:
    if isinstance(best, str):
        return best
    return store_booking(session, request_on(standing, when), best, request_id=standing.id, request_date=when.day)
