"""`distances="database"`: pgRouting finds each leg's shortest way among all the hubs that its two ends share."""

from collections.abc import Sequence

from sharek.db.session import Session
from sharek.matching.legs import Fan, Ints
from sharek.matching.legs.pgrouting import ask_pgrouting


class DatabaseSource:
    def measure(self, session: Session, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
        return ask_pgrouting(session, "legs_by_hubs", network_id, fans)
