"""Events."""

from datetime import timedelta
from typing import Annotated

from fastapi import Query, Request, Response

from sharek import limits
from sharek.http.answers import shape
from sharek.http.backend import backend
from sharek.http.guard import long_poll
from sharek.http.routes.common import Limit, answer, v1_router
from sharek.model import Event

router = v1_router("events")


@router.get("/events", response_model=shape(list[Event]))
async def read_events(
    request: Request,
    after: Annotated[int, Query(ge=0, lt=2**63, description="The last position that you have dealt with.")] = 0,
    limit: Limit = 100,
    wait_s: Annotated[float, Query(ge=0, le=limits.MAX_HTTP_WAIT_S, description="How long to wait for one.")] = 0,
) -> Response:
    """The next events. Whoever goes on from the last position that they saw gets each exactly once."""
    events = backend(request).service.events
    found = await events.read(after=after, limit=limit)
    if not found and wait_s:
        poll = events.read(after=after, limit=limit, wait=timedelta(seconds=wait_s))
        found = await long_poll(request, wait_s, poll) or []
    return answer(found)
