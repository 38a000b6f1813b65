"""Writes a match to the log."""

import os
import time
from collections.abc import Sequence
from uuid import UUID

from sharek.db.columns import columns_of
from sharek.db.session import as_json
from sharek.matching.request import Opened
from sharek.matching.rings import point
from sharek.matching.table import Candidate
from sharek.model import Match, Offer
from sharek.model.declared import values_of


def match_id() -> UUID:
    """A UUID of version 7, so that the log's index only ever grows at one end."""
    chance = int.from_bytes(os.urandom(10)) & 0x0FFF_3FFF_FFFF_FFFF_FFFF
    return UUID(int=time.time_ns() // 1_000_000 << 80 | 0x7000_8000_0000_0000_0000 | chance)


def log_entry(match: Match, drivers: Sequence[Candidate], opened: Opened) -> dict[str, bytes]:
    """For the query `log_match`. `drivers` made the offers. As bytes, it suits a connection of any encoding."""
    outcome = {
        "id": (id_ := str(match.id)),
        "network_id": opened.network_id,
        "currency": match.currency,
        "price_per_km": opened.ride.tariff.price_per_km,
        "rider_trip_m": None if opened.trip_cm is None else opened.trip_cm / 100,
        "offers": len(match.offers),
        "reason": match.reason,
        "is_truncated": match.is_truncated,
    }
    asked = columns_of(values_of(match.request) | values_of(match.work) | outcome)
    offers = [columns_of(exact_offer(*each) | {"match_id": id_}) for each in zip(match.offers, drivers, strict=True)]
    return {"asked": as_json(asked).encode(), "offers": as_json(offers).encode()}


def exact_offer(offer: Offer, driver: Candidate) -> dict[str, object]:
    """As the log and a booking store it: with the driver's true places, and each stop by its booking."""
    assert driver.run
    calls = driver.insertion.plan.calls[1:-1] if driver.insertion and offer.stops else ()
    return values_of(offer) | {
        "driver_location": point(driver.run.lon_lat),
        "driver_destination": point(driver.run.goal_lon_lat),
        "detour_m": offer.detour_m,
        "stops": None,
        "via": [{"kind": call.kind, "booking_id": call.booking_id and call.booking_id.hex} for call in calls] or None,
    }
