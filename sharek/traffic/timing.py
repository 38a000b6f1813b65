"""From free driving to the clock. sql/functions/roads/06_timing.sql is the same in SQL.

Moments are whole milliseconds since 1970. A drive's time is rounded up in either direction, so a car that leaves by
`departure(t, drive)` arrives by `t`, and one that leaves later does not.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from math import ceil
from typing import NamedTuple
from zoneinfo import ZoneInfo

MILLISECOND = timedelta(milliseconds=1)
HOURS_A_WEEK = 168

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Every zone's hours begin, and its clocks change, on a quarter of an hour in UTC. So a quarter has one factor.
QUARTER_MS = 900_000
# A longer drive stands for no way at all, and leads to moments that no calendar has.
_LONGEST_DRIVE_MS, _LAST_MS = 2**30, 2**47


def milliseconds(span: timedelta) -> int:
    """Rounded down, since waits are whole milliseconds and limits are inclusive."""
    return span // MILLISECOND


def moment(ms: int) -> datetime:
    return _EPOCH + ms * MILLISECOND


def ms_of(at: datetime) -> int:
    return milliseconds(at - _EPOCH)


def hour_of_week(at_ms: int, time_zone: str) -> int:
    """From 0, which begins on Monday at 00:00."""
    return _hour_of_quarter(at_ms // QUARTER_MS, time_zone)


@lru_cache(4096)
def _hour_of_quarter(quarter: int, time_zone: str) -> int:
    local = moment(quarter * QUARTER_MS).astimezone(ZoneInfo(time_zone))
    return 24 * local.weekday() + local.hour


class Timing(NamedTuple):
    """A `sharek._timing`, which says what each field means."""

    factors: Sequence[float] | None = None
    time_zone: str = ""
    fastest: float = 1
    slowest: float = 1
    stop_ms: int = 0
    leeway_ms: int = 0

    def arrival(self, leave_ms: int, free_ms: int) -> int:
        return self._through_traffic(leave_ms, free_ms, 1) if self.factors else leave_ms + free_ms

    def departure(self, arrive_ms: int, free_ms: int) -> int:
        return self._through_traffic(arrive_ms, free_ms, -1) if self.factors else arrive_ms - free_ms

    def sooner(self, due_ms: int, free_ms: int, margin: float) -> int:
        """A deadline, less the margin's share of the drive that arrives at it."""
        return due_ms - round(margin * (due_ms - self.departure(due_ms, free_ms))) if margin else due_ms

    def hold_ms(self, leg_ms: int) -> int:
        """How long a rider's stop holds the car before a leg. Stops at one place share a hold."""
        return self.stop_ms if leg_ms else 0

    def after_stop(self, at_ms: int, leg_ms: int) -> int:
        """From a rider's stop: the hold, and then the leg."""
        return self.arrival(at_ms + self.hold_ms(leg_ms), leg_ms)

    def latest_stop(self, arrive_ms: int, leg_ms: int) -> int:
        """The latest time of a rider's stop from which the next leg ends by a moment."""
        return self.departure(arrive_ms, leg_ms) - self.hold_ms(leg_ms)

    def leeway(self, has_deadline: bool) -> int:
        """Traffic and deadlines put runs exactly on their limits. There, what is within this counts as on the limit."""
        return self.leeway_ms if has_deadline or self.factors else 0

    def extremes(self, from_ms: int, until_ms: int) -> tuple[float, float]:
        """No factor between two moments is below the first of these, or above the second."""
        if not self.factors or not 0 <= until_ms - from_ms < HOURS_A_WEEK * QUARTER_MS:
            return self.fastest, self.slowest
        factors = self.factors_between(from_ms, until_ms)
        return min(factors), max(factors)

    def factors_between(self, from_ms: int, until_ms: int) -> tuple[float, ...]:
        """One for each quarter of an hour."""
        if not self.factors:
            return ()
        quarters = range(from_ms // QUARTER_MS, until_ms // QUARTER_MS + 1)
        return tuple(self.factors[_hour_of_quarter(quarter, self.time_zone)] for quarter in quarters)

    def _through_traffic(self, at_ms: int, free_ms: float, direction: int) -> int:
        """The other end of a drive that starts at a moment if `direction` is 1, or that ends at it if that is -1."""
        while self.factors and 0 < free_ms < _LONGEST_DRIVE_MS and 0 <= at_ms < _LAST_MS:
            quarter, past_ms = divmod(at_ms if direction > 0 else at_ms - 1, QUARTER_MS)
            span_ms = QUARTER_MS - past_ms if direction > 0 else past_ms + 1
            factor = self.factors[_hour_of_quarter(quarter, self.time_zone)]
            if free_ms * factor <= span_ms:
                return at_ms + direction * ceil(free_ms * factor - 1e-6)  # A float's own error is not rounded up.
            at_ms, free_ms = at_ms + direction * span_ms, free_ms - span_ms / factor
        return at_ms + direction * int(free_ms)
