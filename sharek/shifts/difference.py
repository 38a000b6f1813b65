"""Book: checks cars against the staff as it now is, and writes their difference from what is booked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice, pairwise
from typing import Any

from sharek import checks, limits
from sharek.db.columns import columns_of
from sharek.db.session import Session, as_json
from sharek.errors import ConflictError
from sharek.model import Unserved
from sharek.shifts.booked import BookedCar
from sharek.shifts.car_rows import car_row
from sharek.shifts.check import Lineup, drive, faults_of_car, faults_of_roles
from sharek.shifts.commuters import Commuter, other_rides
from sharek.shifts.fares import priced
from sharek.shifts.harm import faults_of_harm
from sharek.shifts.shown import Occupant
from sharek.shifts.span import Span
from sharek.shifts.spots import measure_legs
from sharek.shifts.staff import Staff

_CARS_A_STATEMENT = 200
_FAULTS_SHOWN = 10


class Difference:
    """From a staff's movable cars to some `lineups`. Making it reads and checks; it raises a conflict for a fault.

    `new` are the cars to write, and `old` are the booked ones that they replace or that go.
    """

    def __init__(
        self, session: Session, staff: Staff, lineups: Sequence[Lineup], unserved: Mapping[Commuter, Unserved]
    ) -> None:
        self._staff, self.unserved = staff, unserved
        faults = [*faults_of_roles(lineups, staff.commuters), *faults_of_harm(lineups, staff.harm)]
        refuse(f"{checks.shown(each.shift.person_id)} on {each.shift.day} {fault}" for each, fault in faults)
        stay = _unchanged(staff, {*lineups})
        others = sorted({*lineups} - {*stay.values()}, key=lambda car: (car.depart_ms, car.driver.shift.id))
        legs = measure_legs(session, (leg for car in others for leg in pairwise(car.spots())))
        self._driven = [drive(car, legs, staff.timing) for car in others]
        refuse(fault for car in self._driven for fault in faults_of_car(car, staff.timing))
        self.new = [priced(car, staff.tariff) for car in self._driven]
        self.old = [car for car in staff.movable if car not in stay]
        self._states = {car.driver: "drives" for car in lineups} | {p: "rides" for car in lineups for p in car.riders}
        self._by_id = {(each.shift.id, each.shift.person_id): each for each in staff.commuters}

    def claim(self, session: Session, span: Span) -> bool:
        """Take the turns of those whom it moves. False if what it rests on has changed. The caller has the lock."""
        people = {each.person_id for car in self.old for each in car.people}
        people |= {person_id for car in self.new for person_id in (car.driver_id, *car.rider_ids)}
        drivers = {car.people[0].person_id for car in self.old} | {car.driver_id for car in self.new}
        session.rows("claim_staff", drivers=[*drivers], people=[*people])
        stamp = span.stamp(session.rows("seating_terms", **span._asdict())[0].digest)
        return stamp == self._staff.stamp and not session.value("any_car_has_left", runs=[c.run_id for c in self.old])

    def clashes(self, session: Session) -> Iterator[str]:
        """With rides that were booked since the check. For after the claim."""
        shared = (car for car in self._driven if car.car.riders)
        people = [(each.shift, boards, alights) for car in shared for each, _, boards, alights in car.people()]
        busy, own = other_rides(session, [shift for shift, *_ in people]) if people else {}, {*self._staff.alone_cm}
        for shift, boards_ms, alights_ms in people:
            spans = (span for id_, span in busy.get(shift.person_id, ()) if id_ not in own)
            overlap_ms = max((min(end, alights_ms) - max(start, boards_ms) for start, end in spans), default=0)
            if overlap_ms > self._staff.timing.leeway_ms * limits.MAX_STOPS:
                yield f"{checks.shown(shift.person_id)} has another ride on {shift.day}"

    def write(self, session: Session) -> None:
        """Cancellations come first, so that a person's last event is the true one."""
        trips, stay = {car.trip_id for car in self.new}, {seat.booking_id for car in self.new for seat in car.seats}
        goes = {car for car in self.old if not (car.shown and car.shown.trip_id in trips)}
        cars = [{"run_id": car.run_id, "reason": self._why(car.people[0]) if car in goes else None} for car in self.old]
        riders = (each for car in self.old for each in car.people[1:] if each.booking_id not in stay)
        bookings = [{"id": each.booking_id, "reason": self._why(each)} for each in riders]
        if cars:
            session.rows("unbook_cars", cars=_json(cars), bookings=_json(bookings))
        rows = (car_row(*both, self._staff.timing) for both in zip(self._driven, self.new, strict=True))
        while block := [*islice(rows, _CARS_A_STATEMENT)]:
            session.rows("book_cars", cars=as_json(block))
        session.rows("set_shift_states", states=_json(self._shift_states()))

    def _why(self, occupant: Occupant) -> str:
        """Somebody's booking or car is cancelled."""
        person = self._by_id.get((occupant.shift_id, occupant.person_id))
        return "shift_cancelled" if not person else "reseated" if person in self._states else "unserved"

    def _shift_states(self) -> Iterator[dict[str, Any]]:
        """Of those whose state, reason or car is another."""
        moved = {each.shift_id for car in self.old for each in car.people}
        for person in self._staff.commuters:
            shift, lack = person.shift, self.unserved.get(person)
            if lack and (lack != person.was or person.is_news(lack) or shift.id in moved):
                why = {"reason": lack.reason, "way": lack.way, "is_news": person.is_news(lack)}
                yield {"id": shift.id, "state": "unserved"} | why
            elif not lack and (self._states[person] != shift.state or shift.id in moved):
                yield {"id": shift.id, "state": self._states[person]}


def _unchanged(staff: Staff, lineups: Set[Lineup]) -> dict[BookedCar, Lineup]:
    """The booked cars that are among some lineups with all their people, none of whose shifts has new terms."""
    return {
        car: own
        for car, own in staff.harm.lineups.items()
        if own in lineups and len(own.people()) == len(car.people) and not any(p.is_changed for p in own.people())
    }


def refuse(faults: Iterable[str]) -> None:
    if found := [*islice(faults, _FAULTS_SHOWN)]:
        raise ConflictError("\n".join(["Nothing was booked, since the seating breaks a rule:", *found]))


def _json(rows: Iterable[Mapping[str, object]]) -> Any:
    return as_json([*map(columns_of, rows)])
