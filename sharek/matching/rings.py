"""What a source of distances hands to Phase III. The names are those of the JSON that sql/functions builds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol
from uuid import UUID

from sharek.matching.insertion import Car, Legs
from sharek.matching.plan import NEVER, NO_WAY, Call, Plan, Way
from sharek.matching.tariff import Tariff, tariff_for
from sharek.model import Point

UNLIMITED = 2**30 - 1


class Opened(NamedTuple):
    """A request on the roads, in whole numbers. `handle` is its form in SQL, which later statements hand back.

    `trip_cm` is None if no road leads there. No offer waits longer than `wait_ms`.
    """

    handle: str
    trip_cm: int | None
    trip_ms: int | None
    ready_ms: int
    wait_ms: int
    budget_cm: int
    slowest_pace: float
    price_per_km: str
    currency: str
    currency_digits: int
    network_id: str
    code_version: str

    @property
    def tariff(self) -> Tariff:
        return tariff_for(self.price_per_km, self.currency, self.currency_digits)

    def params(self) -> dict[str, object]:
        """For `sharek._with_trip`, in case the handle was made before the trip had been measured."""
        return {"request": self.handle, "trip_cm": self.trip_cm, "trip_ms": self.trip_ms}


class Run(NamedTuple):
    """What an offer needs of a `sharek._run`. `spare_detour_cm` is what bookings have left of its longest detour."""

    id: str
    driver_id: str
    trip_id: str | None
    day: str | None
    is_live: bool
    earliest_ms: int
    latest_ms: int
    spare_detour_cm: int | None
    parties: int
    plan_cm: int
    lon: float
    lat: float
    goal_lon: float
    goal_lat: float
    heading: float | None


class Direct(NamedTuple):
    """A run with nobody booked, which would drive straight to the rider."""

    run: Run
    pickup_ms: int
    pickup_cm: int
    return_cm: int
    return_bound_cm: int


class Intricate(NamedTuple):
    """A run for which only an insertion can tell."""

    run: Run
    car: Car
    legs: Legs


class Ring(NamedTuple):
    """Some runs that passed Phases I and II, with their road distances.

    Every run that is left for a later ring has a greater bound than `frontier`: on its wait if the ring is of live
    runs, and on its detour if it is of planned ones.
    """

    frontier: int
    scanned: int
    candidates: int
    phase_1_s: float
    phase_2_s: float
    direct: Sequence[Direct]
    intricate: Sequence[Intricate]


class Source(Protocol):
    """One request's runs and distances. `live` and `planned` are the first rings, or None if no such run can serve."""

    opened: Opened
    snap_s: float
    live: Ring | None
    planned: Ring | None

    def live_ring(self, after_ms: int, until_ms: int, size: int, max_cm: int) -> Ring: ...

    def planned_ring(self, after_cm: int, until_cm: int, size: int, max_cm: int, wait_ms: int) -> Ring: ...


def read_run(run: Mapping[str, Any]) -> Run:
    spare_cm = None if run["max_detour_cm"] is None else run["max_detour_cm"] - run["detour_cm"]
    return Run._make(map({**run, "spare_detour_cm": spare_cm}.__getitem__, Run._fields))


def read_ring(ring: Mapping[str, Any]) -> Ring:
    """From `sharek._ring`."""
    direct = [Direct(**row | {"run": read_run(row["run"])}) for row in ring["direct"] or ()]
    intricate = [*read_plans(**ring["intricate"])] if ring["intricate"] else []
    return Ring(**{**ring, "direct": direct, "intricate": intricate})


def read_plans(
    plans: Sequence[Mapping[str, Any]],
    pace: float,
    lengths: Mapping[str, Sequence[int | None]],
    times: Mapping[str, Sequence[int | None]] | None,
) -> Iterator[Intricate]:
    """From `sharek._plans`. The legs are those of all the plans' points in turn. One speed needs no `times`."""
    ways = {name: _ways(lengths[name], times[name] if times else None, pace) for name in Legs._fields}
    start = 0
    for each in plans:
        run, points = read_run(each["run"]), each["points"]
        onward = [Way(point["onward_cm"], point["onward_ms"]) for point in points[:-1]]
        plan = Plan(run.earliest_ms, run.latest_ms, [*map(_call, points)], onward)
        busy = [(span["from_ms"], span["until_ms"]) for span in each["busy"] or ()]
        legs = Legs(**{name: all_ways[start : start + len(points)] for name, all_ways in ways.items()})
        yield Intricate(run, Car(plan, each["run"]["seats"], run.spare_detour_cm, busy), legs)
        start += len(points)


def _ways(lengths: Sequence[int | None], times: Sequence[int | None] | None, pace: float) -> list[Way]:
    if not times:
        return [NO_WAY if cm is None else Way(cm, round(cm * pace)) for cm in lengths]
    return [NO_WAY if cm is None or ms is None else Way(cm, ms) for cm, ms in zip(lengths, times, strict=True)]


def _call(point: Mapping[str, Any]) -> Call:
    return Call(
        kind=point["kind"],
        location=Point(float(point["lon"]), float(point["lat"])),
        seats=point["seats"],
        ready_ms=point["ready_ms"] or 0,
        due_ms=point["due_ms"] or NEVER,
        booking_id=point["booking_id"] and UUID(point["booking_id"]),
    )
