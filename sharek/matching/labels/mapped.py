"""Road distances from a mapped label file. Importing this loads numba."""

from uuid import UUID

import numpy as np

from sharek.matching.labels.kernels import FAR, ByHub, one_to_many
from sharek.matching.labels.label_file import LabelFile
from sharek.matching.legs import Fan, Ints, Position


class MappedLabels:
    """The labels of one network. Threads may share them. No road joins a position that is not on it."""

    def __init__(self, network_id: UUID, file: LabelFile) -> None:
        """Compiles or loads the kernels, so that no match has to."""
        self.network_id, self.is_intact = network_id, file.is_intact
        self._heads, self._entries, self._hubs = file.heads, file.entries, int(file.entries["hub"].max()) + 1
        self._spare: list[ByHub] = []
        self.costs(Fan(Position(0, 0, 0j), True, False, *np.zeros((3, 0), np.int64)))

    def costs(self, fan: Fan) -> Ints:
        # The kinds of label are in the order of `sharek._kind`.
        leaving, arriving = self._heads[2:] if fan.is_timed else self._heads[:2]
        own, others = (leaving, arriving) if fan.is_leaving else (arriving, leaving)
        # Copied, since numba would compile anew for each other type, stride or read-only array.
        columns = np.array((fan.edges, fan.offsets_cm, fan.budgets), np.int64)
        edge, offset_cm, via = int(fan.centre.edge_id), int(fan.centre.offset_cm), self._scratch()
        costs = one_to_many(own, others, self._entries, via, edge, offset_cm, fan.is_leaving, *columns)
        self._spare.append(via)
        return costs

    def _scratch(self) -> ByHub:
        """An array that no other call is using. Only as many are made as there are calls at one time."""
        try:
            return self._spare.pop()
        except IndexError:
            return np.full(1 << self._hubs.bit_length(), FAR, np.int32)
