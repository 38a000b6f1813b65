"""What a simulation's rides add up to."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations
from statistics import fmean

from sharek.model import Booking, Offer

# A report is rounded to a centimetre of road, so each new plan can move a stop by a few milliseconds.
_ROUNDING = timedelta(milliseconds=100)

_Ride = tuple[datetime, datetime]


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Means and kilometres are over the booked rides, as offered. Means are None if there was none.

    `completed` counts the rides that ended within the duration. The others are driven to their end too, so the last
    four fields cover every ride. `occupancy` is the mean number of riders in a car, over the time that it has any.
    """

    requests: int
    served: int
    share_served: float
    completed: int
    mean_wait_s: float | None
    mean_price: float | None
    currency: str
    saved_km: float
    moves: int
    unserved: dict[str, int]
    shared: int = 0
    occupancy: float | None = None
    promises: int = 0
    promises_broken: int = 0


def summarise(
    taken: Sequence[Offer], ended: Sequence[Booking], unserved: Counter[str], end: datetime, moves: int, currency: str
) -> Summary:
    """`ended` are the bookings of the offers that were `taken`."""
    requests = len(taken) + unserved.total()
    cars = _rides_by_car(ended)
    ridden_s = sum((left - entered).total_seconds() for rides in cars for entered, left in rides)
    are_kept = [is_kept for booking in ended for is_kept in _promises_kept(booking)]
    return Summary(
        requests=requests,
        served=len(taken),
        share_served=len(taken) / requests,
        completed=sum(left <= end for rides in cars for _, left in rides),
        mean_wait_s=round(fmean(offer.wait.total_seconds() for offer in taken), 1) if taken else None,
        mean_price=round(fmean(offer.price for offer in taken), 2) if taken else None,
        currency=currency,
        saved_km=round(sum(offer.rider_trip_m - offer.detour_m for offer in taken) / 1000, 1),
        moves=moves,
        unserved=dict(unserved.most_common()),
        shared=sum(map(_in_company, cars)),
        occupancy=round(ridden_s / sum(map(_occupied_s, cars)), 2) if ridden_s else None,
        promises=len(are_kept),
        promises_broken=are_kept.count(False),
    )


def _promises_kept(booking: Booking) -> Iterator[bool]:
    for due, at in (booking.pickup_by, booking.picked_up_at), (booking.arrive_by, booking.completed_at):
        if due:
            yield at is not None and at <= due + _ROUNDING


def _rides_by_car(bookings: Sequence[Booking]) -> list[list[_Ride]]:
    """Each car's are in the order of their pickups."""
    cars: defaultdict[str | None, list[_Ride]] = defaultdict(list)
    for booking in bookings:
        if booking.picked_up_at and booking.completed_at:
            cars[booking.driver_id].append((booking.picked_up_at, booking.completed_at))
    return [sorted(rides) for rides in cars.values()]


def _in_company(rides: list[_Ride]) -> int:
    pairs = combinations(range(len(rides)), 2)
    return len({ride for first, second in pairs if rides[second][0] < rides[first][1] for ride in (first, second)})


def _occupied_s(rides: list[_Ride]) -> float:
    total, empty_at = timedelta(0), rides[0][0]
    for entered, left in rides:
        total += max(timedelta(0), left - max(entered, empty_at))
        empty_at = max(empty_at, left)
    return total.total_seconds()
