"""The paper's Matching Table: the drivers who are still in the running."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple


class Candidate(NamedTuple):
    """A driver who has passed Phases I and II. `return_bound_cm` is the paper's EuclideanReturn, or better."""

    wait_ms: int
    id: str
    pickup_cm: int
    return_cm: int
    return_bound_cm: int
    trip_cm: int
    max_detour_cm: int | None = None
    lon: float = 0
    lat: float = 0
    goal_lon: float = 0
    goal_lat: float = 0
    heading: float | None = None


class MatchingTable:
    """Sorted by EuclideanReturn - DriverTrip. `max_cm` is the paper's MAX, as a length."""

    def __init__(self, max_cm: int) -> None:
        self.max_cm = max_cm
        self._rows: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, driver: Candidate) -> bool:
        place = bisect_left(self._rows, _row(driver))
        return place < len(self._rows) and self._rows[place][1] == driver.id

    def add(self, drivers: Iterable[Candidate]) -> None:
        self._rows.extend(map(_row, drivers))
        self._rows.sort()

    def drop(self, driver: Candidate) -> None:
        del self._rows[bisect_left(self._rows, _row(driver))]

    def drop_from(self, driver: Candidate) -> None:
        """Drop this driver and all below it."""
        del self._rows[bisect_left(self._rows, _row(driver)) :]


def _row(driver: Candidate) -> tuple[int, str]:
    return driver.return_bound_cm - driver.trip_cm, driver.id
