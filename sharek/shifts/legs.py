"""Measure: the legs among some spots, from their labels."""

from collections.abc import Iterable, Sequence

import numpy as np

from sharek.db.session import Session
from sharek.matching.labels.kernels import FAR, one_to_many
from sharek.matching.labels.label_file import read_labels
from sharek.matching.legs import NONE, UNLIMITED, Ints
from sharek.matching.rings import Records
from sharek.shifts.solve.problem import LEG
from sharek.shifts.spots import Spot


class SpotLabels:
    """It reads all that it needs at once, so measuring takes no transaction. Without a `pace`, roads have their own."""

    def __init__(self, session: Session, spots: Iterable[Spot], pace: float | None) -> None:
        self._edges, self._pace = sorted({spot.edge_id for spot in spots}), pace
        self._heads, self._entries = read_labels(session, self._edges)

    def matrix(self, spots: Sequence[Spot]) -> Records:
        """`matrix[a, b]` leads from `spots[a]` to `spots[b]`. Where no road does, it is FAR."""
        edges = np.searchsorted(self._edges, [spot.edge_id for spot in spots])
        offsets_cm, budgets = np.array([spot.offset_cm for spot in spots], np.int64), np.full(len(spots), UNLIMITED)
        via = np.full(1 << int(self._entries["hub"].max(initial=0)).bit_length(), FAR, np.int32)

        def costs(leaving: Records, arriving: Records, start: int) -> Ints:
            centre = int(edges[start]), int(offsets_cm[start])
            return one_to_many(leaving, arriving, self._entries, via, *centre, True, edges, offsets_cm, budgets)

        matrix = np.empty((len(spots), len(spots)), LEG)
        for start, row in enumerate(matrix):
            cm = costs(self._heads[0], self._heads[1], start)  # The kinds of label are in the order of `sharek._kind`.
            ms = np.rint(cm * self._pace) if self._pace else costs(self._heads[2], self._heads[3], start)
            row["cm"], row["ms"] = np.where(cm == NONE, FAR, cm), np.where(cm == NONE, FAR, np.minimum(ms, FAR))
        return matrix
