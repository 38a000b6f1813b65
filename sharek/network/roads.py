"""Roads as a reader found them: the one form that every source is turned into."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Roads:
    """Edge `i` runs from `source[i]` to `target[i]` through `points[starts[i]:starts[i + 1]]`.

    Vertex ids are the source's own. Every edge has two points or more, in WGS 84, longitude first. A speed
    is NaN where the source has none. Loops, parallel edges, zero lengths and islands are all allowed.
    `dropped` counts what has been left out so far, under phrases like "ways closed to cars".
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

    @classmethod
    def straight(
        cls, name: str, vertices: NDArray[np.float64], source: NDArray[np.int64], target: NDArray[np.int64]
    ) -> Self:
        """Straight two-way edges without speeds, between rows of `vertices`."""
        count = len(source)
        return cls(
            name=name,
            source=source,
            target=target,
            forward=np.ones(count, bool),
            backward=np.ones(count, bool),
            forward_kmh=np.full(count, np.nan),
            backward_kmh=np.full(count, np.nan),
            points=vertices[np.column_stack((source, target)).ravel()],
            starts=np.arange(count + 1) * 2,
        )

    def __len__(self) -> int:
        return len(self.source)

    def take(self, edges: NDArray[np.int64]) -> Self:
        """These edges, in this order."""
        sizes = np.diff(self.starts)[edges]
        starts = np.concatenate(([0], np.cumsum(sizes)))
        return replace(
            self,
            source=self.source[edges],
            target=self.target[edges],
            forward=self.forward[edges],
            backward=self.backward[edges],
            forward_kmh=self.forward_kmh[edges],
            backward_kmh=self.backward_kmh[edges],
            points=self.points[np.repeat(self.starts[edges] - starts[:-1], sizes) + np.arange(starts[-1])],
            starts=starts,
        )

    def without(self, unwanted: NDArray[np.bool_], what: str) -> Self:
        """The other edges, with the unwanted ones counted under `what`."""
        if not unwanted.any():
            return self
        kept = self.take(np.flatnonzero(~unwanted))
        return replace(kept, dropped=self.dropped | {what: int(unwanted.sum())})

    def redrawn(self, which: NDArray[np.bool_]) -> Self:
        """The same edges, with the points of some in the opposite order."""
        sizes = np.diff(self.starts)
        own = np.arange(len(self.points))
        mirrored = np.repeat(self.starts[:-1] + self.starts[1:] - 1, sizes) - own
        return replace(self, points=self.points[np.where(np.repeat(which, sizes), mirrored, own)])

    def ends(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each edge's first and last point."""
        return self.points[self.starts[:-1]], self.points[self.starts[1:] - 1]
