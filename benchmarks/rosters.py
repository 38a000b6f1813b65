"""The staff of a workplace on one Tuesday, and the traffic that it drives in."""

import random
from collections.abc import Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from benchmarks.workload import City
from sharek import InvalidInputError, ShiftPlan
from sharek.files.shifts import ShiftFile
from sharek.model import WEEKDAYS

ZONE = ZoneInfo("Europe/Rome")
RUSH_HOURS = {5: 0.9, 6: 1.15, 7: 1.7, 8: 2.1, 9: 1.3, 16: 1.5, 17: 1.9, 18: 1.4}
STOP_TIME = timedelta(seconds=45)


def roster_of(city: City) -> list[ShiftPlan]:
    """That of --roster. Without one, the city's drivers work at two places, and one in five has no car."""
    if city.lab.roster:
        return [_unless_bad(row) for _, row in ShiftFile(city.lab.roster, time_zone=ZONE)]
    chance, sites = random.Random(7), [driver.destination for driver in city.drivers[:2]]
    starts = (datetime(2036, 3, 4, chance.choice((6, 8, 14)), tzinfo=ZONE) for _ in city.drivers)
    return [
        ShiftPlan(
            driver.origin,
            chance.choice(sites),
            person_id=f"p{number}",
            role="either" if number % 5 else "rider",
            arrive_by=start,
            leave_at=start + timedelta(hours=8),
        )
        for number, (driver, start) in enumerate(zip(city.drivers, starts, strict=True))
    ]


def rostered(city: City, plans: Sequence[ShiftPlan]) -> str:
    """The URL of a database with these shifts, in that traffic."""
    url = city.lab.scratch(city.network())
    with city.lab.connect(url) as service:
        service.settings.update(stop_time=STOP_TIME)
        service.traffic.set(dict.fromkeys(WEEKDAYS, RUSH_HOURS), time_zone=ZONE.key)
        service.shifts.post_many(plans, skip_bad=True)
    return url


def _unless_bad(row: ShiftPlan | InvalidInputError) -> ShiftPlan:
    if isinstance(row, InvalidInputError):
        raise row
    return row
