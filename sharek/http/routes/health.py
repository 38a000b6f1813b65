"""For load balancers and for Prometheus."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.responses import PlainTextResponse

from sharek.db.version import check_version
from sharek.http.answers import Health
from sharek.http.backend import backend, fleet_sizes
from sharek.http.problems import documented
from sharek.http.routes.common import answer

router = APIRouter(tags=["health"])


@router.get("/healthz", response_model=Health, responses=documented(422), openapi_extra={"security": []})
async def healthz() -> Response:
    """The process is up."""
    return answer({"status": "ok"})


@router.get("/readyz", response_model=Health, responses=documented(422, 503), openapi_extra={"security": []})
async def readyz(request: Request) -> Response:
    """The database answers, has this version's schema and functions, and has a network."""
    await backend(request).read(check_version)
    await backend(request).service.network.info()
    return answer({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401, 422, 503))
async def metrics(request: Request) -> Response:
    """Latency by phase, offers per match, fleet size and errors, in Prometheus's text format."""
    shared = backend(request)
    return Response(shared.metrics.render(await shared.read(fleet_sizes)), media_type=CONTENT_TYPE_LATEST)
