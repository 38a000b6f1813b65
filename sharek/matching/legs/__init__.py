"""Sources of road distances. Every leg that a match or a booking measures goes through one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sharek.db.session import Session

Ints: TypeAlias = NDArray[np.int64]

UNLIMITED = 2**30 - 1  # As `sharek._unlimited()`: above every real cost.
NONE = -1  # As a cost: no way is within the budget. As a budget: the leg is not sought.


class Position(NamedTuple):
    """An edge and the centimetres from its source, and that spot in the network's plane."""

    edge_id: int
    offset_cm: int
    xy: complex


class Fan(NamedTuple):
    """Legs between one position and several others: from the centre if `is_leaving`, and else to it.

    Budgets are inclusive. They and the costs are milliseconds if `is_timed`, and else centimetres.
    """

    centre: Position
    is_leaving: bool
    is_timed: bool
    edges: Ints
    offsets_cm: Ints
    budgets: Ints


class Source(Protocol):
    def measure(self, session: Session, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
        """For each fan, the least cost of each of its legs, or NONE."""


# A source's method, for one session and network.
Measure: TypeAlias = Callable[[Sequence[Fan]], list[Ints]]
