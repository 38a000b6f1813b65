"""Seeded towns, trips and requests. Everything lies on a lattice, which makes ties common."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import product

import numpy as np

from sharek import Registration, Request, TripPlan
from sharek.network.roads import Restriction
from sharek.testing import Town
from tests.support.networks import roads_of
from tests.support.rides import MINUTE

WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
_SIZE = 5
_CORNERS = list(product(range(_SIZE), repeat=2))
_STREETS = [(a, b) for a in _CORNERS for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if max(b) < _SIZE]


def _at(east, north):
    return Town().at(east, north + 3)


PLACES = [_at(*corner) for corner in _CORNERS] + [_at((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in _STREETS[::2]]


def tangled_town(chance):
    """4 km by 4 km, with a speed per road, and inside a two-way ring: one-way streets, banned turns and tunnels."""
    edges, ends, inner = [], {}, []
    for number, (a, b) in enumerate(_STREETS):
        speeds = [chance.choice([18, 36, 36, 72])] * 2
        if not any(a[axis] == b[axis] in (0, _SIZE - 1) for axis in (0, 1)):
            inner.append(number)
            if chance.random() < 0.3:
                speeds[chance.randrange(2)] = 0
        edges.append((_CORNERS.index(a), _CORNERS.index(b), [_at(*a), _at(*b)], *speeds))
        ends |= {step: pair for step, pair, kmh in ((number, (a, b), speeds[0]), (~number, (b, a), speeds[1])) if kmh}
    turns = [(a, b) for a, b in product(ends, ends) if ends[a][1] == ends[b][0] and max(b, ~b) in inner]
    return replace(
        roads_of(edges),
        restrictions=tuple(Restriction("no", turn) for turn in chance.sample(turns, 30)),
        no_stopping=np.isin(range(len(edges)), chance.sample(inner, 2)),
    )


def a_driver(chance, places, driver_id):
    detour_m = chance.choice([None, None, None, 0, 4_000, 7_000, 10_000])
    return Registration(*chance.sample(places, 2), driver_id, chance.choice([1, 2, 3, 3, 4]), detour_m)


def a_trip(chance, places, trip_id, driver_id, depart_at):
    """One that mostly happens on the date of `depart_at`: once, or weekly since some days before."""
    driver, day = a_driver(chance, places, driver_id), depart_at.date()
    once = TripPlan(
        origin=driver.origin,
        destination=driver.destination,
        depart_at=depart_at,
        driver_id=driver_id,
        trip_id=trip_id,
        flex=chance.choice([0, 5, 20, 20, 45]) * MINUTE,
        seats=driver.seats,
        max_detour_m=driver.max_detour_m,
    )
    if chance.random() < 0.3:
        return once
    return replace(
        once,
        depart_at=depart_at - timedelta(chance.choice([0, 1, 7])),
        weekdays=sorted({WEEKDAYS[day.weekday()], *chance.sample(WEEKDAYS, chance.choice([0, 2, 5]))}),
        until=chance.choice([None, None, day, day + timedelta(6)]),
        skip=chance.choice([[], [], [day + timedelta(1)], [day - timedelta(1), day + timedelta(7)]]),
    )


def a_request(chance, places, ready_at, shares):
    origin, destination = chance.sample(places, 2)
    return Request(
        origin=origin,
        destination=destination,
        ready_at=ready_at,
        max_wait=chance.choice([3, 10, 25, 25]) * MINUTE,
        max_price=Decimal(chance.choice([9, 15, 10**6])),
        max_arrival=chance.choice([None, None, None, 20 * MINUTE]),
        max_delay=chance.choice([0, 4, 10, 10, 30]) * MINUTE if shares else None,
        party_size=chance.choice([1, 1, 1, 2]),
        exclude=chance.choice([(), (), (), ("d1",)]),
    )


def with_deadline(chance, trip):
    """Most get one, so long after the departure on the local clock that only a short detour fits."""
    if chance.random() < 0.25:
        return trip
    arrive_by = trip.depart_at + chance.choice([12, 20, 30, 50]) * MINUTE
    return replace(trip, arrive_by=arrive_by, flex=chance.choice([None, trip.flex]))


def by_deadline(chance, request, now):
    """Most give a deadline in place of `ready_at`, some both, and some neither."""
    arrive_by = max(request.ready_at or now, now) + chance.choice([6, 12, 20, 30]) * MINUTE
    if chance.random() < 0.3:
        return request
    ready_at = request.ready_at if chance.random() < 0.15 else None
    return replace(request, arrive_by=arrive_by, ready_at=ready_at, max_arrival=None)


def tagged(chance, side):
    """A driver, a trip or a request."""
    tags = tuple(chance.sample(["staff", "ramp", "woman"], chance.choice([0, 1, 2, 3])))
    return replace(side, tags=tags, requires=chance.choice([(), (), (), ("staff",), ("ramp", "woman")]))
