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
from sharek.http.guard import allow_more_time, long_poll
from sharek.http.idempotency import IdempotencyKey, Once
from sharek.http.plans import ShiftBody, ShiftChangesBody, ShiftsBody
from sharek.http.routes.common import answer, plans_or_faults, v1_router
from sharek.http.seatings import SeatBody, SeatingBody, SheetFilters, ShiftFilters, SpanBody
from sharek.model import Mending, MonthReport, Seating, Sheet, Shift, ShiftBatch, ShiftPlan
from sharek.shifts.span import Span

router = v1_router("shifts")
_LONG_WORK_S = 900  # to read, to check and to write the largest seating
_Month = Annotated[str | None, Query(description="By default, this one.", examples=["2036-03"])]
_DryRun = Annotated[bool, Query(description="Say what the repair would be, and store nothing.")]


@router.post("/shifts", response_model=shape(Shift), status_code=201)
async def post_shift(request: Request, body: ShiftBody, once: Once) -> Response:
    """Post a shift. If it overlaps one of that person's, it changes that, and mends the seating."""
    allow_more_time(request, _LONG_WORK_S)
    return answer(await once.do(lambda own: own.shifts.post(**body.plan())), 201)


@router.post("/shifts/batch", response_model=shape(ShiftBatch))
async def post_shifts(request: Request, body: ShiftsBody, once: Once) -> Response:
    """Post many. With a bad one none is posted, unless `skip_bad` says to list it and go on."""
    plans = partial(plans_or_faults, ShiftPlan, ShiftBody, body.shifts)
    allow_more_time(request, _LONG_WORK_S)
    return answer(await once.do(lambda own: own.shifts.post_many(plans(), skip_bad=body.skip_bad)))


@router.get("/shifts", response_model=shape(list[Shift]))
async def list_shifts(request: Request, filters: Annotated[ShiftFilters, Query()]) -> Response:
    """A page of shifts, by `arrive_by`."""
    return answer(await backend(request).service.shifts.list(**filters.arguments()))


@router.get("/shifts/{id}", response_model=shape(Shift))
async def get_shift(request: Request, id: IdInPath) -> Response:
    """One shift."""
    return answer(await backend(request).service.shifts.get(id))


@router.patch("/shifts/{id}", response_model=shape(Mending))
async def change_shift(request: Request, id: IdInPath, body: ShiftChangesBody, dry_run: _DryRun = False) -> Response:
    """Change only what is sent, and mend the booked seating."""
    posted = backend(request).service.shifts
    changing = posted.change(id, dry_run=dry_run, **body.changes(await posted.get(id)))
    return answer(await long_poll(request, _LONG_WORK_S, changing))


@router.post("/shifts/{id}/cancel", response_model=shape(Mending))
async def cancel_shift(request: Request, id: IdInPath, once: Once, dry_run: _DryRun = False) -> Response:
    """Delete a shift, and mend the booked seating. A dry run leaves its key unused."""
    own = backend(request).service.shifts
    cancelling = own.cancel(id, dry_run=True) if dry_run else once.do(lambda joined: joined.shifts.cancel(id))
    return answer(await long_poll(request, _LONG_WORK_S, cancelling))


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


@router.get("/sheets", response_model=shape(list[Sheet]))
async def get_sheets(request: Request, filters: Annotated[SheetFilters, Query()]) -> Response:
    """The booked cars' stops, for their drivers."""
    return await backend(request).call(lambda own: answer(own.shifts.sheets(**filters.arguments())))


@router.get("/people/{id}/calendar", response_class=Response, responses={200: {"content": {"text/calendar": {}}}})
async def get_calendar(request: Request, id: IdInPath) -> Response:
    """Somebody's rides and drives, as iCalendar. It is safe to hand to them."""
    return Response(await backend(request).service.calendar(id), media_type="text/calendar")


@router.get("/report", response_model=shape(MonthReport))
async def get_report(request: Request, month: _Month = None) -> Response:
    """What a month's seatings come to, and what each person owes or is owed."""
    return await backend(request).call(lambda own: answer(own.report(month)))
