"""The paper's Matching Table: the runs that are still in the running."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from sharek.matching.insertion import Insertion, Ride
from sharek.matching.legs import UNLIMITED
from sharek.matching.rings import Run


class Candidate(NamedTuple):
    """A run that has passed Phases I and II. `return_bound_cm` is the paper's EuclideanReturn, or better.

    With stops, the legs pass them, and the ride is `roundabout_cm` longer than the rider's trip. `is_straight` says
    that the car leaves now and drives straight to the rider, as in the paper: only then does a wait bound a pickup.
    """

    wait_ms: int
    driver_id: str
    pickup_cm: int
    return_cm: int
    return_bound_cm: int
    trip_cm: int
    max_detour_cm: int = UNLIMITED
    roundabout_cm: int = 0
    is_straight: bool = True
    start_ms: int = 0
    pickup_ms: int = 0
    run: Run | None = None
    insertion: Insertion | None = None

    def detour_cm(self, rider_trip_cm: int) -> int:
        """The paper's equation 2. `sharek._detour_cm` is the same in SQL."""
        return max(0, self.pickup_cm + rider_trip_cm + self.roundabout_cm + self.return_cm - self.trip_cm)

    def drop_off_ms(self, ride: Ride) -> int:
        best = self.insertion
        return best.timetable.at_ms[best.drop_off] if best else ride.direct_arrival(self.pickup_ms)

    def accepts(self, detour_cm: int) -> bool:
        return detour_cm <= self.max_detour_cm

    def order(self) -> tuple[int, str, int, str]:
        return self.wait_ms, self.driver_id, self.start_ms, self.run.trip_id if self.run else ""


class MatchingTable:
    """Straight runs are sorted by EuclideanReturn - DriverTrip; the others stand above them all.

    `max_cm` is the paper's MAX, as a length.
    """

    def __init__(self, max_cm: int) -> None:
        self.max_cm = max_cm
        self._rows: list[tuple[bool, int, str]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, driver: Candidate) -> bool:
        place = bisect_left(self._rows, row := _row(driver))
        return place < len(self._rows) and self._rows[place] == row

    def add(self, drivers: Iterable[Candidate]) -> None:
        self._rows.extend(map(_row, drivers))
        self._rows.sort()

    def drop(self, driver: Candidate) -> None:
        del self._rows[bisect_left(self._rows, _row(driver))]

    def drop_from(self, driver: Candidate) -> None:
        """Drop this straight run and all below it."""
        del self._rows[bisect_left(self._rows, _row(driver)) :]


def _row(driver: Candidate) -> tuple[bool, int, str]:
    return driver.is_straight, driver.return_bound_cm - driver.trip_cm, driver.driver_id
