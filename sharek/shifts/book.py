"""Book: checks a seating against the staff as it now is, and writes what is not booked yet."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

from sharek import checks, limits
from sharek.db.database import Transactions, committed
from sharek.db.session import Session, as_json
from sharek.errors import ConflictError
from sharek.model import Direction
from sharek.shifts.bookings import car_row
from sharek.shifts.check import Driven, Lineup, drive, faults_of_car, faults_of_roles
from sharek.shifts.proposal import Proposal, proposed_car
from sharek.shifts.span import Span
from sharek.shifts.staff import Commuter, Staff, load_staff, measure_legs, other_rides
from sharek.traffic.timing import Timing

_GRACE_MS = 60_000  # as for a trip, whose departure may be that long ago
_CARS_A_STATEMENT = 200
_FAULTS_SHOWN = 10


def book_seating(database: Transactions, proposal: Proposal, span: Span) -> None:
    """The check takes no lock. The transaction that writes sees to it that nothing has changed since."""
    with database.transaction(snapshot=True, long=True) as session:
        staff = load_staff(session, span, grace_ms=_GRACE_MS)
        _refuse_if_stale(staff.stamp, proposal)
        lineups = _new_cars(proposal, staff)
        _refuse(faults_of_roles(lineups, staff.commuters))
        legs = measure_legs(session, (leg for car in lineups for leg in pairwise(car.spots())))
    cars = [drive(car, legs, staff.timing) for car in lineups]
    _refuse(fault for car in cars for fault in faults_of_car(car, staff.timing))
    shared, states = [car for car in cars if car.car.riders], [*_states(lineups, staff, proposal)]

    def write(session: Session) -> None:
        session.rows("lock_shifts")
        _refuse_if_stale(span.stamp(session.rows("seating_terms", **span._asdict())[0].digest), proposal)
        drivers, people = (
            {car.driver.shift.person_id for car in lineups},
            {each.shift.person_id for each in staff.commuters},
        )
        session.rows("claim_staff", drivers=[*drivers], people=[*people])
        _refuse(_clashes(session, shared, staff.timing))
        rows = (car_row(car, staff) for car in sorted(cars, key=lambda each: each.car.depart_ms))
        while block := [*islice(rows, _CARS_A_STATEMENT)]:
            session.rows("book_cars", cars=as_json(block))
        session.rows("set_shift_states", states=as_json(states))

    committed(database, write, long=True)


def _refuse_if_stale(stamp: str, proposal: Proposal) -> None:
    if stamp != proposal.stamp:
        raise ConflictError(
            "Nothing was booked, since the seating is stale: its shifts, what is booked of them, the roads, the "
            "traffic or the settings have changed. Seat the shifts again."
        )


def _refuse(faults: Iterable[str]) -> None:
    if found := [*islice(faults, _FAULTS_SHOWN)]:
        raise ConflictError("\n".join(["Nothing was booked, since the seating breaks a rule:", *found]))


def _new_cars(proposal: Proposal, staff: Staff) -> list[Lineup]:
    """Those that are not booked already. A person's shift is the nearest that the car is in time for."""
    given, booked, by_person = Counter(proposal.cars), Counter(map(proposed_car, staff.cars)), defaultdict(list)
    _refuse(f"it changes {checks.shown(car.driver_id)}'s car {car.way}, which is booked" for car in booked - given)
    for person in staff.commuters:
        by_person[person.shift.person_id].append(person)
    new = [*(given - booked).elements()]
    strangers = (id_ for car in new for id_ in (car.driver_id, *car.rider_ids) if id_ not in by_person)
    _refuse(f"{checks.shown(id_)} has no shift that needs a seat, or it has begun" for id_ in strangers)

    def shift_of(person_id: str, way: Direction, depart_ms: int) -> Commuter:
        return min(by_person[person_id], key=lambda person: _distance(person, way, depart_ms, staff.timing))

    return [
        Lineup(way, shift_of(driver_id, way, at_ms), [shift_of(id_, way, at_ms) for id_ in rider_ids], at_ms)
        for way, driver_id, at_ms, rider_ids in new
    ]


def _distance(person: Commuter, way: Direction, depart_ms: int, timing: Timing) -> tuple[bool, int]:
    if not (own := (person.drives or person.rides).get(way)):
        return True, abs(depart_ms)
    missed_by_ms = depart_ms - own.last_ms if way == "in" else own.first_ms - depart_ms
    return missed_by_ms > timing.leeway_ms, abs(depart_ms - own.ideal_ms(way, timing))


def _clashes(session: Session, cars: Sequence[Driven], timing: Timing) -> Iterator[str]:
    """With rides that were booked since the check."""
    people = [(each.shift, boards_ms, alights_ms) for car in cars for each, _, boards_ms, alights_ms in car.people()]
    busy = other_rides(session, [shift for shift, _, _ in people]) if people else {}
    for shift, boards_ms, alights_ms in people:
        overlaps_ms = (min(end, alights_ms) - max(start, boards_ms) for start, end in busy.get(shift.person_id, ()))
        if max(overlaps_ms, default=0) > timing.leeway_ms * limits.MAX_STOPS:
            yield f"{checks.shown(shift.person_id)} has another ride on {shift.day}"


def _states(cars: Sequence[Lineup], staff: Staff, proposal: Proposal) -> Iterator[dict[str, Any]]:
    states = {car.driver: "drives" for car in cars} | {rider: "rides" for car in cars for rider in car.riders}
    for person in staff.commuters:
        reason, way = (None, None) if person in states else proposal.reasons.get(person.shift.id, ("left_out", None))
        yield {"id": person.shift.id, "state": states.get(person, "unserved"), "reason": reason, "way": way}
