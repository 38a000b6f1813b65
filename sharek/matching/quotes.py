"""From a ring's distances to candidates for Phase III: each run's one offer, with its exact wait."""

from sharek.matching.insertion import Ride, best_insertion
from sharek.matching.rings import Direct, Intricate, Ring
from sharek.matching.table import Candidate


def candidates_of(ring: Ring, ride: Ride) -> list[Candidate]:
    quotes = [direct_quote(each, ride) for each in ring.direct] + [
        inserted_quote(each, ride) for each in ring.intricate
    ]
    return [quote for quote in quotes if quote]


def direct_quote(direct: Direct, ride: Ride) -> Candidate | None:
    """What an insertion comes to for an empty run, at a twentieth of its cost. None if the run is early or late."""
    run, ready_ms = direct.run, ride.pickup.ready_ms
    start_ms = min(max(run.earliest_ms, ready_ms - direct.pickup_ms), run.latest_ms)
    pickup_ms = start_ms + direct.pickup_ms
    if not ready_ms <= pickup_ms <= min(ride.pickup.due_ms, ride.drop_off.due_ms - ride.direct.ms):
        return None
    return Candidate(
        wait_ms=pickup_ms - ready_ms,
        driver_id=run.driver_id,
        pickup_cm=direct.pickup_cm,
        return_cm=direct.return_cm,
        return_bound_cm=direct.return_bound_cm,
        trip_cm=run.plan_cm,
        max_detour_cm=run.spare_detour_cm,
        is_straight=run.is_live,
        start_ms=start_ms,
        run=run,
    )


def inserted_quote(intricate: Intricate, ride: Ride) -> Candidate | None:
    best = best_insertion(intricate.car, ride, intricate.legs)
    if best is None:
        return None
    return_cm = best.plan.length_cm(best.drop_off)
    return Candidate(
        wait_ms=best.wait_ms,
        driver_id=intricate.run.driver_id,
        pickup_cm=best.plan.length_cm(0, best.pickup),
        return_cm=return_cm,
        return_bound_cm=return_cm,
        trip_cm=intricate.run.plan_cm,
        roundabout_cm=best.plan.length_cm(best.pickup, best.drop_off) - ride.direct.cm,
        is_straight=False,
        start_ms=best.timetable.at_ms[0],
        run=intricate.run,
        insertion=best,
    )
