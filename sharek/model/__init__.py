"""Plain frozen values: what callers hand to SHAREK, and what they get back."""

from sharek.model.bookings import Booking, BookingState, Event, EventKind
from sharek.model.drivers import DEFAULT_SEATS, BatchResult, Driver, DriverStatus, Refusal, Registration, Report
from sharek.model.matches import Distances, Explanation, Fate, Match, NoOfferReason, Offer, Phase, Request, Work
from sharek.model.networks import Network, NetworkChange, Progress, TableColumns
from sharek.model.operations import Settings, Upkeep
from sharek.model.places import Leg, Point, PointLike, Route
from sharek.model.trips import WEEKDAYS, Itinerary, Stop, StopKind, Trip, TripChanges, TripPlan

__all__ = [
    "DEFAULT_SEATS",
    "WEEKDAYS",
    "BatchResult",
    "Booking",
    "BookingState",
    "Distances",
    "Driver",
    "DriverStatus",
    "Event",
    "EventKind",
    "Explanation",
    "Fate",
    "Itinerary",
    "Leg",
    "Match",
    "Network",
    "NetworkChange",
    "NoOfferReason",
    "Offer",
    "Phase",
    "Point",
    "PointLike",
    "Progress",
    "Refusal",
    "Registration",
    "Report",
    "Request",
    "Route",
    "Settings",
    "Stop",
    "StopKind",
    "TableColumns",
    "Trip",
    "TripChanges",
    "TripPlan",
    "Upkeep",
    "Work",
]
