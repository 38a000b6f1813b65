"""Roads as a reader found them: the one form that every source is turned into."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Progress: TypeAlias = Callable[[str], None]


@dataclass(frozen=True, kw_only=True)
class Roads:
    """Edge `i` runs from `source[i]` to `target[i]` through `points[starts[i]:starts[i + 1]]`.

    Vertex ids are the source's own. Every edge has two points or more, in WGS 84, longitude first. A speed
    is NaN where the source has none. Loops, parallel edges, zero lengths and islands are all allowed.
    `dropped` counts what the reader left out, under phrases like "ways closed to cars".
    """

    name: str
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    forward: NDArray[np.bool_]
    backward: NDArray[np.bool_]
    forward_kmh: NDArray[np.float64]
    backward_kmh: NDArray[np.float64]
    points: NDArray[np.float64]
    starts: NDArray[np.int64]
    dropped: dict[str, int] = field(default_factory=dict)
