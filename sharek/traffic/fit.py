"""Learns a factor for each hour of the week from past drives. It knows nothing of SQL or of files."""

import random
from collections import defaultdict
from collections.abc import Sequence
from math import ceil, exp, log
from statistics import fmean, median
from typing import NamedTuple

from sharek import limits
from sharek.traffic.timing import HOURS_A_WEEK, Timing, hour_of_week

FEWEST_DRIVES = 30
_LEANING = 10  # An hour's own drives count for as much as its like hours' once there are this many.
_FOLDS = 5


class Sample(NamedTuple):
    leave_ms: int
    free_ms: int
    took_ms: int

    def predicted_ms(self, timing: Timing) -> int:
        return timing.arrival(self.leave_ms, self.free_ms) - self.leave_ms


class Score(NamedTuple):
    error: float
    on_time: float


def fitted(samples: Sequence[Sample], time_zone: str, on_time: float) -> tuple[list[float], float]:
    """Each hour's usual factor, and the margin within which a share of the drives are `on_time`."""
    logs = defaultdict[int, list[float]](list)  # Of each drive's own factor, by the hour of its middle.
    for sample in samples:
        logs[hour_of_week(sample.leave_ms + sample.took_ms // 2, time_zone)].append(
            log(sample.took_ms / sample.free_ms)
        )
    overall = median(each for own in logs.values() for each in own)
    factors = []
    for hour in range(HOURS_A_WEEK):
        estimate = overall
        for hours in _like_hours(hour):
            if own := [each for other in hours for each in logs[other]]:
                estimate += (median(own) - estimate) * len(own) / (len(own) + _LEANING)
        factors.append(min(max(round(exp(estimate), 2), limits.MIN_FACTOR), limits.MAX_FACTOR))

    timing = Timing(factors, time_zone)
    overruns = sorted(sample.took_ms / sample.predicted_ms(timing) - 1 for sample in samples)
    margin = ceil(100 * overruns[int(on_time * len(overruns))] - 1e-9) / 100
    return factors, min(max(margin, 0), limits.MAX_MARGIN)


def score(samples: Sequence[Sample], timing: Timing, margin: float) -> Score:
    return _score([(sample.predicted_ms(timing), sample.took_ms, margin) for sample in samples])


def held_out_score(samples: Sequence[Sample], time_zone: str, on_time: float) -> Score:
    """Each fifth of the drives is predicted by a fit to the other four."""
    shuffled = random.Random(0).sample(sorted(samples), len(samples))
    trials = []
    for fold in range(_FOLDS):
        others = [sample for number, sample in enumerate(shuffled) if number % _FOLDS != fold]
        factors, margin = fitted(others, time_zone, on_time)
        timing = Timing(factors, time_zone)
        trials += [(sample.predicted_ms(timing), sample.took_ms, margin) for sample in shuffled[fold::_FOLDS]]
    return _score(trials)


def _like_hours(hour: int) -> list[list[int]]:
    """Ever more like it: the three hours about it on like days, its own hour on those, and itself.

    Monday to Friday are alike, and so are Saturday and Sunday.
    """
    same = [24 * day + hour % 24 for day in (range(5) if hour < 5 * 24 else range(5, 7))]
    return [[(other + step) % HOURS_A_WEEK for other in same for step in (-1, 0, 1)], same, [hour]]


def _score(trials: Sequence[tuple[int, int, float]]) -> Score:
    return Score(
        error=median(abs(predicted / took - 1) for predicted, took, _ in trials),
        on_time=fmean(took <= (1 + margin) * predicted for predicted, took, margin in trials),
    )
