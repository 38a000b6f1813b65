"""Standing requests, their offers, and booking those."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from sharek.http.answers import shape
from sharek.http.backend import backend
from sharek.http.bodies import IdInPath, RunChoice, SeriesBody
from sharek.http.idempotency import Once
from sharek.http.plans import StandingBody, StandingChangesBody, StandingsBody
from sharek.http.routes.common import After, Limit, answer, plans_or_faults, under_path_id, v1_router
from sharek.model import BatchResult, Booking, RequestPlan, Series, StandingOffer, StandingRequest

router = v1_router("requests")


@router.post("/requests", response_model=shape(StandingRequest), status_code=201)
async def post_request(body: StandingBody, once: Once) -> Response:
    """Post a standing request. Without a `request_id`, SHAREK picks one; a known one replaces that request."""
    return answer(await once.do(lambda own: own.requests.post(**body.plan())), 201)


@router.post("/requests/batch", response_model=shape(BatchResult))
async def post_requests(body: StandingsBody, once: Once) -> Response:
    """Post many. With a bad one none is posted, unless `skip_bad` says to list it and go on."""
    plans = partial(plans_or_faults, RequestPlan, StandingBody, body.requests)
    return answer(await once.do(lambda own: own.requests.post_many(plans(), skip_bad=body.skip_bad)))


@router.get("/requests", response_model=shape(list[StandingRequest]))
async def list_requests(
    request: Request,
    rider_id: Annotated[str | None, Query(description="Only this rider's.", examples=["r1"])] = None,
    after: After = "",
    limit: Limit = 100,
) -> Response:
    """A page of standing requests, by id."""
    return answer(await backend(request).service.requests.list(rider_id=rider_id, after=after or None, limit=limit))


@router.put("/requests/{id}", response_model=shape(StandingRequest))
async def put_request(request: Request, id: IdInPath, body: StandingBody) -> Response:
    """Post a request under this id, or replace all but its cancelled dates. 409 if a booked one would be lost."""
    return answer(await backend(request).service.requests.post(**under_path_id(body.plan(), "request_id", id)))


@router.patch("/requests/{id}", response_model=shape(StandingRequest))
async def change_request(request: Request, id: IdInPath, body: StandingChangesBody) -> Response:
    """Change only what is sent. 409 if that would leave a booked date behind, unless `cancel` can end it."""
    posted = backend(request).service.requests
    return answer(await posted.change(id, **body.changes(await posted.get(id))))


@router.get("/requests/{id}", response_model=shape(StandingRequest))
async def get_request(request: Request, id: IdInPath) -> Response:
    """One standing request, with its booked and its open dates."""
    return answer(await backend(request).service.requests.get(id))


@router.get("/requests/{id}/offers", response_model=shape(list[StandingOffer]))
async def get_request_offers(request: Request, id: IdInPath) -> Response:
    """The trips that no other beats on open dates, wait and price: those with the most dates first."""
    return answer(await backend(request).service.requests.offers(id))


@router.post("/requests/{id}/book", response_model=shape(Series), status_code=201)
async def book_request(id: IdInPath, body: SeriesBody, once: Once) -> Response:
    """Book all the open dates that a trip can serve; 409 if there is none. Upkeep then books its later dates."""
    return answer(await once.do(lambda own: own.requests.book(id, body.trip_id)), 201)


@router.post("/requests/{id}/cancel", response_model=shape(list[Booking]))
async def cancel_request(id: IdInPath, once: Once, body: RunChoice | None = None) -> Response:
    """Cancel the date `on`, or else the whole request. Returns the bookings that went with it."""
    return answer(await once.do(lambda own: own.requests.cancel(id, on=body.on if body else None)))
