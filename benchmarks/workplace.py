"""A staff that commutes to two workplaces: many trips share one end and one hour, which scattered trips never do."""

import csv
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from benchmarks.lab import SOURCES, say
from benchmarks.planned import WEEKDAYS
from benchmarks.release import Version, arguments_of, commit_of
from benchmarks.timing import Contender, race
from benchmarks.workload import Case, City
from sharek import Point, Request, migrate

_ZONE = ZoneInfo("Europe/Rome")
_TUESDAY = datetime(2036, 3, 4, tzinfo=_ZONE)
_FACTORS = {5: 0.9, 6: 1.15, 7: 1.7, 8: 2.1, 9: 1.3, 16: 1.5, 17: 1.9, 18: 1.4}
_DAY, _HOUR = timedelta(days=1), timedelta(hours=1)
_PRICE = Decimal(8)
_ENDS = "home_lon", "home_lat", "work_lon", "work_lat"


class Staff(NamedTuple):
    """Those with a car as the arguments of their weekly trips, and the others as their requests for a Tuesday."""

    trips: list[dict[str, Any]]
    riders: list[Request]


def _staff(roster: Iterable[dict[str, Any]]) -> Staff:
    staff = Staff([], [])
    for row in roster:
        home, work = (Point(float(row[f"{end}_lon"]), float(row[f"{end}_lat"])) for end in ("home", "work"))
        arrive_by = datetime.fromisoformat(row["arrive_by"]).replace(tzinfo=_ZONE)
        tags = {name: tuple(row.get(name, "").split()) for name in ("tags", "requires")}
        if row["role"] == "rider":
            limits = {name: timedelta(seconds=int(row[f"{name}_s"])) for name in ("max_wait", "max_delay")}
            terms: Any = tags | limits | {"rider_id": row["person_id"], "arrive_by": arrive_by}
            staff.riders.append(Request(origin=home, destination=work, max_price=_PRICE, **terms))
        else:
            car = {"seats": int(row["seats"]), "max_detour_m": float(row.get("max_detour_m") or 0) or None}
            times = {"depart_at": arrive_by - _DAY - _HOUR, "arrive_by": arrive_by - _DAY, "weekdays": WEEKDAYS}
            ends = {"origin": tuple(home), "destination": tuple(work)}
            staff.trips.append({"trip_id": row["person_id"], **ends, **car, **times, **tags})
    return staff


def _roster(city: City, path: Path | None) -> Iterable[dict[str, Any]]:
    """Without a file, the city's drivers are the staff, and one in five has no car."""
    if path:
        return csv.DictReader(path.read_text().splitlines())
    drivers: Sequence[Any] = city.drivers
    chance, sites = random.Random(7), [driver.destination for driver in drivers[:2]]
    return (
        dict(zip(_ENDS, (*driver.origin, *chance.choice(sites)), strict=True))
        | {"person_id": driver.driver_id, "role": "driver" if number % 5 else "rider", "seats": 3}
        | {"arrive_by": str(_TUESDAY + chance.choice((6, 8, 14)) * _HOUR), "max_wait_s": 900, "max_delay_s": 600}
        for number, driver in enumerate(drivers)
    )


def _databases(city: City, staff: Staff) -> tuple[str, str]:
    """With nothing booked, and with a series for every other rider. The release makes them, if there is one."""
    lab, name = city.lab, f"{city.name}-workplace-{commit_of(city.lab.release) if city.lab.release else 'today'}"

    def fill(url: str) -> None:
        version = Version(lab, lab.release)
        version.call("import_network", url, city.files, city.speed_kmh)
        version.call("slow_down", url, _FACTORS, str(_ZONE), timedelta(seconds=45))
        weekly = [{**arguments_of(each), "request_id": each.rider_id, "weekdays": WEEKDAYS} for each in _on(staff, -1)]
        version.call("plan_and_post", url, staff.trips, weekly)

    def book(url: str) -> None:
        Version(lab, lab.release).call("book_series", url, [each.rider_id for each in staff.riders[1::2]])

    empty = lab.kept(name, fill, own=not lab.release)
    return empty, lab.kept(f"{name}-booked", book, lambda: empty, own=not lab.release)


def _on(staff: Staff, days_later: int) -> list[Request]:
    return [replace(each, arrive_by=each.arrive_by and each.arrive_by + days_later * _DAY) for each in staff.riders]


def prepare_workplace(city: City) -> None:
    _databases(city, _staff(_roster(city, city.lab.roster)))


def workplace(city: City) -> dict[str, Any]:
    """Matches are logged. Every answer must be that of the release, or else that of `database`."""
    lab, staff = city.lab, _staff(_roster(city, city.lab.roster))
    revisions = {lab.release: lab.release, "today": None} if lab.release else {"today": None}
    versions = {name: Version(lab, revision) for name, revision in revisions.items()}
    empty, booked = ({name: lab.scratch(url) for name in versions} for url in _databases(city, staff))
    for url in empty["today"], booked["today"]:
        migrate(url)
    first = next(iter(versions))
    posted = set(versions[first].call("request_ids", empty[first]))  # Others live too far from the roads.
    riders, on_monday = ([each for each in _on(staff, day)[::2] if each.rider_id in posted] for day in (0, -1))
    riders, on_monday = riders[: lab.requests], on_monday[: lab.requests]

    def compare(function: str, urls: dict[str, str], requests: Sequence[Request]) -> dict[str, Any]:
        def contender(name: str, source: str) -> Contender:
            return versions[name].answering(function, urls[name], distances=source, log=True)

        answers = contender(first, "database").turn(requests)
        cases = [Case(request, offers) for request, (offers, _) in zip(requests, answers, strict=True)]
        return {source: race({name: contender(name, source) for name in versions}, cases) for source in SOURCES}

    few = riders[: max(2, lab.requests // 5)]
    matched = versions[first].matching(empty[first]).turn(few)
    served = [each for each, (offers, _) in zip(few, matched, strict=True) if offers]
    parts: dict[str, Callable[[], object]] = {
        "a match": partial(compare, "match", empty, riders),
        "every offer": partial(compare, "match", empty, [replace(each, skyline=False) for each in few]),
        "offers for ten dates": partial(compare, "offers", empty, few),
        "a trip's riders": partial(compare, "riders", empty, served),
        "booked, a Monday's match": partial(compare, "match", booked, on_monday),
        "booked, a Tuesday's match": partial(compare, "match", booked, riders),
        "booked, offers for ten dates": partial(compare, "offers", booked, few),
        "the first upkeep": lambda: {
            name: {"seconds": round(version.call("maintain", empty[name]) / 1000, 1)}
            for name, version in versions.items()
        },
    }
    result = {}
    for title, measure in parts.items():
        say(title)
        result[title] = measure()
    return result
