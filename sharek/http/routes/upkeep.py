"""For a scheduler."""

from fastapi import Request, Response

from sharek.http import answers
from sharek.http.backend import backend
from sharek.http.routes.common import answer, v1_router

router = v1_router("upkeep")


@router.post("/maintain", response_model=answers.Upkeep)
async def maintain(request: Request) -> Response:
    """Cancel overdue bookings, and clear away silent drivers and past trips. It is safe to repeat."""
    return answer(await backend(request).service.maintain())
