"""Writes a match to the log."""

import os
import time
from uuid import UUID

from sharek.db.columns import columns_of
from sharek.db.session import Session, as_json
from sharek.matching.request import Opened
from sharek.model import Match, Offer


def match_id() -> UUID:
    """A UUID of version 7, so that the log's index only ever grows at one end."""
    chance = int.from_bytes(os.urandom(10)) & 0x0FFF_3FFF_FFFF_FFFF_FFFF
    return UUID(int=time.time_ns() // 1_000_000 << 80 | 0x7000_8000_0000_0000_0000 | chance)


def write_log(session: Session, match: Match, opened: Opened) -> None:
    row = columns_of(match) | columns_of(match.request) | columns_of(match.work)
    row |= {
        "price_per_km": str(opened.ride.tariff.price_per_km),
        "rider_trip_m": None if opened.trip_cm is None else opened.trip_cm / 100,
        "network_id": opened.network_id,
        "offers": len(match.offers),
    }
    offers = [offer_columns(offer) | {"match_id": row["id"]} for offer in match.offers]
    session.rows("log_match", entry=as_json({"match": row, "offers": offers}))


def offer_columns(offer: Offer) -> dict[str, object]:
    via = [{"kind": stop.kind, "booking_id": stop.booking_id and stop.booking_id.hex} for stop in offer.stops[1:-1]]
    return columns_of(offer) | {"detour_m": offer.detour_m, "via": via or None}
