"""Time on the road."""

from fastapi import Request, Response

from sharek.http import answers
from sharek.http.backend import backend
from sharek.http.bodies import DriveBody
from sharek.http.routes.common import answer, only_query, v1_router

router = v1_router("traffic")


@router.post("/drive", response_model=answers.Drive, dependencies=only_query())
async def measure_drive(request: Request, body: DriveBody) -> Response:
    """How far a drive is, and how long it takes in the traffic. It stores nothing."""
    ends = body.origin.point(), body.destination.point()
    return answer(await backend(request).service.drive(*ends, leave_at=body.leave_at))


@router.get("/traffic", response_model=answers.Traffic)
async def get_traffic(request: Request) -> Response:
    """A factor for each hour of the week."""
    return answer(await backend(request).service.traffic.get())
