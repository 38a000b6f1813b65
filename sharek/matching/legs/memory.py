"""`distances="memory"`: the worker scans the labels itself, in a mapped file."""

from collections.abc import Sequence
from uuid import UUID

from sharek.db.session import Session
from sharek.matching.labels.keeper import LabelKeeper
from sharek.matching.legs import Fan, Ints
from sharek.matching.legs.database import DatabaseSource


class MemorySource:
    def __init__(self, keeper: LabelKeeper) -> None:
        self.keeper = keeper

    def measure(self, session: Session, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
        """Until the labels of this very network are mapped, the database measures."""
        labels = self.keeper.labels_for(UUID(network_id))
        if labels is None:
            return DatabaseSource().measure(session, network_id, fans)
        return [*map(labels.costs, fans)]
