"""`Sharek.traffic`: a factor for each hour of the week, kept in the database."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from sharek import checks
from sharek.db.database import Transactions, committed
from sharek.db.fleet_lock import lock_fleet, retime_fleet
from sharek.db.session import Session
from sharek.errors import InvalidInputError
from sharek.files.traffic import DriveFile, TrafficFile
from sharek.model import WEEKDAYS, DateOrder, Settings, Traffic, TrafficFit
from sharek.traffic.drives import completed_rides, measured
from sharek.traffic.fit import FEWEST_DRIVES, fitted, held_out_score, score
from sharek.traffic.timing import HOURS_A_WEEK, Timing

_ON_TIME = 0.9


class StoredTraffic:
    """A change replaces the whole week, for every worker at once. Booked riders whose times it moves get events."""

    def __init__(self, database: Transactions) -> None:
        self._database = database

    def get(self) -> Traffic:
        with self._database.transaction() as session:
            return _traffic(*session.rows("traffic")[0])

    def set(self, factors: Mapping[str, Mapping[int, float] | Sequence[float]], *, time_zone: str) -> Traffic:
        """For each weekday, all its 24 factors or some by their hours: `{"mon": {8: 1.7}}`. The others are 1."""
        return self._store(_week(factors), checks.time_zone(time_zone).key)

    def import_file(
        self,
        path: str | PathLike[str],
        *,
        encoding: str | None = None,
        time_zone: str | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> Traffic:
        """A file of `weekdays`, `hour`, `factor` and `time_zone`, or a grid of hours and days.

        `time_zone` is for rows that name none. `columns` says which heading stands for a name: `{"hour": "Ora"}`.
        """
        file = TrafficFile(Path(path), encoding, time_zone, columns=columns)
        factors = file.factors()
        assert file.zone
        return self._store([factors.get(divmod(hour, 24), 1.0) for hour in range(HOURS_A_WEEK)], file.zone.key)

    def fit(
        self,
        path: str | PathLike[str] | None = None,
        *,
        time_zone: str | None = None,
        on_time: float | None = None,
        encoding: str | None = None,
        date_order: DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> TrafficFit:
        """Learn the traffic from a file of past drives, or else from the completed rides, and store it.

        About half of all drives then take longer than predicted. So it also stores the margin for deadlines within
        which `on_time` of them arrive, or else nine in ten. Without a `time_zone`, the hours are those of the file's
        zone, or else of the stored traffic's. Too few drives change nothing.
        """
        zone = None if time_zone is None else checks.time_zone(time_zone)
        on_time = _ON_TIME if on_time is None else checks.number(on_time, "on_time", 0.01, 0.99)
        with self._database.transaction() as session:
            before, margin_before = Timing(**session.value("timing")), session.read(Settings, "settings")[0].margin
        if path is None:
            source = "the completed rides"
            samples, passed_over = measured(
                self._database, completed_rides(self._database, before.stop_ms), at_stops=True
            )
        else:
            file = DriveFile(Path(path), encoding, zone, date_order, columns)
            found = ((file.place(index), past) for index, past in file)
            samples, passed_over = measured(self._database, found, at_stops=False)
            source, zone = file.name, zone or file.zone
        if len(samples) < FEWEST_DRIVES:
            raise _too_few(source, len(samples), passed_over)
        if not (zone or before.factors):
            raise InvalidInputError("The hours of the week need a time zone like Europe/Rome. Give one (--time-zone).")
        name = zone.key if zone else before.time_zone
        old, new = score(samples, before, margin_before), held_out_score(samples, name, on_time)
        factors, margin = fitted(samples, name, on_time)
        return TrafficFit(
            traffic=self._store(factors, name, margin),
            margin=margin,
            drives=len(samples),
            passed_over=passed_over,
            error_before=old.error,
            error_after=new.error,
            on_time_before=old.on_time,
            on_time_after=new.on_time,
        )

    def clear(self) -> Traffic:
        """Make every factor 1 again. The margin stays."""
        return self._store(None, None)

    def _store(self, factors: list[float] | None, time_zone: str | None, margin: float | None = None) -> Traffic:

        def write(session: Session) -> Traffic:
            if time_zone and not session.value("knows_zone", time_zone=time_zone):
                raise InvalidInputError(
                    f"The database server does not know the time zone {time_zone}. Update its time zone data."
                )
            lock_fleet(session)
            session.rows("set_traffic", factors=factors, time_zone=time_zone)
            if margin is not None:
                session.rows("set_margin", margin=margin)
            retime_fleet(session)
            return _traffic(factors, time_zone)

        return committed(self._database, write, long=True)


def _traffic(factors: Sequence[float] | None, time_zone: str | None) -> Traffic:
    week = [*map(float, factors or [1] * HOURS_A_WEEK)]
    days = {day: tuple(week[24 * number : 24 * number + 24]) for number, day in enumerate(WEEKDAYS)}
    return Traffic(time_zone=time_zone, factors=days)


def _week(days: object) -> list[float]:
    if not isinstance(days, Mapping):
        raise InvalidInputError(f"factors must be like {{'mon': {{8: 1.7}}}}, not {checks.shown(days)}.")
    week, seen = [1.0] * HOURS_A_WEEK, []
    for name, hours in days.items():
        if (day := checks.weekday(name)) in seen:
            raise InvalidInputError(f"factors has {day} twice.")
        seen.append(day)
        for given, factor in _by_hour(day, hours):
            hour = checks.whole(given, f"An hour of {day}", 0, 23)
            week[24 * WEEKDAYS.index(day) + hour] = checks.factor(factor, f"The factor of {day} {hour:02}:00")
    return week


def _by_hour(day: str, hours: object) -> Iterable[tuple[object, object]]:
    if isinstance(hours, Mapping):
        return hours.items()
    if len(factors := checks.items(hours, day, "factors", 24)) < 24:
        raise InvalidInputError(f"{day} has {len(factors)} factors. Give all 24, or some by their hours: {{8: 1.7}}.")
    return enumerate(factors)


def _too_few(source: str, usable: int, passed_over: Mapping[str, Sequence[str]]) -> InvalidInputError:
    lines = [f"A fit needs {FEWEST_DRIVES} usable drives, and there are {usable} in {source}, so nothing was changed."]
    lines += [f"{len(own):,} {kind.replace('_', '-')}, such as {own[0]}" for kind, own in passed_over.items()]
    return InvalidInputError("\n".join(lines))
