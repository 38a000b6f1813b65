"""`Sharek`: wires the parts together."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Self, TypedDict, Unpack, get_args
from uuid import UUID

from sharek import checks
from sharek.db.callers import Joinable
from sharek.db.database import Database, Transactions
from sharek.db.joined import Joined, join
from sharek.db.pools import Connectable, pool_for
from sharek.db.replicas import Replicas
from sharek.errors import InvalidInputError
from sharek.fleet.bookings import Bookings
from sharek.fleet.drivers import Drivers
from sharek.fleet.events import Events
from sharek.fleet.retention import Log
from sharek.fleet.standing.requests import StandingRequests
from sharek.fleet.trips import Trips
from sharek.fleet.upkeep import Janitor
from sharek.matching import legs
from sharek.matching.legs.database import DatabaseSource
from sharek.matching.legs.roads import RoadsSource
from sharek.matching.matcher import Matcher
from sharek.matching.request import checked_terms
from sharek.model import Distances, Drive, Match, MonthReport, PointLike, Request, Route, Upkeep
from sharek.network.networks import Networks
from sharek.settings import StoredSettings
from sharek.shifts.report import month_report
from sharek.shifts.shifts import Shifts
from sharek.traffic.drives import drive
from sharek.traffic.stored import StoredTraffic

_LABEL_PATIENCE_S = 60.0


class Options(TypedDict, total=False):
    """The keyword arguments of `Sharek`."""

    log: bool
    durable_log: bool
    pool_size: int
    timeout: timedelta
    replicas: Sequence[Connectable]
    max_replica_lag: timedelta
    distances: Distances


class Sharek:
    """The matcher on one database: a URL, a SQLAlchemy engine or a psycopg pool. Threads may share it.

    `log=False` skips the match log, and so rules out bookings. With `durable_log=False`, a match does not
    wait for the disk. `timeout` limits each wait for a connection, a lock or a statement. Matches are read
    from those `replicas` that are up and within `max_replica_lag` of the primary. With `distances="memory"`,
    the worker measures roads itself, from a file of labels that the machine's workers share. With
    `"roads"`, pgRouting searches the road graph for each leg: the same offers, far more slowly.
    """

    def __init__(
        self,
        database: Connectable,
        *,
        log: bool = True,
        durable_log: bool = True,
        pool_size: int = 10,
        timeout: timedelta = timedelta(seconds=10),
        replicas: Sequence[Connectable] = (),
        max_replica_lag: timedelta = timedelta(seconds=5),
        distances: Distances = "database",
    ) -> None:
        """Connects on first use. `Sharek.connect` does so at once."""
        size = int(checks.number(pool_size, "pool_size", 1, 10_000))
        timeout_s = checks.number(checks.duration(timeout, "timeout").total_seconds(), "timeout", 0.001, 86_400)
        lag_s = checks.duration(max_replica_lag, "max_replica_lag").total_seconds()
        if isinstance(replicas, str):
            raise InvalidInputError("replicas must be a list of URLs, not one URL.")
        if distances not in get_args(Distances):
            raise InvalidInputError(
                f"distances must be 'database', 'memory' or 'roads', not {checks.shown(distances)}."
            )
        self._owned = [Database(pool_for(each, size, timeout_s), timeout_s) for each in (database, *replicas)]
        primary, *standbys = self._owned
        self._primary = primary
        source: legs.Source = RoadsSource() if distances == "roads" else DatabaseSource()
        self._keeper = None
        if distances == "memory":
            from sharek.matching.labels.keeper import LabelKeeper
            from sharek.matching.legs.memory import MemorySource

            self._owned.append(Database(pool_for(database, 1, timeout_s), timeout_s))  # A build holds a connection.
            self._keeper = LabelKeeper(self._owned[-1])
            source = MemorySource(self._keeper)
        matcher = Matcher(primary, Replicas(primary, standbys, lag_s) if standbys else None, log, durable_log, source)
        self._wire(matcher, keeps_house=True)

    @classmethod
    def connect(cls, database: Connectable, **options: Unpack[Options]) -> Self:
        """Fails now if the database is away, or its schema is not the one that this code needs.

        With `distances="memory"`, it waits up to a minute for the labels.
        """
        service = cls(database, **options)
        try:
            service._warm_up()
        except BaseException:
            service.close()
            raise
        return service

    def match(
        self,
        origin: PointLike,
        destination: PointLike,
        *,
        max_wait: timedelta,
        max_price: Decimal | float,
        max_arrival: timedelta | None = None,
        party_size: int = 1,
        rider_id: str | None = None,
        exclude: Iterable[str] = (),
        explain: bool = False,
        ready_at: datetime | None = None,
        max_delay: timedelta | None = None,
        arrive_by: datetime | None = None,
        tags: Iterable[str] = (),
        requires: Iterable[str] = (),
        skyline: bool = True,
    ) -> Match:
        """The offers that no other beats on both wait and price; or with `skyline=False`, every driver's.

        `max_wait`, and `max_arrival` for the drop-off, count from `ready_at`, or else from now. A rider who gives a
        `max_delay` accepts company, and a ride that takes so much longer than the direct one. The driver whose id is
        `rider_id` is never offered, nor are those in `exclude`. `explain` surveys the whole fleet, which takes far
        longer than the match.

        `arrive_by` is the latest drop-off as a moment. Without `ready_at`, cars come as late as that allows, less
        `max_delay`, and an offer's `wait` is how much sooner than that its pickup is.

        A rider and a driver meet only if each has all the `tags` that the other `requires`.
        """
        return self._matcher.match(checked_terms(Request, locals()), explained=explain)

    def drive(self, origin: PointLike, destination: PointLike, *, leave_at: datetime | None = None) -> Drive:
        """How far it is and how long it takes, with no stop, for a car that leaves then or else now."""
        with self._database.transaction(snapshot=True) as session:
            return drive(session, origin, destination, leave_at)

    def route(self, match: Match | UUID | str, driver_id: str, *, fastest: bool = False, exact: bool = False) -> Route:
        """The legs of an offer, from where the driver was when it was made.

        They follow the shortest roads, as the price does; or the `fastest`, as the times and an itinerary do.
        Until the offer's booking is confirmed, they are drawn through other people's rough places. The `exact` route
        is for the operator and the driver, and needs the log.
        """
        from sharek.matching.routes import offered_route

        driver_id = checks.identifier(driver_id, "driver_id")
        fastest, exact = bool(checks.flag(fastest, "fastest")), bool(checks.flag(exact, "exact"))
        with self._database.transaction(snapshot=True) as session:
            return offered_route(session, match, driver_id, fastest, exact)

    def calendar(self, person_id: str) -> str:
        """Somebody's rides and drives, seated or booked in any other way, as iCalendar. It is safe to hand to them."""
        from sharek.fleet.agenda import calendar_text

        person_id = checks.identifier(person_id, "person_id")
        with self._database.transaction(snapshot=True) as session:
            return calendar_text(session, person_id)

    def report(self, month: str | date | None = None) -> MonthReport:
        """What the seatings of a month come to. That is like "2036-03", or any date in it; by default, this one."""
        first_day = None if month is None else checks.month(month, "month")
        with self._database.transaction(snapshot=True, long=True) as session:
            return month_report(session, first_day)

    def maintain(self) -> Upkeep:
        """End stale bookings, find late ones, clear away what is past, extend series, and write alerts.

        Writes to the fleet do a little of that now and then, except through `within`.
        """
        return self._janitor.maintain()

    def within(self, transaction: Joinable) -> Self:
        """The same service inside the caller's transaction, whose commit or rollback decides."""
        return self._joining(join(transaction))

    def close(self) -> None:
        """Close the connections that SHAREK opened. A caller's engine or pool stays open."""
        if self._keeper:
            self._keeper.close()
        for database in self._owned:
            database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check(self) -> None:
        with self._database.transaction():
            pass  # A database's first transaction checks the schema's version.

    def _warm_up(self) -> None:
        self._check()
        if self._keeper:
            self._keeper.wait(_LABEL_PATIENCE_S)

    def _wire(self, matcher: Matcher, *, keeps_house: bool = False) -> None:
        self._matcher = matcher
        self._database: Transactions = matcher.database
        self._janitor = Janitor(matcher.database, matcher.source, is_watchful=keeps_house)
        self.drivers = Drivers(matcher.database, self._janitor.maintain_if_due)
        self.trips = Trips(matcher.database, self._janitor.maintain_if_due, matcher.source)
        self.requests = StandingRequests(matcher.database, matcher.source)
        self.shifts = Shifts(matcher.database)
        self.bookings = Bookings(matcher.database, matcher.source)
        self.events = Events(matcher.database, self._primary)
        self.network = Networks(matcher.database)
        self.settings = StoredSettings(matcher.database)
        self.traffic = StoredTraffic(matcher.database)
        self.log = Log(matcher.database)

    def _variant(self, matcher: Matcher) -> Self:
        variant = copy(self)
        variant._owned, variant._keeper = [], None
        variant._wire(matcher)
        return variant

    def _joining(self, database: Joined) -> Self:
        return self._variant(replace(self._matcher, database=database, replicas=None))
