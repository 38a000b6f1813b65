"""Shifts, and seating them."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from starlette.responses import JSONResponse

from sharek import limits
from sharek.errors import UnavailableError
from sharek.http.answers import shape
from sharek.http.backend import backend
from sharek.http.bodies import IdInPath
from sharek.http.guard import long_poll
from sharek.http.idempotency import IdempotencyKey, Once
from sharek.http.plans import ShiftBody, ShiftChangesBody, ShiftsBody
from sharek.http.routes.common import answer, plans_or_faults, v1_router
from sharek.http.seatings import SeatBody, SeatingBody, ShiftFilters, SpanBody
from sharek.model import Seating, Shift, ShiftBatch, ShiftPlan
from sharek.shifts.span import Span

router = v1_router("shifts")
_LONG_WORK_S = 900  # to read, to check and to write the largest seating


@router.post("/shifts", response_model=shape(Shift), status_code=201)
async def post_shift(body: ShiftBody, once: Once) -> Response:
    """Post a shift. If it overlaps one of that person's, it changes that; 409 if that is booked."""
    return answer(await once.do(lambda own: own.shifts.post(**body.plan())), 201)


@router.post("/shifts/batch", response_model=shape(ShiftBatch))
async def post_shifts(body: ShiftsBody, once: Once) -> Response:
    """Post many. With a bad one none is posted, unless `skip_bad` says to list it and go on."""
    plans = partial(plans_or_faults, ShiftPlan, ShiftBody, body.shifts)
    return answer(await once.do(lambda own: own.shifts.post_many(plans(), skip_bad=body.skip_bad)))


@router.get("/shifts", response_model=shape(list[Shift]))
async def list_shifts(request: Request, filters: Annotated[ShiftFilters, Query()]) -> Response:
    """A page of shifts, by `arrive_by`."""
    return answer(await backend(request).service.shifts.list(**filters.arguments()))


@router.get("/shifts/{id}", response_model=shape(Shift))
async def get_shift(request: Request, id: IdInPath) -> Response:
    """One shift."""
    return answer(await backend(request).service.shifts.get(id))


@router.patch("/shifts/{id}", response_model=shape(Shift))
async def change_shift(request: Request, id: IdInPath, body: ShiftChangesBody) -> Response:
    """Change only what is sent. 409 if the shift is booked."""
    posted = backend(request).service.shifts
    return answer(await posted.change(id, **body.changes(await posted.get(id))))


@router.post("/shifts/{id}/cancel", response_model=shape(Shift))
async def cancel_shift(id: IdInPath, once: Once) -> Response:
    """Delete a shift, and return it. 409 if it is booked."""
    return answer(await once.do(lambda own: own.shifts.cancel(id)))


@router.post("/seating", response_model=shape(Seating))
async def seat_shifts(request: Request, _: IdempotencyKey, body: SeatBody | None = None) -> Response:
    """Work out who drives and who rides. It writes nothing, so a key has no effect. It stops if its client hangs up.

    It may take `time_limit_s` for each day. A worker seats for one caller at a time, and tells others 503.
    """
    own, body = backend(request), body or SeatBody.model_validate({})
    if own.is_seating:
        raise UnavailableError("This worker is seating shifts for another request. Try again when that is done.")
    own.is_seating = True
    try:
        longest_s = body.time_limit_s * limits.MAX_SEATED_DAYS + _LONG_WORK_S
        seating = await long_poll(request, longest_s, own.service.shifts.seat(**body.arguments()))
    finally:
        own.is_seating = False
    return await own.call(lambda _service: answer(seating))


@router.post("/seating/book", response_model=shape(Seating), status_code=201)
async def book_seating(request: Request, body: SeatingBody, once: Once) -> Response:
    """Book a seating whole, and return what is then booked. 409 if it is stale or breaks a rule."""
    booking = once.recall(
        lambda own: own.shifts.book(dict(body)),
        lambda own, stamp: own.shifts._booked(Span.from_stamp(stamp)),
        by="stamp",
    )
    return JSONResponse(await long_poll(request, _LONG_WORK_S, booking), 201)


@router.get("/seating", response_model=shape(Seating))
async def get_seating(request: Request, span: Annotated[SpanBody, Query()]) -> Response:
    """What is booked. Without dates, it takes the horizon from the first shift to come."""
    return await backend(request).call(lambda own: answer(own.shifts.seating(**span.arguments())))
