"""Books a ride: an offer is checked by quoting its run again, as that then is, and then stored."""

from functools import partial
from typing import NamedTuple
from uuid import UUID

from sharek import checks
from sharek.db.columns import columns_of, value_in
from sharek.db.session import Session, as_json
from sharek.errors import NotFoundError, OfferUnavailableError
from sharek.matching.cars import measured_legs
from sharek.matching.insertion import Ride
from sharek.matching.legs import Source
from sharek.matching.log import exact_offer
from sharek.matching.offers import offer_of
from sharek.matching.plan import NEVER
from sharek.matching.quotes import priced, quote
from sharek.matching.reason import why_refused
from sharek.matching.request import Opened, terms_of
from sharek.matching.rings import Ring, Run
from sharek.matching.table import Candidate
from sharek.model import Request
from sharek.model.declared import values_of
from sharek.traffic.timing import moment

_REFUSALS = {
    "expired": "it has expired",
    "match_booked": "this match already has a booking",
    "driver_gone": "the driver is no longer on duty",
    "driver_taken": "the driver has been booked by another rider, or rides in another car then",
    "tags": "the driver and the rider no longer have the tags that each other requires",
    "rider_busy": "the rider has another ride then, or drives a run that is booked",
    "trip_changed": "the driver is now on another trip",
    "network_replaced": "the ride is another on the new road network",
    "party_size": "the driver no longer has enough free seats",
    "no_route": "no road joins the driver and the rider any more",
    "max_wait": "the driver can no longer be there within the longest wait",
    "max_arrival": "the driver is now too far away for the latest arrival",
    "max_delay": "the ride would now take too much longer than the direct one",
    "other_riders": "the riders who are booked leave no room, detour or time for it",
    "max_price": "the driver's detour now costs more than the highest price",
    "max_detour": "the detour is now longer than the driver accepts",
    "driver_late": "the driver would miss the trip's own arrive_by",
}


class Requoted(NamedTuple):
    ride: Ride
    run: Run
    candidate: Candidate
    price: int


def _unavailable(driver_id: str, reason: str) -> OfferUnavailableError:
    message = f"The offer of driver {checks.shown(driver_id)} no longer holds: {_REFUSALS[reason]}."
    return OfferUnavailableError(message, reason)


def book_offer(session: Session, source: Source, match_id: UUID, driver_id: str, key: str | None) -> UUID:
    """It takes the driver's turn, so nothing that is checked here changes before the commit."""
    terms = next(iter(session.rows_for(Request, "claim_offer", match_id=match_id, driver_id=driver_id)), None)
    if terms is None:
        raise NotFoundError(f"There is no match {match_id} in the log. Only a logged match can be booked.")
    if terms.price is None:
        raise NotFoundError(f"Match {match_id} made no offer of driver {checks.shown(driver_id)}.")

    def refuse_if(is_broken: object, reason: str) -> None:
        if is_broken:
            raise _unavailable(driver_id, reason)

    refuse_if(terms.is_booked, "match_booked")
    refuse_if(terms.has_expired, "expired")
    request = value_in(terms, Request)
    now = session.rows("requote", match_id=match_id, driver_id=driver_id, terms=terms_of(request))[0]
    refuse_if(now.gone, now.gone)
    opened, run = Opened(request, now.opened), Ring(now).run(0)
    refuse_if(run.seats < terms.party_size, "party_size")
    best = best_or_why(session, source, opened, run)
    if isinstance(best, str):
        raise _unavailable(driver_id, best)
    refuse_if(now.is_new_network and opened.ride.tariff.amount(best.price) > terms.price, "network_replaced")
    offered = {"match_id": match_id, "price": terms.price, "currency": terms.currency}
    booked = store_booking(session, request, best, **offered, idempotency_key=key)
    if isinstance(booked, str):
        raise _unavailable(driver_id, booked)
    return booked


def best_or_why(session: Session, source: Source, opened: Opened, run: Run) -> Requoted | str:
    measure, ride = partial(source.measure, session, opened.network_id), opened.ride
    (legs,) = measured_legs(measure, opened, [run], opened.limits.detour_cm)
    found = priced(ride, [quote(ride, run, legs)])
    return Requoted(ride, run, *found[0]) if found else why_refused(measure, opened, run)


def _places(session: Session, rider_id: str | None, quoted: Requoted) -> tuple[int, int] | None:
    """The places of the plan after which the ride's two stops go; None if its rider is engaged then.

    Where two of their rides on this run touch, they get out before they get in, so that nobody can come between.
    """
    from_ms, until_ms = quoted.candidate.pickup_ms, quoted.candidate.drop_off_ms(quoted.ride)
    ride = {"run_id": UUID(bytes=quoted.run.id), "from_ms": from_ms, "until_ms": until_ms}
    found = rider_id and session.row("engagements", rider_id=rider_id, **ride)
    if found and found.elsewhere:
        return None
    if not (best := quoted.candidate.insertion):
        return 0, 0
    first, second, here = best.first, best.second, found.here if found else ()
    if any(best.plan.is_riding(id_, best.timetable, from_ms, until_ms) for id_ in here):
        return None
    for place, call in enumerate(best.car.calls):
        if first < place <= second and call.booking_id in here:
            first, second = (place, second) if call.kind == "drop_off" else (first, place - 1)
    return first, second


def store_booking(session: Session, request: Request, quoted: Requoted, **more: object) -> UUID | str:
    """The booking, with the request's terms, the ride's promises and `more` columns; or what is in the way."""
    if not (places := _places(session, request.rider_id, quoted)):
        return "rider_busy"
    ride, pickup_ms = quoted.ride, quoted.candidate.pickup_ms
    ready_ms = pickup_ms if ride.pickup.is_ideal else ride.pickup.ready_ms
    arrive_by_ms = min(ride.drop_off.due_ms, ride.direct_arrival(pickup_ms) + ride.max_delay_ms)
    # By way of stops a ride may be quicker than the direct one, so its pickup may already be past what that allows.
    pickup_by_ms = max(pickup_ms, min(ready_ms + ride.max_wait_ms, ride.latest_pickup(arrive_by_ms)))
    offer = offer_of(quoted.candidate, quoted.price, ride)
    own = {
        "currency": ride.tariff.currency,
        "is_shared": request.max_delay is not None,
        "deadline": request.arrive_by,
        "is_by_deadline": ride.pickup.is_ideal,
        "ready_at": moment(ready_ms),
        "told_depart_at": offer.depart_at,
        "told_at": offer.pickup_at,
        "told_arrive_at": offer.arrive_at,
        "pickup_by": moment(pickup_by_ms),
        "arrive_by": None if arrive_by_ms == NEVER else moment(arrive_by_ms),
    }
    row = columns_of(values_of(request) | exact_offer(offer, quoted.candidate) | own | more)
    booked: UUID | None = session.value("book", booking=as_json(row), pickup_after=places[0], drop_off_after=places[1])
    return booked or "match_booked"
