"""A car on its way along some legs."""

import math
from collections.abc import Sequence
from uuid import UUID

import numpy as np

from sharek.model import Leg, Point, Report


class Car:
    """With a booking, its legs are the pickup, the ride and the return."""

    def __init__(self, driver_id: str, legs: Sequence[Leg], booking: UUID | None = None) -> None:
        self.driver_id, self.booking = driver_id, booking
        self._points = np.concatenate([np.asarray(leg.line.coords) for leg in legs])
        self._ends_m = np.cumsum([leg.length_m for leg in legs])
        self._steps = np.diff(self._points, axis=0) * (math.cos(math.radians(self._points[0, 1])), 1)
        along = np.append(0, np.cumsum(np.hypot(*self._steps.T)))
        self._along_m = along / (along[-1] or 1) * self._ends_m[-1]
        self._driven_m = -1e-9

    def drive(self, metres: float) -> list[int]:
        """Go on, and return the numbers of the legs that came to their end."""
        before, self._driven_m = self._driven_m, self._driven_m + metres
        return [leg for leg, end_m in enumerate(self._ends_m) if before < end_m <= self._driven_m]

    @property
    def is_there(self) -> bool:
        return bool(self._driven_m >= self._ends_m[-1])

    def report(self) -> Report:
        lon, lat = (float(np.interp(self._driven_m, self._along_m, axis)) for axis in self._points.T)
        step = np.clip(np.searchsorted(self._along_m, self._driven_m) - 1, 0, len(self._steps) - 1)
        return Report(self.driver_id, Point(lon, lat), heading=math.degrees(math.atan2(*self._steps[step])) % 360)
