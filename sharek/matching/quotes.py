"""A run's one offer for a ride, and its price. Matches, bookings and standing requests all get theirs here."""

from collections.abc import Iterable

from sharek.matching.cars import car_of
from sharek.matching.insertion import Legs, Ride, best_insertion
from sharek.matching.plan import NEVER
from sharek.matching.rings import Run
from sharek.matching.table import Candidate


def quote(
    ride: Ride, run: Run, legs: Legs, *, return_bound_cm: int | None = None, is_straight: bool = False
) -> Candidate | None:
    """None if the run cannot take the ride. The last two arguments are for Phase III, and of a plain run."""
    if run.stops:
        return None if ride.max_delay_ms == NEVER else _inserted(ride, run, legs)
    pickup, back = legs.to_pickup[0], legs.from_drop_off[1]
    length_cm = ride.direct.cm + max(0, pickup.cm + ride.direct.cm + back.cm - run.plan_cm)
    if length_cm > ride.budget_cm or ride.pickup.seats > run.seats:
        return None
    if not (met := _meeting(ride, run, pickup.ms, back.ms)):
        return None
    if run.busy:
        return _inserted(ride, run, legs)
    # This is what an insertion would come to, at a twentieth of its cost.
    start_ms, pickup_ms, wait_ms = met
    return Candidate(
        wait_ms=wait_ms,
        driver_id=run.driver_id,
        pickup_cm=pickup.cm,
        return_cm=back.cm,
        return_bound_cm=back.cm if return_bound_cm is None else return_bound_cm,
        trip_cm=run.plan_cm,
        max_detour_cm=run.spare_detour_cm,
        is_straight=is_straight,
        start_ms=start_ms,
        pickup_ms=pickup_ms,
        run=run,
    )


def priced(ride: Ride, quotes: Iterable[Candidate | None]) -> list[tuple[Candidate, int]]:
    """Those whose drivers accept their detours. In a skyline, Phase III sees to that."""
    detours = ((driver, driver.detour_cm(ride.direct.cm)) for driver in quotes if driver)
    return [(driver, ride.tariff.price(ride.direct.cm + cm)) for driver, cm in detours if driver.accepts(cm)]


def _meeting(ride: Ride, run: Run, drive_ms: int, return_ms: int) -> tuple[int, int, int] | None:
    """An empty run's start, pickup and wait; None if it is early or late.

    It starts just in time, as far as its flex and its deadline allow.
    """
    timing, ready_ms, due_ms = ride.timing, ride.pickup.ready_ms, run.due_ms
    leeway_ms = timing.leeway(ride.pickup.is_ideal or due_ms > 0)
    if run.latest_ms + drive_ms * timing.slowest + 2 * timing.leeway_ms < ride.first_pickup_ms:
        return None  # It is early in any traffic, as yesterday's run is.
    in_time_ms = ride.latest_pickup(timing.latest_stop(due_ms, return_ms)) if due_ms else NEVER
    start_ms = run.earliest_ms
    if run.latest_ms > start_ms:
        start_ms = max(start_ms, min(timing.departure(min(ready_ms, in_time_ms), drive_ms), run.latest_ms))
    there_ms = timing.arrival(start_ms, drive_ms)
    pickup_ms = there_ms if ride.pickup.is_ideal else max(there_ms, ready_ms)
    wait_ms = ride.wait_ms(there_ms, leeway_ms)
    if not 0 <= wait_ms <= ride.max_wait_ms or pickup_ms > ride.last_pickup_ms:
        return None
    if pickup_ms > in_time_ms and pickup_ms > ride.latest_pickup(timing.latest_stop(due_ms + leeway_ms, return_ms)):
        return None
    return start_ms, pickup_ms, wait_ms


def _inserted(ride: Ride, run: Run, legs: Legs) -> Candidate | None:
    if not (best := best_insertion(car_of(run, legs.first, ride), ride, legs)):
        return None
    return_cm = best.plan.length_cm(best.drop_off)
    return Candidate(
        wait_ms=best.wait_ms,
        driver_id=run.driver_id,
        pickup_cm=best.plan.length_cm(0, best.pickup),
        return_cm=return_cm,
        return_bound_cm=return_cm,
        trip_cm=run.plan_cm,
        roundabout_cm=best.plan.length_cm(best.pickup, best.drop_off) - ride.direct.cm,
        is_straight=False,
        start_ms=best.timetable.at_ms[0],
        pickup_ms=best.pickup_ms,
        run=run,
        insertion=best,
    )
