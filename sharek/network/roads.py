"""Roads as a reader found them: the one form that every source is turned into."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Restriction(NamedTuple):
    """A turn restriction. `path` is two or more directed edges, each beginning where the last one ends.

    Edge `i` is `i` when driven from its source to its target, and `~i` the other way. With "no", a car may not
    drive the whole path. With "only", a car that has driven the first edge must follow the rest, or that of another
    "only" that begins alike. A path that does not join up, or runs against a one-way street, is passed over.
    """

    kind: Literal["no", "only"]
    path: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Roads:
    """Edge `i` runs from `source[i]` to `target[i]` through `points[starts[i]:starts[i + 1]]`.

    Vertex ids are the source's own. Every edge has two points or more, in WGS 84, longitude first. A speed
    is NaN where the source has none. Loops, parallel edges, zero lengths and islands are all allowed.
    `dropped` counts what has been left out so far, under phrases like "ways closed to cars".

    `no_stopping` marks the edges where no rider gets in or out; left empty, it marks none. `barriers` are the
    vertices that no car may pass, though it may drive up to one from each side and turn round. The restrictions
    and barriers that are listed count as applied, and those left out so far as passed over.

    `is_highway` marks motorways and trunks, which lose no time at junctions. `signals` counts the traffic signals that
    a car meets on an edge, forward and backward. Either may be left empty too.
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
    no_stopping: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    is_highway: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    signals: NDArray[np.int64] = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    restrictions: tuple[Restriction, ...] = ()
    barriers: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    restrictions_passed_over: int = 0
    barriers_passed_over: int = 0
    attribution: str | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("no_stopping", "is_highway", "signals"):
            if not len(marks := getattr(self, name)):
                object.__setattr__(self, name, np.zeros((len(self), *marks.shape[1:]), marks.dtype))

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
        """These edges, in this order. A restriction that loses an edge, or a barrier its vertex, is passed over."""
        sizes = np.diff(self.starts)[edges]
        starts = np.concatenate(([0], np.cumsum(sizes)))
        source, target = self.source[edges], self.target[edges]
        places = np.full(len(self), -1)
        places[edges] = np.arange(len(edges))
        restrictions = tuple(
            Restriction(kind, tuple(int(places[step] if step >= 0 else ~places[~step]) for step in path))
            for kind, path in self.restrictions
            if all(places[max(step, ~step)] >= 0 for step in path)
        )
        barriers = self.barriers[np.isin(self.barriers, source) | np.isin(self.barriers, target)]
        return replace(
            self.ruled_by(restrictions),
            source=source,
            target=target,
            forward=self.forward[edges],
            backward=self.backward[edges],
            forward_kmh=self.forward_kmh[edges],
            backward_kmh=self.backward_kmh[edges],
            points=self.points[np.repeat(self.starts[edges] - starts[:-1], sizes) + np.arange(starts[-1])],
            starts=starts,
            no_stopping=self.no_stopping[edges],
            is_highway=self.is_highway[edges],
            signals=self.signals[edges],
            barriers=barriers,
            barriers_passed_over=self.barriers_passed_over + len(self.barriers) - len(barriers),
        )

    def ruled_by(self, restrictions: tuple[Restriction, ...]) -> Self:
        """The same edges with what is left of their restrictions, and the others counted as passed over."""
        passed_over = self.restrictions_passed_over + len(self.restrictions) - len(restrictions)
        return replace(self, restrictions=restrictions, restrictions_passed_over=passed_over)

    def without(self, unwanted: NDArray[np.bool_], what: str) -> Self:
        """The other edges, with the unwanted ones counted under `what`."""
        if not unwanted.any():
            return self
        kept = self.take(np.flatnonzero(~unwanted))
        return replace(kept, dropped=self.dropped | {what: self.dropped.get(what, 0) + int(unwanted.sum())})

    def redrawn(self, which: NDArray[np.bool_]) -> Self:
        """The same edges, with the points of some in the opposite order. Sources, targets and turns stay."""
        sizes = np.diff(self.starts)
        own = np.arange(len(self.points))
        mirrored = np.repeat(self.starts[:-1] + self.starts[1:] - 1, sizes) - own
        return replace(self, points=self.points[np.where(np.repeat(which, sizes), mirrored, own)])

    def tail(self, step: int) -> int:
        """The vertex where a directed edge begins. It ends at `tail(~step)`."""
        return int(self.source[step] if step >= 0 else self.target[~step])

    def ends(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each edge's first and last point."""
        return self.points[self.starts[:-1]], self.points[self.starts[1:] - 1]
