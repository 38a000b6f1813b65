"""Standing requests, their offers, and booking those."""

from dataclasses import fields, replace
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.http import answers
from sharek.http.backend import backend
from sharek.http.bodies import IdInPath, RunChoice
from sharek.http.idempotency import Once
from sharek.http.routes.common import After, Limit, answer, plans_or_faults, v1_router
from sharek.http.standing_bodies import SeriesBody, StandingBody, StandingChangesBody, StandingsBody
from sharek.model import RequestPlan, StandingRequest
from sharek.service import Sharek

router = v1_router("requests")


def _post(plan: RequestPlan, service: Sharek) -> StandingRequest:
    return service.requests.post(**{field.name: getattr(plan, field.name) for field in fields(plan)})


@router.post("/requests", response_model=answers.StandingRequest, status_code=201)
async def post_request(body: StandingBody, once: Once) -> Response:
    """Post a standing request. Without a `request_id`, SHAREK picks one; a known one replaces that request."""
    return answer(await once.do(partial(_post, body.plan())), 201)


@router.post("/requests/batch", response_model=answers.BatchResult)
async def post_requests(body: StandingsBody, once: Once) -> Response:
    """Post many. With a bad one none is posted, unless `skip_bad` says to list it and go on."""
    plans = plans_or_faults(StandingBody, body.requests)
    return answer(await once.do(lambda own: own.requests.post_many(plans, skip_bad=body.skip_bad)))


@router.get("/requests", response_model=list[answers.StandingRequest])
async def list_requests(
    request: Request,
    rider_id: Annotated[str | None, Query(description="Only this rider's.", examples=["r1"])] = None,
    after: After = "",
    limit: Limit = 100,
) -> Response:
    """A page of standing requests, by id."""
    return answer(await backend(request).service.requests.list(rider_id=rider_id, after=after or None, limit=limit))


@router.put("/requests/{id}", response_model=answers.StandingRequest)
async def put_request(request: Request, id: IdInPath, body: StandingBody) -> Response:
    """Post a request under this id, or replace all but its cancelled dates. 409 if a booked one would be lost."""
    if body.request_id is not None and checks.identifier(body.request_id, "request_id") != id:
        raise InvalidInputError(
            f"request_id is {checks.shown(body.request_id)}, but the path names {checks.shown(id)}."
        )
    return answer(await backend(request).call(partial(_post, replace(body.plan(), request_id=id))))


@router.patch("/requests/{id}", response_model=answers.StandingRequest)
async def change_request(request: Request, id: IdInPath, body: StandingChangesBody) -> Response:
    """Change only what is sent. 409 if that would leave a booked date behind."""
    posted = backend(request).service.requests
    return answer(await posted.change(id, **body.changes(await posted.get(id))))


@router.get("/requests/{id}", response_model=answers.StandingRequest)
async def get_request(request: Request, id: IdInPath) -> Response:
    """One standing request, with its booked and its open dates."""
    return answer(await backend(request).service.requests.get(id))


@router.get("/requests/{id}/offers", response_model=list[answers.StandingOffer])
async def get_request_offers(request: Request, id: IdInPath) -> Response:
    """The trips that no other beats on open dates, wait and price: those with the most dates first."""
    return answer(await backend(request).service.requests.offers(id))


@router.post("/requests/{id}/book", response_model=answers.Series, status_code=201)
async def book_request(id: IdInPath, body: SeriesBody, once: Once) -> Response:
    """Book all the open dates that a trip can serve; 409 if there is none. Upkeep then books its later dates."""
    return answer(await once.do(lambda own: own.requests.book(id, body.trip_id)), 201)


@router.post("/requests/{id}/cancel", response_model=list[answers.Booking])
async def cancel_request(id: IdInPath, once: Once, body: RunChoice | None = None) -> Response:
    """Cancel the date `on`, or else the whole request. Returns the bookings that went with it."""
    return answer(await once.do(lambda own: own.requests.cancel(id, on=body.on if body else None)))
