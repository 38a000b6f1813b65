"""Road distances from a mapped label file. Importing this loads numba."""

import numpy as np
from numpy.typing import ArrayLike

from sharek.matching.labels.kernels import FAR, ByHub, one_to_many
from sharek.matching.labels.label_file import Kind, LabelFile, Records
from sharek.matching.legs import Ints


class Labels:
    """The labels of one network. Threads may share them. A cost is in centimetres, or milliseconds if it is a time.

    No road leads to or from a position that is not on this network.
    """

    def __init__(self, file: LabelFile) -> None:
        """Compiles or loads the kernels, so that no match has to."""
        self.network_id, self.is_intact = file.header.network_id, file.is_intact
        self._heads: dict[int, Records] = dict(enumerate(file.heads, 1))
        self._entries, self._hubs = file.entries, file.header.hubs
        self._spare: list[ByHub] = []
        self.costs(Kind.LEAVING_CM, (0, 0), [], [], [])

    def costs(
        self, kind: int, rider: tuple[int, int], edges: ArrayLike, offsets_cm: ArrayLike, budgets: ArrayLike
    ) -> Ints:
        """The cost between the rider and each other position, or -1 where none is within its budget, inclusive.

        `kind` is the others' label: LEAVING if they drive to the rider, REACHING if they are driven to.
        One budget may stand for all.
        """
        others, own = self._pair(kind)
        # Copied, since numba would compile anew for each other type, stride or read-only array.
        columns = np.empty((3, np.size(edges)), np.int64)
        columns[0], columns[1], columns[2] = edges, offsets_cm, budgets
        is_leaving = kind in (Kind.REACHING_CM, Kind.REACHING_MS)
        edge, offset_cm, via = int(rider[0]), int(rider[1]), self._scratch()
        costs = one_to_many(
            own, others, self._entries, via, edge, offset_cm, is_leaving, columns[0], columns[1], columns[2]
        )
        self._spare.append(via)
        return costs

    def _pair(self, kind: int) -> tuple[Records, Records]:
        """The heads of this kind, and of the kind that meets it."""
        if kind not in self._heads:
            raise ValueError(f"This network has no labels of kind {kind}. With one speed for all roads, none is timed.")
        return self._heads[kind], self._heads[kind + 1 if kind % 2 else kind - 1]

    def _scratch(self) -> ByHub:
        """An array that no other call is using. Only as many are made as there are calls at one time."""
        try:
            return self._spare.pop()
        except IndexError:
            return np.full(1 << self._hubs.bit_length(), FAR, np.int32)
