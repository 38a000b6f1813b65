"""How fans go to sql/functions/roads/05_legs.sql, and their costs come back."""

from collections.abc import Sequence

import numpy as np

from sharek.db.session import Session, as_json
from sharek.matching.legs import NONE, UNLIMITED, Fan, Ints

_Place = tuple[int, int]


def ask_pgrouting(session: Session, query: str, network_id: str, fans: Sequence[Fan]) -> list[Ints]:
    """Many drivers may go to one place, so a fan seeks each place once, within the widest of its budgets.

    The places of all fans are numbered in turn, from 1. The query gives a row for each that it finds.
    """
    rows, numbers, count = [], [], 0
    for fan in fans:
        places, widest = [*zip(fan.edges.tolist(), fan.offsets_cm.tolist(), strict=True)], dict[_Place, int]()
        for place, budget in zip(places, np.minimum(fan.budgets, UNLIMITED).tolist(), strict=True):
            if budget > widest.get(place, NONE):
                widest[place] = budget
        if widest:
            rows.append(_row(fan, widest, count))
        number_of = {place: number for number, place in enumerate(widest, count + 1)}
        numbers.append([number_of.get(place, 0) for place in places])
        count += len(widest)
    costs = np.full(count + 1, NONE)
    for number, cost in session.rows(query, network_id=network_id, fans=as_json(rows), legs=count) if rows else ():
        costs[number] = cost
    found = map(costs.take, numbers)
    return [np.where(own <= fan.budgets, own, NONE) for fan, own in zip(fans, found, strict=True)]


def _row(fan: Fan, budgets: dict[_Place, int], legs_before: int) -> dict[str, object]:
    edges, offsets_cm = zip(*budgets, strict=True)
    return {
        "legs_before": legs_before,
        "is_timed": fan.is_timed,
        "is_leaving": fan.is_leaving,
        "edge_id": fan.centre.edge_id,
        "offset_cm": fan.centre.offset_cm,
        "xy": f"({fan.centre.xy.real},{fan.centre.xy.imag})",
        "edges": edges,
        "offsets": offsets_cm,
        "budgets": [*budgets.values()],
    }
