"""`Sharek.drivers`: the paper's Driver Table."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from uuid import UUID

from sharek import checks, limits
from sharek.db.database import Transactions
from sharek.db.session import Row, Session
from sharek.errors import BadRowsError, ConflictError, InvalidInputError
from sharek.files.drivers import DriverFile
from sharek.fleet.batches import (
    JsonRow,
    checked_rows,
    move_rows,
    register_rows,
    registration_row,
    report_row,
    unknown_driver,
)
from sharek.model import DEFAULT_SEATS, BatchResult, Driver, Point, PointLike, Refusal, Registration, Report

_SWEEP_EVERY_S = 60.0
_ANALYZE_FROM_ROWS = 1_000
_PROBLEMS_SHOWN = 20


class Drivers:
    def __init__(self, database: Transactions, simulation: UUID | None = None, *, is_demo: bool = False) -> None:
        self._database, self._simulation, self._is_demo = database, simulation, is_demo
        self._next_sweep = 0.0

    def register(
        self,
        origin: PointLike,
        destination: PointLike,
        *,
        driver_id: str | None = None,
        seats: int = DEFAULT_SEATS,
        max_detour_m: float | None = None,
    ) -> Driver:
        """Register a driver, or give a registered one a new trip."""
        row = registration_row(Registration(origin, destination, driver_id, seats, max_detour_m)) | {"index": 0}
        self._sweep_if_due()
        with self._database.transaction() as session:
            for outcome in register_rows(session, [row], **self._marks(is_snapshot=False)):
                raise outcome.error()
            return self._get(session, str(row["id"]))

    def register_many(self, drivers: Iterable[Registration], *, skip_bad: bool = False) -> BatchResult:
        """With a bad row, nobody is registered, unless `skip_bad` says to report it and go on."""
        rows, refused = checked_rows(enumerate(drivers), registration_row, limits.MAX_BATCH)
        return self._register(rows, refused, "row {}".format, skip_bad=skip_bad, is_snapshot=False)

    def import_file(
        self, path: str | PathLike[str], *, skip_bad: bool = False, encoding: str | None = None
    ) -> BatchResult:
        """Register the drivers of a CSV or GeoJSON file. They do not expire until they first move."""
        file = DriverFile(Path(path), encoding)
        rows, refused = checked_rows(file, registration_row, limits.MAX_FILE_ROWS)
        return self._register(rows, refused, file.place, skip_bad=skip_bad, is_snapshot=True)

    def move(
        self, driver_id: str, location: PointLike, *, at: datetime | None = None, heading: float | None = None
    ) -> Driver:
        """The driver as it now stands. With the status `arrived`, it has been unregistered."""
        row = report_row(Report(driver_id, location, at, heading)) | {"index": 0}
        self._sweep_if_due()
        with self._database.transaction() as session:
            for outcome in move_rows(session, [row], **self._move_terms()):
                if outcome.code == "arrived":
                    driver = self._get(session, driver_id)
                    session.rows("delete_drivers", ids=[driver_id])
                    return replace(driver, status="arrived")
                if outcome.code != "ignored":
                    raise outcome.error()
            return self._get(session, driver_id)

    def move_many(self, reports: Iterable[Report]) -> BatchResult:
        """A bad report is listed in the result, and does not stop the rest."""
        rows, refused = checked_rows(enumerate(reports), report_row, limits.MAX_BATCH)
        self._sweep_if_due()
        with self._database.transaction() as session:
            outcomes = move_rows(session, rows, **self._move_terms())
            arrived = [*dict.fromkeys(outcome.row["id"] for outcome in outcomes if outcome.code == "arrived")]
            if arrived:
                session.rows("delete_drivers", ids=arrived)
        ignored = [outcome.row["id"] for outcome in outcomes if outcome.code == "ignored"]
        failed = [outcome.refusal() for outcome in outcomes if outcome.code not in ("arrived", "ignored")]
        return BatchResult(
            written=len(rows) - len(ignored) - len(failed),
            refused=tuple(sorted(refused + failed, key=lambda refusal: refusal.index)),
            ignored=tuple(ignored),
            arrived=tuple(arrived),
        )

    def unregister(self, driver_id: str) -> None:
        """Refused while the driver has a live booking."""
        checks.identifier(driver_id, "driver_id")
        with self._database.transaction() as session:
            if not session.value("lock_driver", id=driver_id, simulation=self._simulation):
                raise unknown_driver(driver_id)
            if booking := session.value("live_booking", id=driver_id):
                raise ConflictError(
                    f"Driver {checks.shown(driver_id)} has the live booking {booking}. Complete or cancel it first."
                )
            session.rows("delete_drivers", ids=[driver_id])

    def get(self, driver_id: str) -> Driver:
        with self._database.transaction() as session:
            return self._get(session, checks.identifier(driver_id, "driver_id"))

    def list(self, *, after: str | None = None, limit: int | None = None) -> Sequence[Driver]:
        """By id. For a page at a time, give a `limit`, and the last page's last id as `after`."""
        after = "" if after is None else checks.identifier(after, "after")
        limit = None if limit is None else int(checks.number(limit, "limit", 0, 2**31))
        with self._database.transaction() as session:
            rows = session.rows("drivers_after", after=after, limit=limit, simulation=self._simulation)
        return [_driver(row) for row in rows]

    def clear_silent(self) -> Sequence[str]:
        """Unregister those who have long been silent. Registering and moving do this once a minute."""
        with self._database.transaction() as session:
            ids = [id_ for (id_,) in session.rows("long_silent")]
            if ids:
                session.rows("dismiss", ids=ids, reason="driver_silent")
        return ids

    def _sweep_if_due(self) -> None:
        if not self._database.is_joined and time.monotonic() >= self._next_sweep:
            self._next_sweep = time.monotonic() + _SWEEP_EVERY_S
            self.clear_silent()

    def _marks(self, *, is_snapshot: bool) -> dict[str, object]:
        return {
            "is_snapshot": is_snapshot or self._is_demo,
            "is_demo": self._is_demo,
            "simulation": self._simulation,
        }

    def _move_terms(self) -> dict[str, object]:
        return {"max_lead": limits.MAX_CLOCK_LEAD, "simulation": self._simulation}

    def _get(self, session: Session, driver_id: str) -> Driver:
        if row := session.row("driver", id=driver_id, simulation=self._simulation):
            return _driver(row)
        raise unknown_driver(driver_id)

    def _register(
        self,
        rows: Sequence[JsonRow],
        unread: Sequence[Refusal],
        place: Callable[[int], str],
        *,
        skip_bad: bool,
        is_snapshot: bool,
    ) -> BatchResult:
        refused, firsts = [*unread], dict[str, JsonRow]()
        for row in rows:
            if (first := firsts.setdefault(row["id"], row)) is not row:
                message = f"the id {checks.shown(row['id'])} is repeated: it is also in {place(first['index'])}."
                refused.append(
                    Refusal(index=row["index"], driver_id=row["id"], code=InvalidInputError.code, message=message)
                )
        with self._database.transaction(long=len(rows) > limits.MAX_BATCH) as session:
            outcomes = register_rows(session, [*firsts.values()], **self._marks(is_snapshot=is_snapshot))
            refused = sorted(refused + [outcome.refusal() for outcome in outcomes], key=lambda bad: bad.index)
            refused = [replace(bad, message=f"{place(bad.index)}: {bad.message}") for bad in refused]
            if refused and not skip_bad:
                raise _bad_rows([bad.message for bad in refused])
        if len(firsts) >= _ANALYZE_FROM_ROWS:
            self._database.vacuum("vacuum_drivers")
        return BatchResult(written=len(firsts) - len(outcomes), refused=tuple(refused))


def _bad_rows(problems: Sequence[str]) -> BadRowsError:
    lines = [
        f"No driver was registered, because of {len(problems):,} bad row(s):",
        *problems[:_PROBLEMS_SHOWN],
    ]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"... and {len(problems) - _PROBLEMS_SHOWN:,} more.")
    return BadRowsError("\n".join(lines), problems)


def _driver(row: Row) -> Driver:
    id_, lon, lat, goal_lon, goal_lat, trip_m, seats, max_detour_m, heading, seen_at, status = row
    return Driver(
        id=id_,
        location=Point(lon, lat),
        destination=Point(goal_lon, goal_lat),
        trip_m=trip_m,
        seats=seats,
        max_detour_m=max_detour_m,
        heading=heading,
        seen_at=seen_at,
        status=status,
    )
