"""What the map page draws."""

import gzip
import re
from typing import Annotated

from fastapi import Query, Request, Response

from sharek import checks
from sharek.db.session import Session
from sharek.http.answers import Departures, FeatureCollection, shape
from sharek.http.backend import backend
from sharek.http.dates import Moment
from sharek.http.routes.common import answer, v1_router
from sharek.model import Network, Settings

router = v1_router("map")
_Longitude = Annotated[float, Query(ge=-180, le=180, examples=[-30])]
_Latitude = Annotated[float, Query(ge=-90, le=90, examples=[40])]


def _accepts_gzip(request: Request) -> bool:
    """By RFC 9110: a weight of 0 refuses a coding, and `*` stands for those that are not named."""
    is_accepted = {}
    for item in ",".join(request.headers.getlist("accept-encoding")).lower().split(","):
        coding, _, weight = "".join(item.split()).partition(";")
        is_accepted[coding] = not re.fullmatch(r"q=0(\.0*)?", weight)
    return is_accepted.get("gzip", is_accepted.get("x-gzip", is_accepted.get("*", False)))


async def _json_from(request: Request, query: str, **params: object) -> Response:
    """These answers are large, so PostgreSQL writes them, and they are compressed off the event loop."""
    is_zipped = _accepts_gzip(request)

    def fetch(session: Session) -> bytes:
        text: bytes = session.value(query, **params).encode()
        return gzip.compress(text, 1) if is_zipped else text

    headers = {"Vary": "Accept-Encoding"} | ({"Content-Encoding": "gzip"} if is_zipped else {})
    return Response(await backend(request).read(fetch), headers=headers, media_type="application/json")


@router.get("/network", response_model=shape(Network))
async def get_network(request: Request) -> Response:
    """The road network in use."""
    return answer(await backend(request).service.network.info())


@router.get("/settings", response_model=shape(Settings))
async def get_settings(request: Request) -> Response:
    """The price per kilometre and the other settings."""
    return answer(await backend(request).service.settings.get())


@router.get("/map/roads", response_model=FeatureCollection)
async def get_roads(
    request: Request, west: _Longitude, south: _Latitude, east: _Longitude, north: _Latitude
) -> Response:
    """The roads in a box, thinned for drawing it 512 pixels wide. The property `fast` marks those over 45 km/h."""
    return await _json_from(request, "roads_within", west=west, south=south, east=east, north=north)


@router.get("/map/drivers", response_model=list[list[str | float]])
async def get_positions(request: Request) -> Response:
    """Every driver's id, longitude, latitude and status."""
    return await _json_from(request, "driver_positions")


@router.get("/map/trips", response_model=Departures)
async def get_departures(
    request: Request,
    since: Annotated[Moment | None, Query(description="Default: now.", examples=["2036-03-07T06:00:00Z"])] = None,
) -> Response:
    """The planned runs that wait to start, and may do so within an hour of `since`."""
    return await _json_from(request, "departures", since=since and checks.moment(since, "since"))
