"""`Sharek.drivers`: the paper's Driver Table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path

from sharek import checks, limits
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.files.drivers import DriverFile
from sharek.fleet.batches import (
    BatchQueries,
    Outcome,
    checked_rows,
    in_waves,
    page,
    unknown_driver,
    write_batch,
    write_one,
    write_rows,
)
from sharek.fleet.itineraries import itinerary_of
from sharek.fleet.retention import refuse_if_booked
from sharek.fleet.rows import JsonRow, registration_row, report_row
from sharek.model import BatchResult, Driver, Itinerary, PointLike, Registration, Report
from sharek.model.declared import takes

_DRIVERS = BatchQueries("lock_drivers_by_id", "register", "vacuum_drivers", "No driver was registered")


class Drivers:
    def __init__(self, database: Transactions, tidy: Callable[[], None]) -> None:
        """`tidy` does a little upkeep, if that is due."""
        self._database, self._tidy = database, tidy

    @takes(Registration)
    def register(self, driver: Registration) -> Driver:
        """Register a driver, or give a registered one a new trip. Refused if its bookings would not fit that.

        With `approval`, bookings wait for the driver to accept them. It meets only riders who have all that it
        `requires`, and who require only what it has in `tags`.

        A registered driver keeps what is left out, and None lifts `max_detour_m`. A new one has 3 seats and no limit.
        """
        row = registration_row(driver)
        self._tidy()

        def write(session: Session) -> Driver:
            write_one(session, _DRIVERS, row, is_snapshot=False)
            return driver_by_id(session, row["id"])

        return committed(self._database, write)

    def register_many(self, drivers: Iterable[Registration], *, skip_bad: bool = False) -> BatchResult:
        """With a bad row, nobody is registered, unless `skip_bad` says to report it and go on."""
        checked = checked_rows(enumerate(drivers), registration_row, limits.MAX_BATCH)
        self._tidy()
        return write_batch(self._database, _DRIVERS, checked, "row {}".format, skip_bad, is_snapshot=False)

    def import_file(
        self,
        path: str | PathLike[str],
        *,
        skip_bad: bool = False,
        encoding: str | None = None,
        columns: Mapping[str, str] | None = None,
        dry_run: bool = False,
    ) -> BatchResult:
        """Register the drivers of a CSV, Excel or GeoJSON file. They do not expire until they first move.

        `columns` says which heading stands for a name: `{"seats": "Places"}`. A `dry_run` stores nothing.
        """
        file = DriverFile(Path(path), encoding, columns=columns)
        checked = checked_rows(file, registration_row, limits.MAX_FILE_ROWS)
        return write_batch(
            self._database, _DRIVERS, checked, file.place, skip_bad, dry_run, is_file=True, is_snapshot=True
        )

    def move(
        self, driver_id: str, location: PointLike, *, at: datetime | None = None, heading: float | None = None
    ) -> Driver:
        """The driver as it now stands. With the status `arrived`, it has been unregistered."""
        row = report_row(Report(driver_id, location, at, heading))
        self._tidy()

        def write(session: Session) -> Driver:
            for outcome in write_rows(session, "move", [row | {"index": 0}], max_lead=limits.MAX_CLOCK_LEAD):
                if outcome.code == "arrived":
                    driver = driver_by_id(session, row["id"])
                    session.rows("leave_road", ids=[driver.id], why="arrived")
                    return replace(driver, status="arrived")
                if outcome.code != "ignored":
                    raise outcome.error()
            return driver_by_id(session, row["id"])

        return committed(self._database, write)

    def move_many(self, reports: Iterable[Report]) -> BatchResult:
        """A bad report is listed in the result, and does not stop the rest."""
        rows, refused = checked_rows(enumerate(reports), report_row, limits.MAX_BATCH)
        self._tidy()
        outcomes, arrived = committed(self._database, partial(_move_all, rows))
        ignored = [outcome.row["id"] for outcome in outcomes if outcome.code == "ignored"]
        failed = [outcome.refusal() for outcome in outcomes if outcome.code not in ("arrived", "ignored")]
        return BatchResult(
            written=len(rows) - len(ignored) - len(failed),
            refused=tuple(sorted(refused + failed, key=lambda refusal: refusal.index)),
            ignored=tuple(ignored),
            arrived=tuple(arrived),
        )

    def unregister(self, driver_id: str) -> None:
        """Refused while the driver's live run has a booking, unless that run can wait again. Its trips stay."""
        driver_id = checks.identifier(driver_id, "driver_id")

        def write(session: Session) -> None:
            if not session.value("lock_driver", id=driver_id):
                raise unknown_driver(driver_id)
            refuse_if_booked(f"Driver {checks.shown(driver_id)}", session.value("keeping_booking", id=driver_id))
            session.rows("leave_road", ids=[driver_id], why="unregistered")
            session.rows("forget_last_report", id=driver_id)

        committed(self._database, write)

    def get(self, driver_id: str) -> Driver:
        with self._database.transaction() as session:
            return driver_by_id(session, checks.identifier(driver_id, "driver_id"))

    def list(self, *, after: str | None = None, limit: int | None = None) -> Sequence[Driver]:
        """By id. For a page at a time, give a `limit`, and the last page's last id as `after`."""
        with self._database.transaction() as session:
            return session.read(Driver, "drivers_after", **page(after, limit))

    def itinerary(self, driver_id: str) -> Itinerary:
        """What is left of the driver's live run, from its last report."""
        driver_id = checks.identifier(driver_id, "driver_id")
        with self._database.transaction(snapshot=True) as session:
            if rows := session.rows("itinerary", driver_id=driver_id, trip_id=None, day=None):
                return itinerary_of(session, rows)
        raise unknown_driver(driver_id)

    def clear_silent(self) -> Sequence[str]:
        """Unregister those who have long been silent. `Sharek.maintain` does this too."""
        return committed(self._database, lambda session: [*session.value("clear_silent")])


def _move_all(rows: Sequence[JsonRow], session: Session) -> tuple[list[Outcome], list[str]]:
    """With the drivers who have arrived."""
    waves = (write_rows(session, "move", wave, max_lead=limits.MAX_CLOCK_LEAD) for wave in in_waves(rows))
    outcomes = [outcome for wave in waves for outcome in wave]
    arrived = [*dict.fromkeys(outcome.row["id"] for outcome in outcomes if outcome.code == "arrived")]
    if arrived:
        session.rows("leave_road", ids=arrived, why="arrived")
    return outcomes, arrived


def driver_by_id(session: Session, driver_id: str) -> Driver:
    for driver in session.read(Driver, "driver", id=driver_id):
        return driver
    raise unknown_driver(driver_id)
