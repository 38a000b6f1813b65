"""What one worker's routes share."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from starlette.requests import Request

from sharek.aio import AsyncSharek
from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.http.metrics import Metrics
from sharek.keys import REMEMBERED_S, ApiKey, Keys
from sharek.service import Sharek

_Result = TypeVar("_Result")


class Backend:
    def __init__(self, service: AsyncSharek, *, is_logged: bool) -> None:
        self.service, self.is_logged, self.metrics = service, is_logged, Metrics()
        self._database: Transactions = service._target._database
        self.is_seating = False
        self._known: dict[str, tuple[ApiKey, float]] = {}

    async def call(self, work: Callable[[Sharek], _Result]) -> _Result:
        """Call `work(service)` off the event loop."""
        return await self.service._run(partial(work, self.service._target))

    async def read(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        """Call `work(session, *arguments)` in a transaction, off the event loop."""

        def run() -> _Result:
            with self._database.transaction() as session:
                return work(session, *arguments)

        return await self.service._run(run)

    async def key(self, secret: str) -> ApiKey | None:
        """A good key is remembered for a moment, which revoking waits out."""
        now = time.monotonic()
        key, until = self._known.pop(secret, (None, now))
        if until <= now:
            key, until = (
                await self.service._run(partial(Keys(self._database).find, secret)),
                now + REMEMBERED_S,
            )
        if key:
            self._known[secret] = key, until
        return key


def backend(request: Request) -> Backend:
    found: Backend = request.app.state.backend
    return found


def fleet_sizes(session: Session) -> dict[str, int]:
    return dict(session.rows("count_drivers"))
