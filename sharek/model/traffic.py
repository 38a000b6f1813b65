"""Time on the road."""

from dataclasses import dataclass
from datetime import datetime, timedelta


@dataclass(frozen=True, slots=True, kw_only=True)
class Drive:
    """The shortest length between two points, and the fastest time in the traffic of the moment."""

    length_m: float
    duration: timedelta
    arrive_at: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class Traffic:
    """How many seconds a second of free driving takes: `factors["mon"][8]` does on Mondays from 08:00 to 09:00.

    With no traffic stored, every factor is 1 and there is no `time_zone`.
    """

    time_zone: str | None
    factors: dict[str, tuple[float, ...]]


@dataclass(frozen=True, slots=True, kw_only=True)
class TrafficFit:
    """The traffic that was learnt from so many `drives`. `passed_over` has a line for each other one, by its kind.

    An error is the median of the predicted times' errors, as a share of the real times. `on_time` is the share of
    drives that took no longer than predicted, with the margin. `before` is by the traffic and the margin until now.
    `after` predicts each drive by a fit that left it out. `margin` is the one that was stored.
    """

    traffic: Traffic
    drives: int
    passed_over: dict[str, tuple[str, ...]]
    error_before: float
    error_after: float
    on_time_before: float
    on_time_after: float
    margin: float
