"""Bookings."""

from typing import Annotated

from fastapi import Query, Request, Response

from sharek.http.answers import FeatureCollection, shape
from sharek.http.backend import backend
from sharek.http.bodies import BookingBody, BookingFilters, CancelBody, Exact, Fastest, UuidInPath
from sharek.http.idempotency import IdempotencyKey, Once
from sharek.http.routes.common import answer, v1_router
from sharek.model import Booking

router = v1_router("bookings")


@router.post("/bookings", response_model=shape(Booking), status_code=201)
async def create_booking(request: Request, body: BookingBody, key: IdempotencyKey) -> Response:
    """Take an offer at its price; 409 if it no longer holds. The same key again gives the same booking."""
    return answer(await backend(request).service.bookings.create(body.match_id, body.driver_id, key=key), 201)


@router.get("/bookings", response_model=shape(list[Booking]))
async def list_bookings(request: Request, filters: Annotated[BookingFilters, Query()]) -> Response:
    """A page of the bookings that pass every filter, by `ready_at`. With no parameter: all live ones, oldest first."""
    bookings = backend(request).service.bookings
    return answer(await (bookings.list(**dict(filters)) if request.query_params else bookings.live()))


@router.get("/bookings/{id}", response_model=shape(Booking))
async def get_booking(request: Request, id: UuidInPath) -> Response:
    """One booking."""
    return answer(await backend(request).service.bookings.get(id))


@router.get("/bookings/{id}/route", response_model=FeatureCollection)
async def get_booking_route(
    request: Request, id: UuidInPath, fastest: Fastest = False, exact: Exact = False
) -> Response:
    """A booking's pickup, ride and return legs, as GeoJSON. Other people's places are rough until it is confirmed."""
    return answer((await backend(request).service.bookings.route(id, fastest=fastest, exact=exact)).geojson())


@router.post("/bookings/{id}/accept", response_model=shape(Booking))
async def accept_booking(id: UuidInPath, once: Once) -> Response:
    """The driver says yes. 409 unless the booking is requested, and has not lapsed."""
    return answer(await once.do(lambda own: own.bookings.accept(id)))


@router.post("/bookings/{id}/decline", response_model=shape(Booking))
async def decline_booking(id: UuidInPath, once: Once) -> Response:
    """The driver says no, which cancels it. 409 unless the booking is requested, and has not lapsed."""
    return answer(await once.do(lambda own: own.bookings.decline(id)))


@router.post("/bookings/{id}/pick-up", response_model=shape(Booking))
async def pick_up_booking(id: UuidInPath, once: Once) -> Response:
    """The rider got in. 409 unless the booking is confirmed."""
    return answer(await once.do(lambda own: own.bookings.pick_up(id)))


@router.post("/bookings/{id}/complete", response_model=shape(Booking))
async def complete_booking(id: UuidInPath, once: Once) -> Response:
    """The rider got out. 409 unless the booking is picked up."""
    return answer(await once.do(lambda own: own.bookings.complete(id)))


@router.post("/bookings/{id}/cancel", response_model=shape(Booking))
async def cancel_booking(id: UuidInPath, once: Once, body: CancelBody | None = None) -> Response:
    """Free the seats. 409 if the booking has already ended."""
    return answer(await once.do(lambda own: own.bookings.cancel(id, **body.arguments() if body else {})))
