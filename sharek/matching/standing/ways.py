"""Legs between any two positions, measured in as few fans as is easy."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import chain
from typing import TypeAlias

import numpy as np

from sharek.matching.legs import NONE, UNLIMITED, Fan, Measure, Position
from sharek.matching.plan import NO_WAY, Way

Ends: TypeAlias = tuple[Position, Position]


def ways_of(measure: Measure, budgets_cm: Mapping[Ends, int], pace: float | None) -> dict[Ends, Way]:
    """Without a `pace`, each road has its own speed. A leg goes into the fan of whichever of its ends has more legs."""
    count = Counter(chain.from_iterable(budgets_cm))
    groups: defaultdict[tuple[Position, bool], list[Ends]] = defaultdict(list)
    for leg in budgets_cm:
        start, end = leg
        groups[(start, True) if count[start] >= count[end] else (end, False)].append(leg)
    fans = []
    for (centre, is_leaving), legs in groups.items():
        edges, offsets_cm, budgets = np.array([(*leg[is_leaving][:2], budgets_cm[leg]) for leg in legs], np.int64).T
        fans.append(Fan(centre, is_leaving, False, edges, offsets_cm, budgets))
    timed = [fan._replace(is_timed=True, budgets=np.full_like(fan.budgets, UNLIMITED)) for fan in fans if pace is None]
    costs = [cost for each in measure(fans + timed) for cost in each.tolist()]
    lengths = costs[: len(budgets_cm)]
    times = costs[len(budgets_cm) :] if pace is None else [round(cm * pace) for cm in lengths]
    return {
        leg: NO_WAY if NONE in (cm, ms) else Way(cm, ms)
        for leg, cm, ms in zip(chain.from_iterable(groups.values()), lengths, times, strict=True)
    }
