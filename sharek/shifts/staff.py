"""Load: the shifts of a span, what is booked of them, and the limits of the others in whole numbers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import NamedTuple, TypeAlias

from sharek.db.columns import value_in
from sharek.db.session import Row, Session
from sharek.matching.conditions import conditions_of
from sharek.matching.plan import NEVER, NO_WAY, Way
from sharek.matching.tariff import Tariff
from sharek.model import WAYS, Direction, Point, SeatedCar, Seating, Shift, Unserved
from sharek.shifts.booked import booked_cars
from sharek.shifts.reasons import unserved
from sharek.shifts.rows import in_its_zone
from sharek.shifts.sheets import seating_of
from sharek.shifts.span import Span
from sharek.traffic.timing import Timing, milliseconds, ms_of

_DAY_MS = 86_400_000


class Spot(NamedTuple):
    """A position on the roads."""

    edge_id: int
    offset_cm: int


Legs: TypeAlias = Mapping[tuple[Spot, Spot], Way]


class Passage(NamedTuple):
    """One way of a shift, for its person as a driver or as a rider.

    They arrive at work, or leave it, from `first_ms` to `last_ms`. They are free for it from `from_ms` to `until_ms`.
    """

    home: Spot
    work: Spot
    direct: Way
    first_ms: int
    last_ms: int
    from_ms: int
    until_ms: int

    def ideal_ms(self, way: Direction, timing: Timing) -> int:
        """When they would set off in a car of their own."""
        return timing.departure(self.last_ms, self.direct.ms) if way == "in" else self.first_ms

    def fits(self, way: Direction, timing: Timing) -> bool:
        """Whether they are free for the direct ride at some time that suits them."""
        if way == "in":
            at_ms = min(self.last_ms, self.until_ms)
            return at_ms >= self.first_ms and timing.latest_stop(at_ms, self.direct.ms) >= self.from_ms
        at_ms = max(self.first_ms, self.from_ms)
        return at_ms <= self.last_ms and timing.after_stop(at_ms, self.direct.ms) <= self.until_ms


@dataclass(frozen=True, eq=False, slots=True)
class Commuter:
    """A shift that needs a seat, and maybe `was` unserved before. A role that it cannot take has no passages."""

    shift: Shift
    drives: Mapping[Direction, Passage]
    rides: Mapping[Direction, Passage]
    was: Unserved | None


@dataclass
class Staff:
    """`kept` are the shifts that need no seat, or cannot be given one now, with their `cars` and `unserved`."""

    stamp: str
    days: Sequence[date]
    now_ms: int
    tariff: Tariff
    timing: Timing
    turn_cm: int
    pace: float | None  # in milliseconds a centimetre, where all roads have one speed
    alone_cm: dict[str, int]
    cars: list[SeatedCar]
    kept: list[Shift] = field(default_factory=list)
    unserved: list[Unserved] = field(default_factory=list)
    commuters: list[Commuter] = field(default_factory=list)

    def seating(self, cars: Sequence[SeatedCar] = (), left_out: Sequence[Unserved] = ()) -> Seating:
        """What is booked, with the cars and the unserved of the commuters."""
        shifts = [shift for shift in self.kept if shift.state != "open"] + [each.shift for each in self.commuters]
        return seating_of(
            [*self.cars, *cars], [*self.unserved, *left_out], shifts, self.alone_cm, self.days, self.stamp
        )


def load_staff(session: Session, span: Span, *, seats: bool = True, grace_ms: int = 0) -> Staff:
    """Unless it `seats`, all shifts are kept as they are. A car may leave `grace_ms` before now."""
    days, [terms] = span.days(session), session.rows("seating_terms", **span._asdict())
    rows = session.rows_for(Shift, "staff", **span._asdict())
    staff = Staff(
        span.stamp(terms.digest),
        days,
        terms.now_ms - grace_ms,
        *conditions_of(terms.conditions),
        turn_cm=round(100_000 * terms.turn_km),
        pace=None if terms.is_timed else terms.pace,
        alone_cm={row.id: row.alone_cm or 0 for row in rows},
        cars=booked_cars(session, span),
    )
    for row in rows:
        if not (seats and row.needs_seat):
            staff.kept.append(shift := in_its_zone(value_in(row, Shift)))
            staff.unserved += filter(None, [_as_booked(shift, row)])
    if waiting := [row for row in rows if seats and row.needs_seat]:
        staff.commuters = _commuters(session, waiting, staff, terms.margin)
    return staff


def measure_legs(session: Session, pairs: Iterable[tuple[Spot, Spot]]) -> Legs:
    legs = [*dict.fromkeys(pairs)]
    rows = session.rows("measure_legs", legs=[[*start, *end] for start, end in legs]) if legs else []
    return {leg: NO_WAY if row.length_cm is None else Way(*row) for leg, row in zip(legs, rows, strict=True)}


def other_rides(session: Session, shifts: Sequence[Shift]) -> Mapping[str, Sequence[tuple[int, int]]]:
    """By person, the spans of time about those shifts in which they are in a booked car."""
    found = defaultdict(list)
    for person, *span in session.rows(
        "other_rides",
        people=[*{shift.person_id for shift in shifts}],
        after_ms=min(ms_of(shift.arrive_by) for shift in shifts) - _DAY_MS,
        before_ms=max(ms_of(shift.leave_at) for shift in shifts) + _DAY_MS,
    ):
        found[person].append((span[0], span[1]))
    return found


def _commuters(session: Session, rows: Sequence[Row], staff: Staff, margin: float) -> list[Commuter]:
    shifts = [in_its_zone(value_in(row, Shift)) for row in rows]
    own, stops = _spots(session, [point for shift in shifts for point in (shift.home, shift.work)])

    def ends(shift: Shift, spots: Mapping[Point, Spot], unless: str) -> list[tuple[Spot, Spot]]:
        can = shift.role != unless and not shift.problem and shift.home in spots and shift.work in spots
        return [(spots[shift.home], spots[shift.work]), (spots[shift.work], spots[shift.home])] if can else []

    roles = [(ends(shift, own, unless="rider"), ends(shift, stops, unless="driver")) for shift in shifts]
    legs, busy = measure_legs(session, chain(*chain(*roles))), other_rides(session, shifts)

    def passages(shift: Shift, row: Row, pairs: Sequence[tuple[Spot, Spot]]) -> dict[Direction, Passage]:
        if not pairs or NO_WAY in (direct := [legs[pair] for pair in pairs]):
            return {}
        taken = [(0, staff.now_ms), *_other_shifts(shift, row), *busy.get(shift.person_id, ())]
        return {
            way: _passage(shift, way, pairs[0], leg, taken, staff.timing, margin)
            for way, leg in zip(WAYS, direct, strict=True)
        }

    return [
        Commuter(shift, passages(shift, row, drives), passages(shift, row, rides), _as_booked(shift, row))
        for shift, row, (drives, rides) in zip(shifts, rows, roles, strict=True)
    ]


def _as_booked(shift: Shift, row: Row) -> Unserved | None:
    return unserved(shift, row.reason, row.way) if row.reason else None


def _spots(session: Session, points: Sequence[Point]) -> tuple[dict[Point, Spot], dict[Point, Spot]]:
    """Where a driver is at each, and where a car stops for a rider, if it may."""
    points = [*dict.fromkeys(points)]
    rows = session.rows("spots", lons=[point.lon for point in points], lats=[point.lat for point in points])
    found = [*zip(points, rows, strict=True)]
    stops = {point: Spot(*row[2:]) for point, row in found if row.stop_edge_id is not None}
    return {point: Spot(*row[:2]) for point, row in found}, stops


def _other_shifts(shift: Shift, row: Row) -> list[tuple[int, int]]:
    """The time between two shifts of a person is halved between the way home and the way back."""
    before = [(0, (row.previous_ms + ms_of(shift.arrive_by)) // 2)] if row.previous_ms else []
    return before + ([((ms_of(shift.leave_at) + row.next_ms) // 2, NEVER)] if row.next_ms else [])


def _passage(
    shift: Shift,
    way: Direction,
    ends: tuple[Spot, Spot],
    direct: Way,
    taken: Sequence[tuple[int, int]],
    timing: Timing,
    margin: float,
) -> Passage:
    """Each span that is `taken` bounds it from the side on which the middle of that lies."""
    wait_ms = milliseconds(shift.max_wait)
    if way == "in":
        first_ms = timing.sooner(ms_of(shift.arrive_by), direct.ms, margin) - wait_ms
        middle_ms = first_ms + wait_ms - direct.ms // 2
    else:
        first_ms = ms_of(shift.leave_at)
        middle_ms = first_ms + direct.ms // 2
    from_ms = max(end for start, end in taken if start + end < 2 * middle_ms)
    until_ms = min((start for start, end in taken if start + end >= 2 * middle_ms), default=NEVER)
    return Passage(*ends, direct, first_ms, first_ms + wait_ms, from_ms, until_ms)
