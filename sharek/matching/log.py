"""Writes a match to the log."""

from datetime import date, timedelta
from typing import Any

from sharek.db.session import Session, as_json
from sharek.matching.request import Opened
from sharek.model import Match, Offer, Point


def write_log(session: Session, match: Match, opened: Opened) -> None:
    request, work = match.request, match.work
    row = {
        "id": match.id.hex,
        "rider_id": request.rider_id,
        "origin": _geometry(request.origin),
        "destination": _geometry(request.destination),
        "ready_at": _iso(request.ready_at),
        "max_wait": _interval(request.max_wait),
        "max_price": str(request.max_price),
        "max_arrival": _interval(request.max_arrival),
        "max_delay": _interval(request.max_delay),
        "party_size": request.party_size,
        "currency": match.currency,
        "price_per_km": str(opened.ride.tariff.price_per_km),
        "rider_trip_m": None if opened.trip_cm is None else opened.trip_cm / 100,
        "network_id": opened.network_id,
        "offers": len(match.offers),
        "reason": match.reason,
        "phase_1_kept": work.phase_1_kept,
        "phase_2_kept": work.phase_2_kept,
        "rings": work.rings,
        "snap_time": _interval(work.snap_time),
        "phase_1_time": _interval(work.phase_1_time),
        "phase_2_time": _interval(work.phase_2_time),
        "phase_3_time": _interval(work.phase_3_time),
    }
    session.rows("log_match", entry=as_json({"match": row, "offers": [*map(_offer_row, match.offers)]}))


def _offer_row(offer: Offer) -> dict[str, Any]:
    via = [{"kind": stop.kind, "booking_id": stop.booking_id and stop.booking_id.hex} for stop in offer.stops[1:-1]]
    return {
        "driver_id": offer.driver_id,
        "run_id": offer.run_id and offer.run_id.hex,
        "trip_id": offer.trip_id,
        "run_date": _iso(offer.run_date),
        "wait": _interval(offer.wait),
        "price": str(offer.price),
        "pickup_m": offer.pickup_m,
        "ride_m": offer.ride_m,
        "return_m": offer.return_m,
        "driver_trip_m": offer.driver_trip_m,
        "detour_m": offer.detour_m,
        "depart_at": _iso(offer.depart_at),
        "pickup_at": _iso(offer.pickup_at),
        "arrive_at": _iso(offer.arrive_at),
        "shared_with": offer.shared_with,
        "via": via or None,
        "driver_location": _geometry(offer.driver_location),
        "driver_destination": _geometry(offer.driver_destination),
        "driver_heading": offer.driver_heading,
    }


def _geometry(point: Point) -> str:
    return f"SRID=4326;POINT({point.lon} {point.lat})"


def _interval(span: timedelta | None) -> str | None:
    return None if span is None else f"{span.total_seconds():.6f} s"


def _iso(when: date | None) -> str | None:
    return when.isoformat() if when else None
