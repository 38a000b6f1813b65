"""Traffic, worked out another way than the product does: by the free driving that has fitted into time so far.

It counts whole numbers, minute by minute, and only ever drives forward.
"""

from bisect import bisect_left
from datetime import UTC, datetime
from itertools import accumulate
from math import inf, lcm
from zoneinfo import ZoneInfo

from sharek.model import WEEKDAYS

_MINUTE_MS = 60_000
_MINUTES = 12 * 24 * 60  # on either side


class Week:
    """`factors` are in hundredths, by weekday and hour. It knows the moments within 12 days of `around_ms`."""

    def __init__(self, factors, zone, around_ms):
        self.factors, self.zone = factors, zone
        common = lcm(100, *(factor for day in factors.values() for factor in day))
        self._unit, self._first = common // 100, around_ms // _MINUTE_MS - _MINUTES
        clocks = (
            datetime.fromtimestamp(60 * (self._first + n), UTC).astimezone(ZoneInfo(zone)) for n in range(2 * _MINUTES)
        )
        self._rates = [common // factors[WEEKDAYS[clock.weekday()]][clock.hour] for clock in clocks]
        self._so_far = [*accumulate((rate * _MINUTE_MS for rate in self._rates), initial=0)]

    @classmethod
    def wild(cls, chance, zone, around_ms):
        """Each hour differs from the last, by factors that make rounding matter."""
        hundredths = chance.choice([(50, 90, 100, 170, 213), (37, 80), (115, 170, 333)])
        return cls({day: chance.choices(hundredths, k=24) for day in WEEKDAYS}, zone, around_ms)

    def store_in(self, service):
        service.traffic.set(
            {day: [each / 100 for each in own] for day, own in self.factors.items()}, time_zone=self.zone
        )

    def arrival(self, leave_ms, free_ms):
        """The first whole millisecond by which the drive is done."""
        if free_ms in (0, inf):
            return leave_ms + free_ms
        minute, into = divmod(int(leave_ms) - self._first * _MINUTE_MS, _MINUTE_MS)
        assert minute >= 0
        needed = self._so_far[minute] + into * self._rates[minute] + int(free_ms) * self._unit
        minute = bisect_left(self._so_far, needed) - 1
        return (self._first + minute) * _MINUTE_MS - (self._so_far[minute] - needed) // self._rates[minute]


def latest(holds, first, last):
    """The last whole number between two for which something holds that stops holding; or else the first."""
    return first + bisect_left(range(first + 1, last + 1), True, key=lambda number: not holds(number))
