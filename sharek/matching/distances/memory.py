"""Distances from labels in the worker: SQL only snaps and prunes, and gives positions."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sharek.db.session import Row, Session
from sharek.matching.distances.database import DatabaseSource
from sharek.matching.distances.keeper import LabelKeeper
from sharek.matching.distances.label_file import Kind
from sharek.matching.request import milliseconds, request_params
from sharek.matching.rings import UNLIMITED, Direct, Intricate, Opened, Ring, Run, Source, read_plans, read_run
from sharek.model import Request

Position = tuple[int, int]
Ints = NDArray[np.int64]
# An exact distance costs less here than a bound that would rank the runs. So live rings go by radius, and are thinner.
_NEARBY_SHARE, _REACH_GROWTH = 4, 3


class Costs(Protocol):
    """What is needed of `Labels`."""

    def cost(self, timed: bool, a: Position, b: Position) -> int | None: ...

    def costs(
        self, kind: int, rider: Position, edges: ArrayLike, offsets_cm: ArrayLike, budgets: ArrayLike
    ) -> Ints: ...


class MemoryFirst:
    """Opens a `MemorySource` if the labels of the match's own network are mapped, and a `DatabaseSource` if not."""

    def __init__(self, keeper: LabelKeeper) -> None:
        self._keeper = keeper

    def __call__(self, session: Session, request: Request, nearby: int | None, size: int) -> Source:
        source: Source
        if labels := self._keeper.mapped():
            source = MemorySource(labels, session, request, nearby, size)
            if UUID(source.opened.network_id) == labels.network_id:
                return source
        source = DatabaseSource(session, request, nearby, size)
        self._keeper.labels_for(UUID(source.opened.network_id))
        return source


class MemorySource:
    """The first statement knows only a lower bound on the rider's trip, which passes a few runs more."""

    def __init__(self, labels: Costs, session: Session, request: Request, nearby: int | None, size: int) -> None:
        self._labels, self._session = labels, session
        sizes = {"nearby": nearby and max(1, nearby // _NEARBY_SHARE), "nearby_trips": nearby}
        (first,) = session.rows("first_positions", **request_params(request), **sizes)
        about = first.about
        self._origin: Position = tuple(about["origin"])
        self._goal: Position = tuple(about["goal"])
        self._pace, self._is_timed, self._now_ms = about["pace"], about["is_timed"], about["now_ms"]
        self.snap_s: float = about["snap_s"]
        self.opened = opened = self._with_trip(Opened(**about["opened"]), request)

        self.live: Ring | None = None
        self.planned: Ring | None = None
        if opened.trip_cm is not None and opened.trip_cm <= opened.budget_cm and opened.wait_ms >= 0:
            self.live = self._live(first, opened.budget_cm)
            if about["planned"]:
                self.planned = self._planned(about["planned"], opened.budget_cm)
            elif about["first_detour_cm"] is not None:
                self.planned = self.planned_ring(-1, about["first_detour_cm"], size, opened.budget_cm, opened.wait_ms)

    def live_ring(self, after_ms: int, until_ms: int, size: int, max_cm: int) -> Ring:
        until_ms = min(until_ms, (after_ms + 1_000) * _REACH_GROWTH)
        params = {"after_ms": after_ms, "until_ms": until_ms, "max_cm": max_cm}
        return self._live(self._session.row("live_positions", **self.opened.params(), **params), max_cm)

    def planned_ring(self, after_cm: int, until_cm: int, size: int, max_cm: int, wait_ms: int) -> Ring:
        params = {"after_cm": after_cm, "until_cm": until_cm, "size": size, "max_cm": max_cm, "wait_ms": wait_ms}
        return self._planned(self._session.value("planned_positions", **self.opened.params(), **params), max_cm)

    def _with_trip(self, opened: Opened, request: Request) -> Opened:
        """As `sharek._with_trip` does, where a sharing rider's wait already rests on a bound."""
        trip_cm = self._labels.cost(False, self._origin, self._goal)
        if trip_cm is None:
            return opened._replace(trip_cm=None, trip_ms=None)
        trip_ms = self._labels.cost(True, self._origin, self._goal) if self._is_timed else round(trip_cm * self._pace)
        wait_ms = opened.wait_ms
        if request.max_arrival is not None and request.max_delay is None:
            wait_ms = max(-1, min(wait_ms, milliseconds(request.max_arrival) - (trip_ms or 0)))
        return opened._replace(trip_cm=trip_cm, trip_ms=trip_ms, wait_ms=wait_ms)

    def _live(self, row: Row, max_cm: int) -> Ring:
        """From a `sharek._positions`. Only the few runs that are near and cheap enough become values."""
        direct = []
        if row.ids:
            places = row.edges, row.offsets, row.goal_edges, row.goal_offsets
            for n, *legs in self._measure(*places, row.plans_cm, self._now_ms, max_cm):
                direct.append(Direct(_live_run(row, n, self._now_ms), *legs))
        intricate = self._intricate(row.intricate)
        candidates = len(row.ids or ()) + len(intricate)
        return Ring(row.frontier, row.scanned, candidates, row.phase_1_s, row.phase_2_s, direct, intricate)

    def _planned(self, ring: Mapping[str, Any], max_cm: int) -> Ring:
        """From `sharek._planned_positions`."""
        runs = [candidate["run"] for candidate in ring["direct"] or ()]
        direct = []
        if runs:
            fields = ("edge_id", "offset_cm", "goal_edge_id", "goal_offset_cm", "plan_cm", "earliest_ms")
            edges, offsets, goal_edges, goal_offsets, plans, starts = ([r[f] for r in runs] for f in fields)
            measured = self._measure(edges, offsets, goal_edges, goal_offsets, plans, np.array(starts), max_cm)
            direct = [Direct(read_run(runs[n]), *legs) for n, *legs in measured]
        return Ring(**{**ring, "direct": direct, "intricate": self._intricate(ring["intricate"])})

    def _measure(
        self,
        edges: Sequence[int],
        offsets: Sequence[int],
        goal_edges: Sequence[int],
        goal_offsets: Sequence[int],
        plans_cm: Sequence[int],
        earliest_ms: int | Ints,
        max_cm: int,
    ) -> list[tuple[int, int, int, int, int]]:
        """For each run whose legs are within their budgets: its number, and then the numbers of a `Direct`."""
        opened, costs = self.opened, self._labels.costs
        drives_ms = np.minimum(opened.ready_ms + opened.wait_ms - earliest_ms, UNLIMITED // 2)
        allowances = np.array(plans_cm) + (max_cm - 2 * (opened.trip_cm or 0))
        reach_cm = np.minimum(allowances, (drives_ms + 2) / self._pace).astype(np.int64)
        pickups = costs(Kind.LEAVING_CM, self._origin, edges, offsets, reach_cm)
        returns = costs(
            Kind.REACHING_CM, self._goal, goal_edges, goal_offsets, np.where(pickups < 0, -1, allowances - pickups)
        )
        if self._is_timed:
            times = costs(Kind.LEAVING_MS, self._origin, edges, offsets, np.where(returns < 0, -1, drives_ms))
        else:
            times = np.rint(pickups * self._pace).astype(np.int64)
        kept = np.flatnonzero((returns >= 0) & (times >= 0))
        exact = returns[kept].tolist()
        return [*zip(kept.tolist(), times[kept].tolist(), pickups[kept].tolist(), exact, exact, strict=True)]

    def _intricate(self, given: Mapping[str, Any] | None) -> list[Intricate]:
        """From `sharek._plans`, with the legs that `sharek._legs` would add."""
        if not given:
            return []
        points = [point for plan in given["plans"] for point in plan["points"]]
        edges, offsets = np.array([[point[name] for point in points] for name in ("edge_id", "offset_cm")])

        def legs(leaving: int, reaching: int) -> dict[str, list[int | None]]:
            ends = {
                "to_pickup": (leaving, self._origin),
                "from_pickup": (reaching, self._origin),
                "to_drop_off": (leaving, self._goal),
                "from_drop_off": (reaching, self._goal),
            }
            found = {name: self._labels.costs(*end, edges, offsets, UNLIMITED).tolist() for name, end in ends.items()}
            return {name: [None if cost < 0 else cost for cost in costs] for name, costs in found.items()}

        times = legs(Kind.LEAVING_MS, Kind.REACHING_MS) if self._is_timed else None
        return [*read_plans(given["plans"], self._pace, legs(Kind.LEAVING_CM, Kind.REACHING_CM), times)]


def _live_run(row: Row, n: int, now_ms: int) -> Run:
    return Run(
        id=row.run_ids[n],
        driver_id=row.ids[n],
        trip_id=row.trip_ids[n],
        day=row.days[n],
        is_live=True,
        earliest_ms=now_ms,
        latest_ms=now_ms,
        spare_detour_cm=row.spare_detours_cm[n],
        parties=0,
        plan_cm=row.plans_cm[n],
        lon=row.lons[n],
        lat=row.lats[n],
        goal_lon=row.goal_lons[n],
        goal_lat=row.goal_lats[n],
        heading=row.headings[n],
    )
