"""Matches, and their offers' routes."""

from datetime import timedelta

from fastapi import Request, Response
from starlette.responses import JSONResponse

from sharek.files.output import match_json
from sharek.http import answers
from sharek.http.backend import backend
from sharek.http.bodies import DriverInPath, MatchBody, UuidInPath
from sharek.http.routes.common import answer, v1_router

router = v1_router("matches")


@router.post("/matches", response_model=answers.Match)
async def create_match(request: Request, body: MatchBody) -> Response:
    """The offers that no other beats on both wait and price."""
    match = await backend(request).service.match(
        body.origin.point(),
        body.destination.point(),
        max_wait=timedelta(seconds=body.max_wait_s),
        max_price=body.max_price,
        max_arrival=None if body.max_arrival_s is None else timedelta(seconds=body.max_arrival_s),
        party_size=body.party_size,
        rider_id=body.rider_id,
        exclude=body.exclude,
        explain=body.explain,
    )
    backend(request).metrics.observe(match)
    found = match_json(match)
    if match.explanation:
        found["explanation"]["drivers"] = [(id_, *at, fate) for id_, (at, fate) in match.explanation.fates.items()]
    return JSONResponse(found)


@router.get("/matches/{id}/offers/{driver_id}/route", response_model=answers.FeatureCollection)
async def get_offer_route(request: Request, id: UuidInPath, driver_id: DriverInPath) -> Response:
    """An offer's pickup, ride and return legs, as GeoJSON."""
    return answer((await backend(request).service.route(id, driver_id)).geojson())
