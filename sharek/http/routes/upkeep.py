"""For a scheduler."""

from fastapi import Response

from sharek.http import answers
from sharek.http.idempotency import Once
from sharek.http.routes.common import answer, v1_router

router = v1_router("upkeep")


@router.post("/maintain", response_model=answers.Upkeep)
async def maintain(once: Once) -> Response:
    """End stale bookings, find late ones, clear away what is past, extend series, and write alerts."""
    return answer(await once.do(lambda own: own.maintain()))
