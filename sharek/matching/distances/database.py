"""Distances from the database: SQL prunes, and pgRouting measures over the labels."""

from sharek.db.session import Session
from sharek.matching.request import request_params
from sharek.matching.rings import Opened, Ring, read_ring
from sharek.model import Request


class DatabaseSource:
    """The first rings take `size` runs each, of about `nearby`; with None for that, of all who may serve."""

    def __init__(self, session: Session, request: Request, nearby: int | None, size: int) -> None:
        self._session = session
        first = session.call("first_rings", **request_params(request), nearby=nearby, size=size).rings
        self.opened, self.snap_s = Opened(**first["opened"]), first["snap_s"]
        self.live: Ring | None = first["live"] and read_ring(first["live"])
        self.planned: Ring | None = first["planned"] and read_ring(first["planned"])

    def live_ring(self, after_ms: int, until_ms: int, size: int, max_cm: int) -> Ring:
        return self._ring("live_ring", after_ms=after_ms, until_ms=until_ms, size=size, max_cm=max_cm)

    def planned_ring(self, after_cm: int, until_cm: int, size: int, max_cm: int, wait_ms: int) -> Ring:
        return self._ring(
            "planned_ring", after_cm=after_cm, until_cm=until_cm, size=size, max_cm=max_cm, wait_ms=wait_ms
        )

    def _ring(self, query: str, **params: int) -> Ring:
        return read_ring(self._session.call(query, request=self.opened.handle, **params).ring)
