"""Books a seating that a caller gives."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from sharek import checks
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.errors import ConflictError
from sharek.model import Direction, Unserved, UnservedReason
from sharek.shifts.check import GRACE_MS, Lineup
from sharek.shifts.commuters import Commuter
from sharek.shifts.difference import Difference, refuse
from sharek.shifts.proposal import Proposal, proposed_car
from sharek.shifts.reasons import unserved
from sharek.shifts.span import Span
from sharek.shifts.staff import Staff, load_staff
from sharek.traffic.timing import Timing

_STALE = (
    "Nothing was booked, since the seating is stale: its shifts, what is booked of them, the roads, the traffic or the "
    "settings have changed, or a car that it changes has left. Seat the shifts again."
)


def book_seating(database: Transactions, proposal: Proposal, span: Span) -> None:
    """The check takes no lock. The transaction that writes sees to it that nothing has changed since."""
    with database.transaction(snapshot=True, long=True) as session:
        staff = load_staff(session, span, grace_ms=GRACE_MS)
        if staff.stamp != proposal.stamp:
            raise ConflictError(_STALE)
        lineups = _lineups(proposal, staff)
        difference = Difference(session, staff, lineups, dict(_unserved(lineups, staff, proposal)))

    def write(session: Session) -> None:
        session.rows("lock_shifts")
        if not difference.claim(session, span):
            raise ConflictError(_STALE)
        refuse(difference.clashes(session))
        difference.write(session)

    committed(database, write, long=True)


def _lineups(proposal: Proposal, staff: Staff) -> list[Lineup]:
    """Of the cars that are not fixed. A person's shift is the nearest that the car is in time for."""
    given, fixed = Counter(proposal.cars), Counter(proposed_car(car.shown) for car in staff.fixed if car.shown)
    why = "which has left, or has somebody of another date"
    refuse(f"it changes {checks.shown(car.driver_id)}'s car {car.way}, {why}" for car in fixed - given)
    booked = {proposed_car(car.shown): lineup for car, lineup in staff.harm.lineups.items()}
    cars, by_person = [*(given - fixed).elements()], defaultdict(list)
    for person in staff.commuters:
        by_person[person.shift.person_id].append(person)
    strangers = (id_ for car in cars for id_ in (car.driver_id, *car.rider_ids) if id_ not in by_person)
    refuse(f"{checks.shown(id_)} has no shift that needs a seat, or it has begun" for id_ in strangers)

    def lineup(way: Direction, driver_id: str, at_ms: int, rider_ids: Sequence[str]) -> Lineup:
        driver, *riders = (
            min(by_person[id_], key=lambda person: _distance(person, way, at_ms, staff.timing))
            for id_ in (driver_id, *rider_ids)
        )
        return Lineup(way, driver, tuple(riders), at_ms)

    return [booked.get(car) or lineup(*car) for car in cars]


def _distance(person: Commuter, way: Direction, depart_ms: int, timing: Timing) -> tuple[bool, int]:
    if not (own := (person.drives or person.rides).get(way)):
        return True, abs(depart_ms)
    missed_by_ms = depart_ms - own.last_ms if way == "in" else own.first_ms - depart_ms
    return missed_by_ms > timing.leeway_ms, abs(depart_ms - own.ideal_ms(way, timing))


def _unserved(cars: Sequence[Lineup], staff: Staff, proposal: Proposal) -> Iterator[tuple[Commuter, Unserved]]:
    seated = {person for car in cars for person in car.people()}
    for person in staff.commuters:
        if person not in seated:
            given: tuple[UnservedReason, Direction | None] | None
            given = ("stranded", "out") if person.is_at_work else proposal.reasons.get(person.shift.id)
            yield person, unserved(person.shift, *(given or ("left_out", None)))
        elif lost := person.lost_for_good():
            yield person, lost
