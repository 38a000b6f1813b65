"""What junctions and traffic signals add to the times of the edges that arrive at them."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from sharek.network.roads import Roads

SIGNAL_DELAY_MS = 10_000
# The bounds of a match rest on the slowest edge, so no delay makes one slower than a walk: 5 km/h.
_WALKING_MS_PER_CM = 7.2

_Times = tuple[NDArray[np.int64], NDArray[np.int64]]


def with_delays(roads: Roads, length_cm: NDArray[np.int64], times_ms: _Times, junction_delay: timedelta) -> _Times:
    """The edges' times from source to target, and back. A delay is spread over its edge, as any time is."""
    is_junction = np.bincount(np.concatenate((roads.source, roads.target))) >= 3
    junction_ms = np.where(roads.is_highway, 0, junction_delay // timedelta(milliseconds=1))
    walk_ms = (length_cm * _WALKING_MS_PER_CM).astype(np.int64)
    forward, backward = (
        np.maximum(own_ms, np.minimum(walk_ms, own_ms + is_junction[head] * junction_ms + signals * SIGNAL_DELAY_MS))
        for own_ms, head, signals in zip(times_ms, (roads.target, roads.source), roads.signals.T, strict=True)
    )
    return forward, backward
