"""Matches, and their offers' routes."""

from functools import partial
from typing import Any
from uuid import UUID

from fastapi import Request, Response
from starlette.responses import JSONResponse

from sharek.files.output import match_json
from sharek.http.answers import FeatureCollection, shape
from sharek.http.backend import backend
from sharek.http.bodies import Exact, Fastest, IdInPath, MatchBody, UuidInPath
from sharek.http.idempotency import Once
from sharek.http.metrics import Metrics
from sharek.http.routes.common import answer, v1_router
from sharek.matching.recall import Recalled, recall
from sharek.model import Match
from sharek.service import Sharek

router = v1_router("matches")


@router.post("/matches", response_model=shape(Match))
async def create_match(request: Request, body: MatchBody, once: Once) -> Response:
    """The offers that no other beats on both wait and price."""
    shared = backend(request)
    make = partial(_match, body, shared.metrics)
    # Without the log, a match creates nothing.
    return JSONResponse(await (once.recall(make, _logged) if shared.is_logged else shared.call(make)))


def _match(body: MatchBody, metrics: Metrics, service: Sharek) -> dict[str, Any]:
    match = service.match(**body.arguments())
    metrics.observe(match)
    found = match_json(match)
    if match.explanation:
        found["explanation"]["drivers"] = [(id_, *at, fate) for id_, (at, fate) in match.explanation.fates.items()]
    return found


def _logged(service: Sharek, match_id: str) -> Recalled:
    with service._database.transaction() as session:
        return recall(session, UUID(match_id))


@router.get("/matches/{id}/offers/{driver_id}/route", response_model=FeatureCollection)
async def get_offer_route(
    request: Request, id: UuidInPath, driver_id: IdInPath, fastest: Fastest = False, exact: Exact = False
) -> Response:
    """An offer's pickup, ride and return legs, as GeoJSON, through other people's rough places."""
    return answer((await backend(request).service.route(id, driver_id, fastest=fastest, exact=exact)).geojson())
