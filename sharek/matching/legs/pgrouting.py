"""How fans go to sql/functions/roads/05_legs.sql, and their costs come back."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from sharek.db.session import Session, as_json
from sharek.matching.legs import NONE, UNLIMITED, Fan, Ints


def ask_pgrouting(session: Session, query: str, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
    """The legs of all fans are numbered in turn, from 1. The query gives a row for each that it finds."""
    starts = [*accumulate((len(fan.edges) for fan in fans), initial=0)]
    costs = np.full(starts[-1], NONE)
    if sought := [_row(fan, start) for fan, start in zip(fans, starts, strict=False) if (fan.budgets >= 0).any()]:
        for leg, cost in session.rows(query, network_id=network_id, fans=as_json(sought), legs=len(costs)):
            costs[leg - 1] = cost
    return [costs[start:end] for start, end in pairwise(starts)]


def _row(fan: Fan, legs_before: int) -> dict[str, object]:
    return {
        "legs_before": legs_before,
        "is_timed": fan.is_timed,
        "is_leaving": fan.is_leaving,
        "edge_id": fan.centre.edge_id,
        "offset_cm": fan.centre.offset_cm,
        "xy": f"({fan.centre.xy.real},{fan.centre.xy.imag})",
        "edges": fan.edges.tolist(),
        "offsets": fan.offsets_cm.tolist(),
        "budgets": np.maximum(NONE, np.minimum(fan.budgets, UNLIMITED)).tolist(),
    }
