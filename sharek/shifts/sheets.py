"""A car's stops, in words that its driver can follow."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from sharek import checks
from sharek.db.columns import value_in
from sharek.db.session import Session
from sharek.model import WAY_WORDS, Direction, Point, Sheet, SheetStop
from sharek.shifts.span import Span


def sheets_of(session: Session, span: Span, driver_id: str | None) -> Iterator[Sheet]:
    rows = session.rows("sheets", driver_id=driver_id, **span._asdict())
    for (trip_id, driver, way, zone), own in groupby(rows, attrgetter("trip_id", "driver_id", "way", "time_zone")):
        stops = tuple(value_in(row, SheetStop) for row in own)
        clock = checks.stored_zone(zone)
        title = f"{driver} drives {WAY_WORDS[way]} on {stops[0].at.astimezone(clock):%a %Y-%m-%d} ({zone})"
        lines = (f"{stop.at.astimezone(clock):%H:%M}  {words}" for stop, words in _steps(way, stops))
        yield Sheet(
            trip_id=trip_id, driver_id=driver, way=way, time_zone=zone, stops=stops, text="\n".join((title, *lines))
        )


def _steps(way: Direction, stops: Sequence[SheetStop]) -> list[tuple[SheetStop, str]]:
    """The riders' stops at work are told with the driver's own."""
    at_homes = [stop for stop in stops if stop.kind == ("pickup" if way == "in" else "drop_off")]
    company = f", with {', '.join(str(stop.rider_id) for stop in at_homes)}" if at_homes else ""
    first, each, last = (
        ("Leave home", "Pick up", f"Arrive at work{company}")
        if way == "in"
        else (f"Leave work{company}", "Drop off", "Arrive home")
    )
    calls = (
        (stop, f"{each} {stop.rider_id} at {_for_a_map(stop.location)}{f': {stop.note}' if stop.note else ''}")
        for stop in at_homes
    )
    return [(stops[0], first), *calls, (stops[-1], last)]


def _for_a_map(point: Point) -> str:
    return f"{abs(point.lat):.5f}{'NS'[point.lat < 0]} {abs(point.lon):.5f}{'EW'[point.lon < 0]}"
