"""Insertion: the best way to add a ride to a run. It knows nothing of SQL."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, groupby
from typing import Literal, NamedTuple, TypeAlias, TypeVar, get_args
from uuid import UUID

from sharek import limits
from sharek.matching.plan import NEVER, NO_WAY, Call, Plan, Timetable, Way
from sharek.matching.tariff import Tariff
from sharek.traffic.timing import Timing

# In the order in which an insertion meets them.
Obstacle: TypeAlias = Literal[
    "driver_taken",
    "max_wait",
    "party_size",
    "max_arrival",
    "max_delay",
    "other_riders",
    "max_price",
    "max_detour",
    "driver_late",
]
_Item = TypeVar("_Item")


class Ride(NamedTuple):
    """The new rider. For one who gives only a deadline, the pickup `is_ideal`."""

    pickup: Call
    drop_off: Call
    direct: Way
    max_wait_ms: int
    max_delay_ms: int
    budget_cm: int
    tariff: Tariff
    timing: Timing
    last_pickup_ms: int = NEVER  # for the direct ride

    def at(self, ready_ms: int, due_ms: int) -> "Ride":
        """With the time at which the rider is ready, or the ideal pickup; and with the latest drop-off."""
        pickup, drop_off, *terms, _ = self
        pickup_by_ms = NEVER if pickup.is_ideal else ready_ms + self.max_wait_ms
        return Ride._make(
            (
                Call("pickup", pickup.location, pickup.seats, ready_ms, pickup_by_ms, None, pickup.is_ideal),
                Call("drop_off", drop_off.location, drop_off.seats, 0, due_ms),
                *terms,
                min(pickup_by_ms, self.latest_pickup(due_ms)),
            )
        )

    def direct_arrival(self, pickup_ms: int) -> int:
        return self.timing.after_stop(pickup_ms, self.direct.ms)

    def latest_pickup(self, arrive_ms: int) -> int:
        """From which the direct ride arrives by a moment."""
        return NEVER if arrive_ms >= NEVER else self.timing.latest_stop(arrive_ms, self.direct.ms)

    @property
    def first_pickup_ms(self) -> int:
        return self.pickup.ready_ms - (self.max_wait_ms if self.pickup.is_ideal else 0)

    def wait_ms(self, there_ms: int, leeway_ms: int) -> int:
        """For a car that is at the pickup then. It is negative if the car would have to stand."""
        early_ms = self.pickup.ready_ms - there_ms
        if 0 <= early_ms <= leeway_ms:
            return 0
        return max(0, early_ms) if self.pickup.is_ideal else -early_ms


class Legs(NamedTuple):
    """The run's `first` leg, and the ways between the ride's two ends and each of the run's stops."""

    first: Way
    to_pickup: Sequence[Way]
    from_pickup: Sequence[Way]
    to_drop_off: Sequence[Way]
    from_drop_off: Sequence[Way]

    @staticmethod
    def direct(plan_cm: int, pickup: Way, back: Way) -> "Legs":
        """Of an empty run. Any insertion replaces its one leg, so that needs no time."""
        return Legs(Way(plan_cm, 0), (pickup,), (), (), (NO_WAY, back))


@dataclass
class Car:
    """A run before the insertion. `busy` has the spans of time in which its driver is booked on other runs.

    `busy_riders` has the same for its riders, each with their booking on this one.
    """

    plan: Plan
    seats: int
    spare_detour_cm: int
    busy: Sequence[tuple[int, int]] = ()
    busy_riders: Sequence[tuple[UUID, int, int]] = ()

    @cached_property
    def timetable(self) -> Timetable:
        return self.plan.timetable()

    @cached_property
    def calls(self) -> list[Call]:
        """Where a rider's stop is already late, its limit is its present time."""
        timed = zip(self.plan.calls, self.timetable.at_ms, strict=True)
        return [call._replace(due_ms=at) if at > call.due_ms and call.booking_id else call for call, at in timed]

    def without_deadline(self) -> "Car":
        *calls, destination = self.plan.calls
        return replace(self, plan=self.plan._replace(calls=[*calls, destination._replace(due_ms=NEVER)]))


class Insertion:
    """The ride's pickup after the car's stop `first`, and its drop-off after the stop `second`: maybe the same."""

    def __init__(self, car: Car, ride: Ride, legs: Legs, first: int, second: int) -> None:
        self.car, self.ride, self.first, self.second = car, ride, first, second
        self.pickup, self.drop_off = first + 1, second + 2  # their places in the new plan
        old = car.plan.ways
        riding = (
            [ride.direct]
            if first == second
            else [legs.from_pickup[first + 1], *old[first + 1 : second], legs.to_drop_off[second]]
        )
        self._ways = [*old[:first], legs.to_pickup[first], *riding, legs.from_drop_off[second + 1], *old[second + 1 :]]
        self.added_cm = max(0, sum([way.cm for way in self._ways]) - car.plan.length_cm())
        self.price = ride.tariff.price(ride.direct.cm + self.added_cm)

    @cached_property
    def plan(self) -> Plan:
        calls = self._among(self.car.calls, self.ride.pickup, self.ride.drop_off)
        return self.car.plan._replace(calls=calls, ways=self._ways)

    @cached_property
    def timetable(self) -> Timetable:
        return self.plan.timetable()

    @property
    def pickup_ms(self) -> int:
        return self.timetable.at_ms[self.pickup]

    @property
    def wait_ms(self) -> int:
        return self.ride.wait_ms(self.pickup_ms, self.plan.leeway_ms)

    def obstacle(self) -> Obstacle | None:
        """The first rule that it breaks."""
        car, ride, (at_ms, stands_ms) = self.car, self.ride, self.timetable
        if any(from_ms < at_ms[-1] and at_ms[0] < until_ms for from_ms, until_ms in car.busy):
            return "driver_taken"
        if self.wait_ms > ride.max_wait_ms or stands_ms[self.pickup]:
            return "max_wait"
        if max(self.plan.on_board()) > car.seats:
            return "party_size"
        if at_ms[self.drop_off] > ride.drop_off.due_ms:
            return "max_arrival"
        if at_ms[self.drop_off] - ride.direct_arrival(self.pickup_ms) > max(ride.max_delay_ms, car.plan.leeway_ms):
            return "max_delay"
        if not self._keeps_promises() or self._makes_a_clash() or len(at_ms) - 2 > limits.MAX_STOPS:
            return "other_riders"
        if ride.direct.cm + self.added_cm > ride.budget_cm:
            return "max_price"
        if self.added_cm > car.spare_detour_cm:
            return "max_detour"
        if at_ms[-1] > self.plan.calls[-1].due_ms:
            return "driver_late"
        return None

    def _keeps_promises(self) -> bool:
        """No rider is served too late. The car stands nowhere for longer than it would have; for a deadline, at all."""
        stood_ms = self._among(self.car.timetable.stands_ms, 0, 0)
        stops = zip(self.plan.calls[:-1], *self.timetable, stood_ms, strict=False)
        may_stand, leeway_ms = not self.ride.pickup.is_ideal, self.plan.leeway_ms
        return all(
            at_ms <= call.due_ms and stands_ms <= may_stand * before_ms + leeway_ms
            for call, at_ms, stands_ms, before_ms in stops
        )

    def _makes_a_clash(self) -> bool:
        """Whether a booked ride would newly overlap another of its rider's."""
        return any(
            self.plan.is_riding(booking_id, self.timetable, *span)
            and not self.car.plan.is_riding(booking_id, self.car.timetable, *span)
            for booking_id, *span in self.car.busy_riders
        )

    def _among(self, old: Sequence[_Item], pickup: _Item, drop_off: _Item) -> list[_Item]:
        first, second = self.first + 1, self.second + 1
        return [*old[:first], pickup, *old[first:second], drop_off, *old[second:]]


def best_insertion(car: Car, ride: Ride, legs: Legs) -> Insertion | None:
    """The cheapest way to add a ride that breaks no rule; then the soonest, then by the earliest places."""
    by_price = sorted(affordable_insertions(car, ride, legs), key=lambda each: each.price)
    for _, equally_cheap in groupby(by_price, lambda each: each.price):
        if feasible := [each for each in equally_cheap if each.obstacle() is None]:
            return min(feasible, key=lambda each: (each.wait_ms, each.first, each.second))
    return None


def last_obstacle(car: Car, ride: Ride, legs: Legs) -> Obstacle | None:
    """The last rule that any insertion got as far as; None if one breaks none.

    A driver's deadline makes the car start sooner, which may break any other rule. So that is judged last.
    """
    obstacles = (each.obstacle() for each in _insertions(car, ride, legs))
    obstacle = max(obstacles, key=[*get_args(Obstacle), None].index)
    if obstacle and car.plan.calls[-1].due_ms < NEVER:
        return last_obstacle(car.without_deadline(), ride, legs) or "driver_late"
    return obstacle


def affordable_insertions(car: Car, ride: Ride, legs: Legs) -> list[Insertion]:
    return [each for each in _insertions(car, ride, legs) if ride.direct.cm + each.added_cm <= ride.budget_cm]


def _insertions(car: Car, ride: Ride, legs: Legs) -> Iterator[Insertion]:
    places = combinations_with_replacement(range(len(car.plan.ways)), 2)
    return (Insertion(car, ride, legs, first, second) for first, second in places)
