"""What the solver is given: one group of people with one workplace, as arrays. A person is a shift's number."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sharek import limits

Table: TypeAlias = NDArray[np.void]
Numbers: TypeAlias = NDArray[np.int64]
Factors: TypeAlias = NDArray[np.float64]

IN, OUT = 0, 1
RIDES, DRIVES = 0, 1
# In place of a driver: somebody has none; or that way of theirs is not for the solver to arrange.
NOBODY, CLOSED = -1, -2
# A score. The less is the better, in this order. The LOST were not hit, and so had to keep their rides.
LOST, STRANDED, UNSERVED, MOVED, CARS, SCORE_CM = TIERS = range(6)

LEG = np.dtype([("cm", "i4"), ("ms", "i4")])
PERSON = np.dtype(
    [
        ("can_drive", "i8"),
        ("can_ride", "i8"),
        ("seats", "i8"),
        ("turn_cm", "i8"),  # what each of their `turns` adds, if they drive
        ("turns", "i8"),  # the times that they drove before
        ("twin", "i8"),  # their next shift in this group, in a ring; or this one
        ("loss", "i8"),  # where they count in a score if they have no ride
        ("is_unsettled", "i8"),  # whether they need a seat, or a car of theirs must change
        ("is_other", "i8"),  # whether they count as MOVED, if they are
        ("was", "i8", 2),  # by way: who is booked to drive them
        ("is_pinned", "i8", 2),  # by way: whether they may ride with nobody else
    ]
)
PASSAGE = np.dtype(
    [
        ("home", "i8"),  # a row of `legs`
        ("direct_cm", "i8"),
        ("direct_ms", "i8"),
        ("most_cm", "i8"),  # of a driver's whole way
        ("delay_ms", "i8"),
        ("first_ms", "i8"),  # The car is at the riders' stop at work from this moment,
        ("last_ms", "i8"),  # to this one.
        ("home_ms", "i8"),  # They leave home no sooner, or are back no later.
    ]
)
CAR = np.dtype(
    [
        ("driver", "i8"),
        ("way", "i8"),
        ("cm", "i8"),
        ("count", "i8"),
        ("riders", "i2", limits.MAX_RIDERS),  # from the workplace outward
        ("is_touched", "i4"),
        ("is_trusted", "i4"),  # It is booked, and may stay as it is without being driven again.
    ]
)


class Terrain(NamedTuple):
    """All that one car's length and times rest on. Moments count from the start of the first of the quarters of an hour
    for which it has `factors`.
    """

    passages: Table  # by way, role and person. For a role that somebody cannot take, it has their other.
    legs: Table  # from spot to spot
    stop: int  # the spot at work where riders get in and out
    gate: int  # the spot where drivers start and end, which is mostly the same
    factors: Factors
    stop_ms: int
    leeway_ms: int


class SeatingProblem(NamedTuple):
    people: Table
    suits: NDArray[np.bool_]  # by rider and driver: whether their tags meet
    terrain: Terrain
    booked: Table  # the cars to begin with, by person and way, as in `Seats`. They need not be lawful.
