"""Drivers and their locations."""

from dataclasses import replace
from functools import partial

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.responses import JSONResponse

from sharek.errors import InvalidInputError
from sharek.http.answers import FeatureCollection, shape
from sharek.http.backend import backend
from sharek.http.bodies import DriverBody, IdInPath, LocationBody, LocationsBody, ReportBody
from sharek.http.idempotency import Once
from sharek.http.problems import invalid_fields
from sharek.http.routes.common import After, Limit, answer, driver_named, v1_router
from sharek.model import BatchResult, Driver, Itinerary, Refusal, Report
from sharek.service import Sharek

router = v1_router("drivers")


def _register(body: DriverBody, driver_id: str | None, service: Sharek) -> Driver:
    return service.drivers.register(driver_id=driver_id, **body.arguments(body.model_fields_set))


@router.post("/drivers", response_model=shape(Driver), status_code=201)
async def create_driver(body: DriverBody, once: Once) -> Response:
    """Register a driver under an id that SHAREK picks."""
    return answer(await once.do(partial(_register, body, None), tidies=True), 201)


@router.get("/drivers", response_model=shape(list[Driver]))
async def list_drivers(request: Request, after: After = "", limit: Limit = 100) -> Response:
    """A page of drivers, by id."""
    return answer(await backend(request).service.drivers.list(after=after or None, limit=limit))


@router.put("/drivers/{id}", response_model=shape(Driver))
async def put_driver(request: Request, id: IdInPath, body: DriverBody) -> Response:
    """Register a driver, or give a registered one a new trip."""
    return answer(await backend(request).call(partial(_register, body, id)))


@router.get("/drivers/{id}", response_model=shape(Driver))
async def get_driver(request: Request, id: IdInPath) -> Response:
    """One driver."""
    return answer(await backend(request).service.drivers.get(id))


@router.delete("/drivers/{id}", status_code=204)
async def delete_driver(request: Request, id: IdInPath) -> None:
    """Unregister a driver. 409 while it has a live booking."""
    await backend(request).service.drivers.unregister(id)


@router.put("/drivers/{id}/location", response_model=shape(Driver))
async def move_driver(request: Request, id: IdInPath, body: LocationBody) -> Response:
    """Report where a driver is."""
    return answer(await backend(request).service.drivers.move(id, body.point(), at=body.at, heading=body.heading))


@router.get("/drivers/{id}/itinerary", response_model=shape(Itinerary))
async def get_driver_itinerary(request: Request, id: IdInPath) -> Response:
    """What is left of a driver's live run, from its last report."""
    return answer(await backend(request).service.drivers.itinerary(id))


@router.get("/drivers/{id}/itinerary.geojson", response_model=FeatureCollection)
async def get_driver_itinerary_geojson(request: Request, id: IdInPath) -> Response:
    """A live run's line, and then its stops, as GeoJSON."""
    return answer((await backend(request).service.drivers.itinerary(id)).geojson())


@router.post("/locations", response_model=shape(BatchResult))
async def move_drivers(body: LocationsBody, once: Once) -> Response:
    """Report where many drivers are. A bad report is listed in the answer, and does not stop the rest."""
    return JSONResponse(await once.do(partial(_move_all, body), tidies=True))


def _move_all(body: LocationsBody, service: Sharek) -> BatchResult:
    reports: dict[int, Report] = {}
    refused = []
    for index, row in enumerate(body.reports):
        try:
            given = ReportBody.model_validate(row)
            reports[index] = Report(given.driver_id, given.point(), given.at, given.heading)
        except ValidationError as error:
            message = invalid_fields(error.errors())
            refused.append(
                Refusal(index=index, driver_id=driver_named(row), code=InvalidInputError.code, message=message)
            )
    result, places = service.drivers.move_many(reports.values()), list(reports)
    refused += [replace(refusal, index=places[refusal.index]) for refusal in result.refused]
    return replace(result, refused=tuple(sorted(refused, key=lambda refusal: refusal.index)))
