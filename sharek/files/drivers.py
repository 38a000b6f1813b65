"""Files of drivers, and of their reports."""

import logging

from sharek import checks
from sharek.files.columns import DRIVERS, REPORTS
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.files.values import parse_degrees, parse_moment
from sharek.model import DEFAULT_SEATS, Registration, Report


class DriverFile(RowFile[Registration]):
    columns = DRIVERS
    _has_warned = False

    def _convert(self, record: Record) -> Registration:
        origin, destination = record.point("origin"), record.point("destination")
        driver_id, seats = record.identifier("driver_id"), record.count("seats", 0)
        if driver_id is None and not self._has_warned:
            self._has_warned = True
            logging.getLogger("sharek").warning("%r has no column id or driver_id, so SHAREK picks the ids.", self.name)
        detours = (
            record.number("max_detour_m", checks.detour_m),
            record.number("max_detour_km", lambda km: checks.detour_m(km * 1000)),
        )
        max_detour_m = min((metres for metres in detours if metres is not None), default=None)
        return Registration(origin, destination, driver_id, DEFAULT_SEATS if seats is None else seats, max_detour_m)


class ReportFile(RowFile[Report]):
    columns = REPORTS

    def _convert(self, record: Record) -> Report:
        return Report(
            location=record.point("origin"),
            driver_id=record.required("driver_id", str),
            at=record.optional("at", parse_moment),
            heading=record.optional("heading", parse_degrees),
        )
