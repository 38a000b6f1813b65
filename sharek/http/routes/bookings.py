"""Bookings."""

from uuid import UUID

from fastapi import Request, Response

from sharek.db.session import Session
from sharek.http import answers
from sharek.http.backend import backend
from sharek.http.bodies import BookingBody, CancelBody, UuidInPath
from sharek.http.idempotency import IdempotencyKey, quoted
from sharek.http.routes.common import answer, v1_router

router = v1_router("bookings")


def _as_stored(session: Session, key: str, match_id: UUID) -> str:
    """A booking keeps its key for as long as it is stored, and one may hold it with its quotes."""
    return session.value("booking_key_as_stored", spellings=[key, quoted(key)], match_id=match_id) or key


@router.post("/bookings", response_model=answers.Booking, status_code=201)
async def create_booking(request: Request, body: BookingBody, key: IdempotencyKey) -> Response:
    """Take an offer at its price; 409 if it no longer holds. The same key again gives the same booking."""
    if key is not None:
        key = await backend(request).read(_as_stored, key, body.match_id)
    return answer(await backend(request).service.bookings.create(body.match_id, body.driver_id, key=key), 201)


@router.get("/bookings", response_model=list[answers.Booking])
async def list_bookings(request: Request) -> Response:
    """The bookings that are confirmed or picked up, oldest first."""
    return answer(await backend(request).service.bookings.live())


@router.get("/bookings/{id}", response_model=answers.Booking)
async def get_booking(request: Request, id: UuidInPath) -> Response:
    """One booking."""
    return answer(await backend(request).service.bookings.get(id))


@router.get("/bookings/{id}/route", response_model=answers.FeatureCollection)
async def get_booking_route(request: Request, id: UuidInPath) -> Response:
    """A booking's pickup, ride and return legs, as GeoJSON."""
    service = backend(request).service
    booking = await service.bookings.get(id)
    return answer((await service.route(booking.match_id, booking.driver_id)).geojson())


@router.post("/bookings/{id}/pick-up", response_model=answers.Booking)
async def pick_up_booking(request: Request, id: UuidInPath) -> Response:
    """The rider got in. 409 unless the booking is confirmed."""
    return answer(await backend(request).service.bookings.pick_up(id))


@router.post("/bookings/{id}/complete", response_model=answers.Booking)
async def complete_booking(request: Request, id: UuidInPath) -> Response:
    """The rider got out. 409 unless the booking is picked up."""
    return answer(await backend(request).service.bookings.complete(id))


@router.post("/bookings/{id}/cancel", response_model=answers.Booking)
async def cancel_booking(request: Request, id: UuidInPath, body: CancelBody | None = None) -> Response:
    """Free the seats. 409 if the booking has already ended."""
    return answer(await backend(request).service.bookings.cancel(id, reason=body.reason if body else None))
