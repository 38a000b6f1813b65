"""From Phase III's winners to the offers that callers get, in which other people's places are rough."""

from collections.abc import Sequence
from datetime import date, timedelta
from uuid import UUID

from sharek.matching.insertion import Insertion, Ride
from sharek.matching.plan import NEVER, Call
from sharek.matching.rings import point
from sharek.matching.rough import rough
from sharek.matching.table import Candidate
from sharek.model import Offer, Stop
from sharek.traffic.timing import MILLISECOND, moment

_FIRST_DAY = date(2000, 1, 1)


def one_each(priced: Sequence[tuple[Candidate, int]]) -> list[tuple[Candidate, int]]:
    """A match and a driver name one offer, so a driver's cheapest run stays, or else the first to leave."""
    best: dict[str, tuple[Candidate, int]] = {}
    for driver, price in priced:
        if driver.driver_id not in best or price < best[driver.driver_id][1]:
            best[driver.driver_id] = driver, price
    return [(driver, price) for driver, price in priced if best[driver.driver_id][0] is driver]


def best_and_soonest(priced: Sequence[tuple[Candidate, int]], most: int) -> list[tuple[Candidate, int]]:
    """Of offers by wait and then price: all that no other beats, and the soonest of the rest, up to `most` in all."""
    kept, last = set(), None
    for driver, price in priced:
        if last is None or price < last[1] or (driver.wait_ms, price) == last:
            kept.add(driver.driver_id)
            last = driver.wait_ms, price
    kept.update([driver.driver_id for driver, _ in priced if driver.driver_id not in kept][: max(0, most - len(kept))])
    return [(driver, price) for driver, price in priced if driver.driver_id in kept]


def offer_of(driver: Candidate, price: int, ride: Ride) -> Offer:
    run, best = driver.run, driver.insertion
    assert run
    return Offer(
        driver_id=run.driver_id,
        wait=driver.wait_ms * MILLISECOND,
        price=ride.tariff.amount(price),
        pickup_m=driver.pickup_cm / 100,
        rider_trip_m=ride.direct.cm / 100,
        ride_m=(ride.direct.cm + driver.roundabout_cm) / 100,
        return_m=driver.return_cm / 100,
        driver_trip_m=driver.trip_cm / 100,
        driver_location=rough(point(run.lon_lat)),
        driver_destination=rough(point(run.goal_lon_lat)),
        driver_heading=None if run.heading < 0 else run.heading,
        run_id=UUID(bytes=run.id),
        trip_id=run.trip_id or None,
        run_date=_FIRST_DAY + timedelta(run.day) if run.trip_id else None,
        depart_at=moment(driver.start_ms),
        pickup_at=moment(driver.pickup_ms),
        arrive_at=moment(driver.drop_off_ms(ride)),
        shared_with=_company(best) if best else 0,
        stops=_stops(best) if best and run.parties else (),
    )


def _company(best: Insertion) -> int:
    """Those who are on board at the pickup, and those who get in before the drop-off."""
    getting_in = (call.seats for call in best.plan.calls[best.pickup + 1 : best.drop_off] if call.seats > 0)
    return best.plan.on_board()[best.pickup - 1] + sum(getting_in)


def _stops(best: Insertion) -> tuple[Stop, ...]:
    promised = {(call.booking_id, call.kind): call.due_ms for call in best.car.plan.calls}

    def stop(call: Call, at_ms: int, on_board: int) -> Stop:
        is_own = call.booking_id is None and call.seats != 0
        due_ms = promised.get((call.booking_id, call.kind), NEVER)
        return Stop(
            kind=call.kind,
            location=call.location if is_own else rough(call.location),
            at=moment(at_ms),
            on_board=on_board,
            is_own=is_own,
            due_at=None if due_ms == NEVER else moment(due_ms),
        )

    return tuple(map(stop, best.plan.calls, best.timetable.at_ms, best.plan.on_board()))
