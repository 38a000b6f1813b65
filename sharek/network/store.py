"""Builds a network and swaps it for the one in use, in one transaction."""

import json
import logging
from dataclasses import asdict, replace
from datetime import timedelta

import numpy as np

from sharek.db.database import Transactions
from sharek.db.fleet_lock import lock_fleet
from sharek.db.session import Session
from sharek.errors import ConflictError, InvalidInputError
from sharek.model import NetworkChange, Progress
from sharek.network.encoding import edge_rows, label_rows
from sharek.network.graph import Graph, build_graph
from sharek.network.labels import build_labels
from sharek.network.landmarks import landmark_costs
from sharek.network.refit import refit_fleet
from sharek.network.roads import Roads
from sharek.network.sliver import warnings_about
from sharek.network.swap import Safeguards, swap


def replace_network(
    database: Transactions,
    roads: Roads,
    speed_kmh: float | None,
    progress: Progress,
    *,
    junction_delay: timedelta = timedelta(0),
    is_demo: bool = False,
    safeguards: Safeguards | None = None,
) -> NetworkChange:
    """Matches go on with the old network until the commit. Writes to the fleet wait only at the end."""
    progress(f"Checking {len(roads):,} edges")
    try:
        graph = build_graph(roads, speed_kmh, junction_delay)
    except InvalidInputError as error:  # What the reader warned of is the likely cause.
        raise InvalidInputError(" ".join((str(error), *roads.warnings))) from None
    warnings = warnings_about(roads, graph.roads)
    for warning in warnings:
        logging.getLogger("sharek").warning("%s", warning)
    metrics = (False, True) if graph.times_ms else (False,)
    labels = {timed: build_labels(graph, timed=timed, progress=progress) for timed in metrics}
    marks = np.hstack([landmark_costs(graph, timed=timed) for timed in metrics])

    def store(session: Session) -> NetworkChange:
        session.rows("lock_network")
        progress(f"Storing {len(graph.roads):,} edges")
        session.rows("delete_roads")
        session.copy("copy_edges", edge_rows(graph, marks))
        progress("Storing labels")
        for timed, of_metric in labels.items():
            session.copy("copy_labels", label_rows(graph, of_metric, timed=timed))
        lock_fleet(session, progress)
        if is_demo:
            require_demo_data(session)
        session.rows("defer_drivers")
        session.rows("delete_network")
        session.rows("insert_network", **_summary(graph), mean_hubs=labels[False].mean_hubs, is_demo=is_demo)
        return replace(refit_fleet(session, progress), warnings=warnings)

    database.vacuum("vacuum_network")
    change = swap(database, store, safeguards or Safeguards(max_loss=1))
    progress("Clearing up")
    database.vacuum("vacuum_network")
    return change


def require_demo_data(session: Session) -> None:
    if session.value("has_own_data"):
        raise ConflictError(
            "This database has a network or drivers that the demo did not make, and the demo never replaces "
            "those. Give it an empty database, or set SHAREK_HOME to a new folder for a server of its own."
        )


def _summary(graph: Graph) -> dict[str, object]:
    roads = graph.roads
    return asdict(graph.plane) | {
        "cm_per_m": graph.cm_per_m,
        "slack_cm": graph.slack_cm,
        "fastest_pace": graph.fastest_pace,
        "slowest_pace": graph.slowest_pace,
        "speed_kmh": graph.speed_kmh,
        "junction_delay": graph.junction_delay,
        "source": roads.name.encode(errors="replace").decode(),
        "vertices": graph.vertices,
        "edges": len(roads),
        "one_way_edges": int((roads.forward != roads.backward).sum()),
        "length_km": float(graph.length_cm.sum()) / 1e5,
        "bounds": np.concatenate((roads.points.min(axis=0), roads.points.max(axis=0))).tolist(),
        "dropped": json.dumps(roads.dropped),
        "restrictions": len(roads.restrictions),
        "restrictions_passed_over": roads.restrictions_passed_over,
        "barriers": len(roads.barriers),
        "barriers_passed_over": roads.barriers_passed_over,
        "no_stopping_edges": int(roads.no_stopping.sum()),
        "attribution": roads.attribution,
    }
