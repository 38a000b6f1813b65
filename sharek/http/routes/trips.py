"""Planned trips, and their runs."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from starlette.responses import JSONResponse

from sharek.http.answers import FeatureCollection, shape
from sharek.http.backend import backend
from sharek.http.bodies import IdInPath, RunChoice
from sharek.http.idempotency import Once
from sharek.http.plans import TripBody, TripChangesBody, TripsBody
from sharek.http.routes.common import After, Limit, answer, driver_named, plans_or_faults, under_path_id, v1_router
from sharek.model import BatchResult, Booking, Driver, Itinerary, StandingOffer, Trip, TripPlan
from sharek.service import Sharek

router = v1_router("trips")


@router.post("/trips", response_model=shape(Trip), status_code=201)
async def plan_trip(body: TripBody, once: Once) -> Response:
    """Plan a trip, once or weekly. Without a `trip_id`, SHAREK picks one; a known one replaces that trip."""
    return answer(await once.do(lambda own: own.trips.plan(**body.plan()), tidies=True), 201)


@router.post("/trips/batch", response_model=shape(BatchResult))
async def plan_trips(body: TripsBody, once: Once) -> Response:
    """Plan many trips. With a bad one none is planned, unless `skip_bad` says to list it and go on."""
    return JSONResponse(await once.do(partial(_plan_all, body), tidies=True))


def _plan_all(body: TripsBody, service: Sharek) -> BatchResult:
    result = service.trips.plan_many(plans_or_faults(TripPlan, TripBody, body.trips), skip_bad=body.skip_bad)
    refused = (replace(bad, driver_id=bad.driver_id or driver_named(body.trips[bad.index])) for bad in result.refused)
    return replace(result, refused=tuple(refused))


@router.get("/trips", response_model=shape(list[Trip]))
async def list_trips(
    request: Request,
    driver_id: Annotated[str | None, Query(description="Only this driver's.", examples=["d1"])] = None,
    after: After = "",
    limit: Limit = 100,
) -> Response:
    """A page of trips, by id."""
    return answer(await backend(request).service.trips.list(driver_id=driver_id, after=after or None, limit=limit))


@router.put("/trips/{id}", response_model=shape(Trip))
async def put_trip(request: Request, id: IdInPath, body: TripBody) -> Response:
    """Plan a trip under this id, or replace all but its cancelled dates. 409 if a booking would no longer fit."""
    return answer(await backend(request).service.trips.plan(**under_path_id(body.plan(), "trip_id", id)))


@router.patch("/trips/{id}", response_model=shape(Trip))
async def change_trip(request: Request, id: IdInPath, body: TripChangesBody) -> Response:
    """Change only what is sent. 409 if a booking would no longer fit."""
    trips = backend(request).service.trips
    return answer(await trips.change(id, **body.changes(await trips.get(id))))


@router.get("/trips/{id}", response_model=shape(Trip))
async def get_trip(request: Request, id: IdInPath) -> Response:
    """One trip."""
    return answer(await backend(request).service.trips.get(id))


@router.post("/trips/{id}/cancel", response_model=shape(list[Booking]))
async def cancel_trip(id: IdInPath, once: Once, body: RunChoice | None = None) -> Response:
    """Cancel the date `on`, or else the whole trip. Returns the bookings that went with it; 409 with a rider aboard."""
    return answer(await once.do(lambda own: own.trips.cancel(id, on=body.on if body else None)))


@router.post("/trips/{id}/start", response_model=shape(Driver))
async def start_trip(id: IdInPath, once: Once, body: RunChoice | None = None) -> Response:
    """Make a run live, with its bookings: that of `on`, or else the one that departs nearest to now."""
    return answer(await once.do(lambda own: own.trips.start(id, on=body.on if body else None)))


@router.get("/trips/{id}/riders", response_model=shape(list[StandingOffer]))
async def get_trip_riders(request: Request, id: IdInPath) -> Response:
    """The standing requests that the trip can serve on some open date, by the least detour."""
    return answer(await backend(request).service.trips.riders(id))


@router.get("/trips/{id}/itinerary", response_model=shape(Itinerary))
async def get_trip_itinerary(request: Request, id: IdInPath, run: Annotated[RunChoice, Query()]) -> Response:
    """What is left of the run of `on`, or else of the one that departs nearest to now."""
    return answer(await backend(request).service.trips.itinerary(id, on=run.on))


@router.get("/trips/{id}/itinerary.geojson", response_model=FeatureCollection)
async def get_trip_itinerary_geojson(request: Request, id: IdInPath, run: Annotated[RunChoice, Query()]) -> Response:
    """A run's line, and then its stops, as GeoJSON."""
    return answer((await backend(request).service.trips.itinerary(id, on=run.on)).geojson())
