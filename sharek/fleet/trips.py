"""`Sharek.trips`: trips that are planned ahead, once or weekly."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from sharek import checks, limits
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.errors import ConflictError, NotFoundError
from sharek.files.trips import TripFile
from sharek.fleet.batches import BatchQueries, checked_rows, import_plans, page, write_batch, write_one
from sharek.fleet.bookings import bookings_by_id
from sharek.fleet.drivers import driver_by_id
from sharek.fleet.edits import changed, checked_changes
from sharek.fleet.itineraries import itinerary_of
from sharek.fleet.rows import in_own_zone, trip_row
from sharek.matching.legs import Source
from sharek.matching.standing.pairs import Pairs
from sharek.model import (
    BatchResult,
    Booking,
    DateOrder,
    Driver,
    Itinerary,
    StandingOffer,
    Trip,
    TripChanges,
    TripPlan,
)
from sharek.model.declared import takes

_TRIPS = BatchQueries("lock_trips_by_id", "plan_trips", "vacuum_trips", "No trip was planned")


class Trips:
    """Where a method takes `on`, that is the local date of a departure."""

    def __init__(self, database: Transactions, tidy: Callable[[], None], source: Source) -> None:
        """`tidy` does a little upkeep, if that is due."""
        self._database, self._tidy, self._source = database, tidy, source

    @takes(TripPlan)
    def plan(self, plan: TripPlan) -> Trip:
        """Plan a trip that leaves at `depart_at`, by the clock of that datetime's zone, or up to `flex` later.

        With `weekdays` it repeats from that date `until` another, less the dates in `skip`. The same `trip_id` again
        replaces the trip, unless a booking would no longer fit; a date that was cancelled stays so. Without a
        `driver_id`, the trip's id is the driver's.

        With `approval`, bookings wait for the driver to accept them. No booking makes the driver later than
        `arrive_by`, which repeats like the departure. With it, a `flex` that is left out is the whole time until then.
        It meets only riders who have all that it `requires`, and who require only what it has in `tags`.
        """
        row = trip_row(plan)
        self._tidy()

        def write(session: Session) -> Trip:
            session.rows(_TRIPS.lock, ids=[row["id"]])
            write_one(session, _TRIPS, row)
            return trip_by_id(session, row["id"])

        return committed(self._database, write)

    def change(self, trip_id: str, **changes: Unpack[TripChanges]) -> Trip:
        """Change only what is given, of the arguments of `plan`. None takes `weekdays`, `until` or a limit away.

        A deadline moves to a new departure's date and zone, and keeps its time of day. A cancelled date that is
        taken out of `skip` comes back.
        """
        given = checked_changes(changes, "trip", TripPlan)
        self._tidy()

        def write(session: Session) -> Trip:
            session.rows(_TRIPS.lock, ids=[checks.identifier(trip_id, "trip_id")])
            write_one(session, _TRIPS, trip_row(_changed(trip_by_id(session, trip_id), given)) | {"is_edit": True})
            return trip_by_id(session, trip_id)

        return committed(self._database, write)

    def plan_many(self, plans: Iterable[TripPlan], *, skip_bad: bool = False) -> BatchResult:
        """With a bad row, nothing is planned, unless `skip_bad` says to report it and go on."""
        checked = checked_rows(enumerate(plans), trip_row, limits.MAX_BATCH)
        self._tidy()
        return write_batch(self._database, _TRIPS, checked, "row {}".format, skip_bad)

    def import_file(
        self,
        path: str | PathLike[str],
        *,
        skip_bad: bool = False,
        encoding: str | None = None,
        time_zone: str | None = None,
        date_order: DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
        dry_run: bool = False,
    ) -> BatchResult:
        """Plan the trips of a CSV, Excel or GeoJSON file. The result's `summary` says what was understood.

        `time_zone` is for rows that name none, and `date_order` for dates like 3/4/2036. `columns` says which
        heading stands for a name: `{"arrive_by": "Appointment"}`. A `dry_run` stores nothing.
        """
        file = TripFile(Path(path), encoding, time_zone, date_order, columns)
        return import_plans(self._database, _TRIPS, file, trip_row, skip_bad, dry_run)

    def get(self, trip_id: str) -> Trip:
        with self._database.transaction() as session:
            return trip_by_id(session, trip_id)

    def list(
        self, *, driver_id: str | None = None, after: str | None = None, limit: int | None = None
    ) -> Sequence[Trip]:
        """By id. For a page at a time, give a `limit`, and the last page's last id as `after`."""
        driver_id = None if driver_id is None else checks.identifier(driver_id, "driver_id")
        with self._database.transaction() as session:
            return [*map(in_own_zone, session.read(Trip, "trips", id=None, driver_id=driver_id, **page(after, limit)))]

    def cancel(self, trip_id: str, *, on: date | None = None) -> Sequence[Booking]:
        """Cancel the trip, or one date, which joins `skip`. Returns the bookings that this ended.

        A run that was started is unregistered. With a rider on board, nothing is cancelled.
        """

        def write(session: Session) -> Sequence[Booking]:
            trip = locked_trip(session, trip_id)
            if on is not None and checks.day(on, "on") not in trip.skip:
                _day_of_run(session, trip, on)
            return bookings_by_id(session, (row.id for row in session.rows("cancel_trip", id=trip.id, day=on)))

        return committed(self._database, write)

    def start(self, trip_id: str, *, on: date | None = None) -> Driver:
        """Make a run live, with its bookings: that of `on`, or else the one that departs nearest to now."""

        def write(session: Session) -> Driver:
            trip = locked_trip(session, trip_id)
            day = _day_of_run(session, trip, on)
            if not session.rows("start_trip", id=trip.id, day=day):
                raise _no_run(trip, day)
            return driver_by_id(session, trip.driver_id)

        return committed(self._database, write)

    def itinerary(self, trip_id: str, *, on: date | None = None) -> Itinerary:
        """What is left of the run of `on`, or else of the one that departs nearest to now."""
        with self._database.transaction(snapshot=True) as session:
            trip = trip_by_id(session, trip_id)
            day = _day_of_run(session, trip, on)
            if rows := session.rows("itinerary", driver_id=None, trip_id=trip.id, day=day):
                return itinerary_of(session, rows)
        raise _no_run(trip, day)

    def riders(self, trip_id: str) -> Sequence[StandingOffer]:
        """The standing requests that the trip can serve on some open date, by the least detour."""
        with self._database.transaction(snapshot=True) as session:
            trip = trip_by_id(session, trip_id)
            if trip.problem:
                raise _unfit(trip.id, trip.problem)
            pairs = Pairs(session, self._source)
            offers = [served.offer() for served in pairs.of_trip(trip.id, pairs.riders(pairs.requests_near(trip.id)))]
        return sorted(offers, key=lambda offer: (offer.detour_m, offer.request_id))


def _changed(trip: Trip, changes: Mapping[str, Any]) -> TripPlan:
    terms = changed(trip, TripPlan, "depart_at", changes)
    if trip.arrive_by and trip.flex == trip.arrive_by - trip.depart_at:  # as if it had been left out
        terms["flex"] = changes.get("flex")
    return TripPlan(trip_id=trip.id, **terms)


def trip_by_id(session: Session, trip_id: str) -> Trip:
    trip_id = checks.identifier(trip_id, "trip_id")
    for trip in session.read(Trip, "trips", id=trip_id, driver_id=None, **page(None, None)):
        return in_own_zone(trip)
    raise NotFoundError(f"There is no trip {checks.shown(trip_id)}. It may have been cancelled, or be past.")


def locked_trip(session: Session, trip_id: str, query: str = "take_turn", **params: object) -> Trip:
    """The `query` takes its driver's turn, and does so again if the trip has passed to another during the wait."""
    trip, driver_id = trip_by_id(session, trip_id), None
    while trip.driver_id != driver_id:
        session.rows(query, driver_id=(driver_id := trip.driver_id), trip_id=trip.id, **params)
        trip = trip_by_id(session, trip_id)
    return trip


def _day_of_run(session: Session, trip: Trip, on: date | None) -> date:
    day: date | None = session.value("day_of_run", id=trip.id, day=None if on is None else checks.day(on, "on"))
    if day is None:
        raise NotFoundError(f"Trip {checks.shown(trip.id)} does not run on {on or 'any date'}.")
    return day


def _unfit(trip_id: str, problem: str) -> ConflictError:
    return ConflictError(f"Trip {checks.shown(trip_id)} is not offered: {problem}")


def _no_run(trip: Trip, day: date) -> ConflictError:
    if trip.problem:
        return _unfit(trip.id, trip.problem)
    return ConflictError(f"The run of trip {checks.shown(trip.id)} on {day} has ended.")
