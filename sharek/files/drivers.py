"""Files of drivers, and of their reports."""

from collections.abc import Iterator

from sharek import checks
from sharek.files import amounts
from sharek.files.moments import moment
from sharek.files.names import DRIVERS, REPORTS
from sharek.files.record import Record
from sharek.files.rows import RowFile
from sharek.files.values import NO, YES, is_moment, parse_degrees, parse_flag
from sharek.model import Registration, Report

# NMEA writes V, for void.
_DISOWNED = {"valid": NO - {"-"} | {"v", "void", "invalid", "none", "nofix", "no fix", "no_fix"}, "invalid": YES}


class DriverFile(RowFile[Registration]):
    known, person = DRIVERS, "driver_id"

    def _convert(self, record: Record) -> Registration:
        origin, destination = record.point("origin"), record.point("destination")
        if (driver_id := record.identifier("driver_id")) is None:
            self._notes.warn("there is no column id or driver_id, so SHAREK picks the ids.")
        approval = record.optional("approval", parse_flag)
        tags = record.tags("tags"), record.tags("requires")
        max_detour_m = amounts.max_detour_m(record) if record.labels.keys() & {"max_detour_m", "max_detour_km"} else ...
        seats = amounts.count(record, "seats", checks.seats)
        return Registration(origin, destination, driver_id, seats, max_detour_m, approval, *tags)


class ReportFile(RowFile[Report]):
    known = REPORTS

    def _records(self) -> Iterator[Record]:
        for record in super()._records():
            for field, words in _DISOWNED.items():
                if record.cells.get(field, "").lower() in words:
                    record.doubt(f"passed over, since {record.labels[field]} says the fix is not valid.")
                    break
            else:
                yield record

    def _convert(self, record: Record) -> Report:
        location, driver_id = record.point("origin"), record.required_id("driver_id")
        for field in _DISOWNED:
            record.optional(field, str)  # It may hold a spreadsheet's error.
        is_timed = record.cells.get("at") or is_moment(record.cells.get("date", ""))
        if record.cells.get("date") and not is_timed:
            self._notes.warn(f"{record.labels['date']} is ignored where no time of day goes with it.")
        at = moment(record, "at", self._time_zone, checks.moment) if is_timed else None
        heading = record.optional("heading", parse_degrees)
        return Report(driver_id, location, at, None if heading is None or heading < 0 else heading)
