"""Plain frozen values: what callers hand to SHAREK, and what they get back."""
# mypy: implicit-reexport
# ruff: noqa: F401

from sharek.checks import WEEKDAYS, Role
from sharek.model.batches import BatchResult, DateOrder, ImportSummary, Refusal
from sharek.model.bookings import Booking, BookingState, Canceller, Event, EventKind
from sharek.model.drivers import DEFAULT_SEATS, Driver, DriverStatus, Registration, Report
from sharek.model.matches import Distances, Explanation, Fate, Match, NoOfferReason, Offer, Phase, Request, Work
from sharek.model.mendings import Mending, Move, ShiftBatch
from sharek.model.networks import DEFAULT_JUNCTION_DELAY, Network, NetworkChange, TableColumns
from sharek.model.operations import Erasure, Upkeep
from sharek.model.places import Leg, Route
from sharek.model.reports import Account, MonthReport
from sharek.model.seatings import (
    WAY_WORDS,
    WAYS,
    Direction,
    Seat,
    SeatedCar,
    Seating,
    Sheet,
    SheetStop,
    Totals,
    Unserved,
    UnservedReason,
)
from sharek.model.settings import Settings
from sharek.model.shifts import DEFAULT_TIME_LIMIT, Shift, ShiftChanges, ShiftPlan, ShiftState
from sharek.model.standing import RequestChanges, RequestPlan, Series, StandingOffer, StandingRequest
from sharek.model.traffic import Drive, Traffic, TrafficFit
from sharek.model.trips import Itinerary, Stop, StopKind, Trip, TripChanges, TripPlan
from sharek.point import Point, PointLike
from sharek.progress import Progress
