"""Mend: repairs the booked seating in the transaction that has changed or cancelled some of its shifts."""

from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from time import monotonic
from typing import TYPE_CHECKING

from sharek.db.session import Session
from sharek.errors import RetryTransactionError
from sharek.model import Mending, Move, SeatedCar
from sharek.progress import stopping_afterwards
from sharek.shifts.difference import Difference
from sharek.shifts.span import Span
from sharek.shifts.staff import Staff, load_staff
from sharek.traffic.timing import ms_of

if TYPE_CHECKING:
    from sharek.shifts.seat import Seated

_TIME_LIMIT_S = 10.0  # for each day. A repair of a few shifts stops far sooner by itself.
_ATTEMPTS = 4
_AWAKE_EVERY_S = 1.0


def mend(session: Session, changed: Collection[str]) -> Mending:
    """The caller has the lock of the shifts. Rides go on meanwhile, so it begins again if one gets in its way."""
    if not changed:
        return Mending()
    changed = {*changed}
    for _ in range(_ATTEMPTS):
        span = Span(ids=session.value("shifts_to_mend", ids=[*changed]))
        staff = load_staff(session, span, changed=changed)
        difference = Difference(session, staff, *_seat(session, staff))
        if difference.claim(session, span) and not any(difference.clashes(session)):
            difference.write(session)
            return _outcome(staff, difference, changed)
    raise RetryTransactionError("Rides kept changing while the seating was mended, so nothing was stored. Try again.")


def _seat(session: Session, staff: Staff) -> "Seated":
    """In a thread, since the database ends a transaction that says nothing for long, as while the solver compiles."""
    from sharek.shifts.seat import Seater

    with ThreadPoolExecutor(1) as thread, stopping_afterwards() as go_on:
        seater = Seater(session, staff, go_on, is_repair=True)
        seating = thread.submit(seater.seat, _TIME_LIMIT_S, monotonic(), 0)
        while not wait([seating], _AWAKE_EVERY_S).done:
            session.rows("keep_awake")
    return seating.result()


def _outcome(staff: Staff, difference: Difference, changed: Collection[str]) -> Mending:
    lacks = [lack for person, lack in difference.unserved.items() if person.is_news(lack)]
    moves = [*_moves(staff, difference)]
    return Mending(
        moved=tuple(move for move in moves if move.driver_id != move.person_id),
        now_driving=tuple(move for move in moves if move.driver_id == move.person_id),
        unserved=tuple(each for each in lacks if each.reason != "stranded"),
        stranded=tuple(each for each in lacks if each.reason == "stranded"),
        cars=tuple(difference.new),
        left=tuple(_too_late(staff, changed)),
    )


def _too_late(staff: Staff, changed: Collection[str]) -> Iterator[SeatedCar]:
    """A car that has brought somebody to work is no news."""
    for car in staff.fixed:
        is_done = car.way == "in" and car.shown and ms_of(car.shown.arrive_at) < staff.now_ms
        if car.shown and car.has_left and not is_done and any(each.shift_id in changed for each in car.people):
            yield car.shown


def _moves(staff: Staff, difference: Difference) -> Iterator[Move]:
    held = {person.shift.id: person.held for person in staff.commuters}
    for car in difference.new:
        riders = ((seat.rider_id, seat.shift_id, seat.pickup_at) for seat in car.seats)
        for person_id, shift_id, at in ((car.driver_id, car.shift_id, car.depart_at), *riders):
            old_id = was.car.people[0].person_id if (was := held[shift_id].get(car.way)) else None
            if old_id != car.driver_id:
                yield Move(
                    person_id=person_id,
                    shift_id=shift_id,
                    way=car.way,
                    old_driver_id=old_id,
                    driver_id=car.driver_id,
                    at=at,
                    time_zone=car.time_zone,
                )
