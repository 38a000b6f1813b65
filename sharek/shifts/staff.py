"""Load: the shifts of a span, what is booked of them, and which of that may still change."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from sharek.db.columns import value_in
from sharek.db.session import Row, Session
from sharek.matching.conditions import conditions_of
from sharek.matching.plan import NEVER
from sharek.matching.tariff import Tariff
from sharek.model import WAYS, Direction, SeatedCar, Seating, Shift, Unserved
from sharek.shifts.booked import BookedCar, Holding, booked_cars
from sharek.shifts.commuters import Commuter, find_passages
from sharek.shifts.harm import Harm, assess, give_notice
from sharek.shifts.reasons import unserved
from sharek.shifts.rows import in_its_zone
from sharek.shifts.shown import Occupant, seating_of
from sharek.shifts.span import Span
from sharek.traffic.timing import Timing, milliseconds, ms_of


@dataclass
class Staff:
    """`kept` are the shifts that need no seat, or cannot be given one now. `fixed` are the cars that cannot change.

    Those have left, or carry somebody from outside the span.
    """

    stamp: str
    days: Sequence[date]
    now_ms: int
    tariff: Tariff
    timing: Timing
    turn_cm: int
    pace: float | None  # in milliseconds a centimetre, where all roads have one speed
    alone_cm: dict[str, int]
    fixed: list[BookedCar] = field(default_factory=list)
    movable: list[BookedCar] = field(default_factory=list)
    kept: list[Shift] = field(default_factory=list)
    unserved: list[Unserved] = field(default_factory=list)
    commuters: list[Commuter] = field(default_factory=list)
    harm: Harm = field(default_factory=Harm)

    def seating(self, cars: Sequence[SeatedCar] = (), left_out: Iterable[Unserved] = ()) -> Seating:
        """What is fixed and kept, with the cars and the unserved of the commuters."""
        shifts = [shift for shift in self.kept if shift.state != "open"] + [each.shift for each in self.commuters]
        cars = [*(car.shown for car in self.fixed if car.shown), *cars]
        return seating_of(cars, [*self.unserved, *left_out], shifts, self.alone_cm, self.days, self.stamp)


def load_staff(
    session: Session, span: Span, *, seats: bool = True, changed: Collection[str] = (), grace_ms: int = 0
) -> Staff:
    """Unless it `seats`, all is kept as it is. A car may leave `grace_ms` before now.

    For a repair, `changed` has the shifts that were changed or cancelled. Then no open shift is seated.
    """
    days, [terms] = span.days(session), session.rows("seating_terms", **span._asdict())
    rows = session.rows_for(Shift, "staff", seated=seats, **span._asdict())
    staff = Staff(
        span.stamp(terms.digest),
        days,
        terms.now_ms - grace_ms,
        *conditions_of(terms.conditions),
        turn_cm=round(100_000 * terms.turn_km),
        pace=None if terms.is_timed else terms.pace,
        alone_cm={row.id: row.alone_cm or 0 for row in rows},
    )
    seated = {(row.id, row.person_id) for row in rows if row.state != "open"}
    held = defaultdict[str, dict[Direction, Holding]](dict)

    def is_known(each: Occupant) -> bool:
        return (each.shift_id, each.person_id) in seated or each.shift_id in changed

    for car in booked_cars(session, span):
        (staff.movable if seats and not car.has_left and all(map(is_known, car.people)) else staff.fixed).append(car)
        for each in car.people:
            if (each.shift_id, each.person_id) in seated:
                held[each.shift_id][car.way] = Holding(car, each)
    movable = {*staff.movable}
    for row in rows:
        shift, own = in_its_zone(value_in(row, Shift)), held[row.id]
        was = unserved(shift, row.reason, row.way) if row.reason else None
        is_wanted = seats and not (changed and shift.state == "open")
        if is_wanted and (ways := _open_ways(row, own, movable, terms.now_ms)):
            is_at_work = "in" not in ways and (ms_of(shift.arrive_by) <= terms.now_ms or _has_gone_in(own))
            taken = [(0, staff.now_ms), *_other_shifts(row)]
            staff.commuters.append(
                Commuter(shift, ways, own, was, is_at_work, row.id in changed, row.refused_by, taken)
            )
        else:
            staff.kept.append(shift)
            staff.unserved += filter(None, [was])
    if staff.commuters:
        find_passages(session, staff.commuters, staff.timing, terms.margin)
        staff.harm = assess(session, staff.commuters, staff.movable, staff.timing, only_changed=bool(changed))
        give_notice(staff.commuters, staff.harm, staff.timing, staff.now_ms + milliseconds(terms.notice))
    return staff


def _open_ways(
    row: Row, held: Mapping[Direction, Holding], movable: Collection[BookedCar], now_ms: int
) -> list[Direction]:
    """Somebody who never had a ride to work needs none home once their shift has begun."""
    has_begun, is_over = ms_of(row.arrive_by) <= now_ms, ms_of(row.leave_at + row.max_wait) < now_ms
    is_past = {"in": has_begun, "out": is_over or (has_begun and not ("in" in held or "in" in row.given_up))}
    return [
        way for way in WAYS if (held[way].car in movable if way in held else not (is_past[way] or way in row.given_up))
    ]


def _has_gone_in(held: Mapping[Direction, Holding]) -> bool:
    return "in" in held and held["in"].car.has_left


def _other_shifts(row: Row) -> list[tuple[int, int]]:
    """The time between two shifts of a person is halved between the way home and the way back."""
    before = [(0, (row.previous_ms + ms_of(row.arrive_by)) // 2)] if row.previous_ms else []
    return before + ([((ms_of(row.leave_at) + row.next_ms) // 2, NEVER)] if row.next_ms else [])
