"""Writes a match to the log."""

import os
import time
from dataclasses import fields
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from sharek.db.session import Session, as_json
from sharek.matching.request import Opened
from sharek.model import Match, Offer, Point


def match_id() -> UUID:
    """A UUID of version 7, so that the log's index only ever grows at one end."""
    chance = int.from_bytes(os.urandom(10)) & 0x0FFF_3FFF_FFFF_FFFF_FFFF
    return UUID(int=time.time_ns() // 1_000_000 << 80 | 0x7000_8000_0000_0000_0000 | chance)


def write_log(session: Session, match: Match, opened: Opened) -> None:
    row = _columns(match) | _columns(match.request) | _columns(match.work)
    row |= {
        "price_per_km": str(opened.ride.tariff.price_per_km),
        "rider_trip_m": None if opened.trip_cm is None else opened.trip_cm / 100,
        "network_id": opened.network_id,
        "offers": len(match.offers),
        "tags": match.request.tags,
        "requires": match.request.requires,
    }
    session.rows("log_match", entry=as_json({"match": row, "offers": [*map(_offer_row, match.offers)]}))


def _offer_row(offer: Offer) -> dict[str, object]:
    via = [{"kind": stop.kind, "booking_id": stop.booking_id and stop.booking_id.hex} for stop in offer.stops[1:-1]]
    return _columns(offer) | {"detour_m": offer.detour_m, "via": via or None}


def _columns(value: Any) -> dict[str, object]:
    """The log's columns have the names of the model's fields. `sharek._log` takes those that it has."""
    return {field.name: _as_sql_reads(getattr(value, field.name)) for field in fields(value)}


def _as_sql_reads(value: object) -> object:
    match value:
        case str() | int() | float():
            return value
        case Point():
            return f"SRID=4326;POINT({value.lon} {value.lat})"
        case timedelta():
            return f"{value.total_seconds():.6f} s"
        case datetime():
            return str(value.astimezone(UTC))
        case date() | Decimal() | UUID():
            return str(value)
    return None
