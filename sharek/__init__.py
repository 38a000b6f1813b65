"""SHAREK matches riders to drivers who are already going their way.

The names that need a database driver load on first use, so that the pytest plugin and `sharek --help` stay cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sharek.errors import (
    BadRowsError,
    ConflictError,
    IdempotencyError,
    InvalidInputError,
    NoNetworkError,
    NoRouteError,
    NotFoundError,
    OfferUnavailableError,
    OffRoadError,
    RetryTransactionError,
    SetupError,
    SharekError,
    TimedOutError,
    UnavailableError,
)
from sharek.model import (
    BatchResult,
    Booking,
    Drive,
    Driver,
    Erasure,
    Event,
    Explanation,
    ImportSummary,
    Itinerary,
    Leg,
    Match,
    Network,
    NetworkChange,
    Offer,
    Phase,
    Point,
    Refusal,
    Registration,
    Report,
    Request,
    RequestPlan,
    Route,
    Series,
    Settings,
    StandingOffer,
    StandingRequest,
    Stop,
    TableColumns,
    Traffic,
    TrafficFit,
    Trip,
    TripPlan,
    Upkeep,
    Work,
)

__all__ = [
    "AsyncSharek",
    "BadRowsError",
    "BatchResult",
    "Booking",
    "ConflictError",
    "Drive",
    "Driver",
    "Erasure",
    "Event",
    "Explanation",
    "IdempotencyError",
    "ImportSummary",
    "InvalidInputError",
    "Itinerary",
    "Leg",
    "Match",
    "Network",
    "NetworkChange",
    "NoNetworkError",
    "NoRouteError",
    "NotFoundError",
    "OffRoadError",
    "Offer",
    "OfferUnavailableError",
    "Phase",
    "Point",
    "Refusal",
    "Registration",
    "Report",
    "Request",
    "RequestPlan",
    "RetryTransactionError",
    "Route",
    "Series",
    "Settings",
    "SetupError",
    "Sharek",
    "SharekError",
    "StandingOffer",
    "StandingRequest",
    "Stop",
    "TableColumns",
    "TimedOutError",
    "Traffic",
    "TrafficFit",
    "Trip",
    "TripPlan",
    "UnavailableError",
    "Upkeep",
    "Work",
    "migrate",
]

if TYPE_CHECKING:
    from sharek.aio import AsyncSharek
    from sharek.db.migrate import migrate
    from sharek.service import Sharek
else:
    _HOMES = {"AsyncSharek": "sharek.aio", "Sharek": "sharek.service", "migrate": "sharek.db.migrate"}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sharek' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
