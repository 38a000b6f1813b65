"""A staff that commutes to two workplaces: many trips share one end and one hour, which scattered trips never do."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from benchmarks.lab import SOURCES, say
from benchmarks.planned import WEEKDAYS
from benchmarks.release import Version, arguments_of, commit_of
from benchmarks.rosters import RUSH_HOURS, STOP_TIME, ZONE, roster_of
from benchmarks.timing import Contender, race
from benchmarks.workload import Case, City
from sharek import Point, Request, ShiftPlan, migrate

_DAY, _HOUR = timedelta(days=1), timedelta(hours=1)
_PRICE = Decimal(8)


class Staff(NamedTuple):
    """Those with a car as the arguments of their weekly trips, and the others as their requests for a Tuesday."""

    trips: list[dict[str, Any]]
    riders: list[Request]


def _staff(roster: Iterable[ShiftPlan]) -> Staff:
    staff = Staff([], [])
    for shift in roster:
        home, work = Point(*shift.home), Point(*shift.work)  # type: ignore[misc]
        tags: Any = {"tags": tuple(shift.tags), "requires": tuple(shift.requires)}
        if shift.role == "rider":
            limits: Any = {"max_wait": shift.max_wait, "max_delay": shift.max_delay, "max_price": _PRICE}
            terms = tags | limits | {"rider_id": shift.person_id, "arrive_by": shift.arrive_by}
            staff.riders.append(Request(origin=home, destination=work, **terms))
        else:
            arrive_by, car = shift.arrive_by - _DAY, {"seats": shift.seats, "max_detour_m": shift.max_detour_m}
            times = {"depart_at": arrive_by - _HOUR, "arrive_by": arrive_by, "weekdays": WEEKDAYS}
            ends = {"origin": tuple(home), "destination": tuple(work)}
            staff.trips.append({"trip_id": shift.person_id, **ends, **car, **times, **tags})
    return staff


def _databases(city: City, staff: Staff) -> tuple[str, str]:
    """With nothing booked, and with a series for every other rider. The release makes them, if there is one."""
    lab, name = city.lab, f"{city.name}-workplace-{commit_of(city.lab.release) if city.lab.release else 'today'}"

    def fill(url: str) -> None:
        version = Version(lab, lab.release)
        version.call("import_network", url, city.files, city.speed_kmh)
        version.call("slow_down", url, RUSH_HOURS, ZONE.key, STOP_TIME)
        weekly = [{**arguments_of(each), "request_id": each.rider_id, "weekdays": WEEKDAYS} for each in _on(staff, -1)]
        version.call("plan_and_post", url, staff.trips, weekly)

    def book(url: str) -> None:
        Version(lab, lab.release).call("book_series", url, [each.rider_id for each in staff.riders[1::2]])

    empty = lab.kept(name, fill, own=not lab.release)
    return empty, lab.kept(f"{name}-booked", book, lambda: empty, own=not lab.release)


def _on(staff: Staff, days_later: int) -> list[Request]:
    return [replace(each, arrive_by=each.arrive_by and each.arrive_by + days_later * _DAY) for each in staff.riders]


def prepare_workplace(city: City) -> None:
    _databases(city, _staff(roster_of(city)))


def workplace(city: City) -> dict[str, Any]:
    """Matches are logged. Every answer must be that of the release, or else that of `database`."""
    lab, staff = city.lab, _staff(roster_of(city))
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
