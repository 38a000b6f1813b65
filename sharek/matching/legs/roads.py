"""`distances="roads"`: pgRouting's Dijkstra on the road graph, as in the paper. It reads no label."""

from collections.abc import Sequence

from sharek.db.session import Session
from sharek.matching.legs import Fan, Ints
from sharek.matching.legs.pgrouting import ask_pgrouting


class RoadsSource:
    def measure(self, session: Session, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
        """A search may load a whole city, so each is a statement of its own, with the whole of the timeout."""
        return [ask_pgrouting(session, "legs_by_roads", network_id, [fan])[0] for fan in fans]
