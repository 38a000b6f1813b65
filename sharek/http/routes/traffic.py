"""Time on the road."""

from typing import Annotated

from fastapi import Query, Request, Response

from sharek.http.answers import shape
from sharek.http.backend import backend
from sharek.http.bodies import DriveQuery
from sharek.http.routes.common import answer, v1_router
from sharek.model import Drive, Traffic

router = v1_router("traffic")


@router.get("/drive", response_model=shape(Drive))
async def get_drive(request: Request, asked: Annotated[DriveQuery, Query()]) -> Response:
    """How far a drive is, and how long it takes in the traffic."""
    ends = (asked.origin_lon, asked.origin_lat), (asked.destination_lon, asked.destination_lat)
    return answer(await backend(request).service.drive(*ends, leave_at=asked.leave_at))


@router.get("/traffic", response_model=shape(Traffic))
async def get_traffic(request: Request) -> Response:
    """A factor for each hour of the week."""
    return answer(await backend(request).service.traffic.get())
