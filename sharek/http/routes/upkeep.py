"""Upkeep, for a scheduler, and erasure."""

from fastapi import Response

from sharek.http.answers import shape
from sharek.http.bodies import ErasureBody, IdInPath
from sharek.http.idempotency import Once
from sharek.http.routes.common import answer, v1_router
from sharek.model import Erasure, Upkeep

router = v1_router("upkeep")


@router.post("/maintain", response_model=shape(Upkeep))
async def maintain(once: Once) -> Response:
    """End stale bookings, find late ones, clear away what is past, extend series, and write alerts."""
    return answer(await once.do(lambda own: own.maintain()))


@router.post("/people/{id}/erase", response_model=shape(Erasure))
async def erase_person(id: IdInPath, once: Once, body: ErasureBody | None = None) -> Response:
    """Erase somebody as a rider and as a driver. 409 with a live booking, unless `cancel` can end it."""
    return answer(await once.do(lambda own: own.log.erase_person(id, cancel=bool(body and body.cancel))))
