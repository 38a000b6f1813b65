"""Distances from labels in the worker: SQL only snaps and prunes, and gives positions."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sharek.db.session import Session
from sharek.matching.distances.database import DatabaseSource
from sharek.matching.distances.keeper import LabelKeeper
from sharek.matching.distances.label_file import Kind
from sharek.matching.distances.packed import PackedRuns
from sharek.matching.request import milliseconds, request_params
from sharek.matching.rings import UNLIMITED, Direct, Intricate, Opened, Ring, Source, read_plans, read_run
from sharek.model import Request

Position = tuple[int, int]
Ints = NDArray[np.int64]
# An exact distance costs less here than a bound that would rank the runs. So live rings go by radius, and start thin.
_NEARBY_SHARE = 4
_MEASURED = ("edge_id", "offset_cm", "goal_edge_id", "goal_offset_cm", "plan_cm", "earliest_ms")


class Costs(Protocol):
    """What is needed of `Labels`."""

    def cost(self, timed: bool, a: Position, b: Position) -> int | None: ...

    def costs(
        self, kind: int, rider: Position, edges: ArrayLike, offsets_cm: ArrayLike, budgets: ArrayLike
    ) -> Ints: ...


class _OtherNetworkError(Exception):
    """The match's snapshot has another network than the labels are of."""


class MemoryFirst:
    """Opens a `MemorySource` if the labels of the match's own network are mapped, and a `DatabaseSource` if not."""

    def __init__(self, keeper: LabelKeeper) -> None:
        self._keeper = keeper

    def __call__(self, session: Session, request: Request, nearby: int | None, size: int) -> Source:
        if labels := self._keeper.mapped():
            with suppress(_OtherNetworkError):
                return MemorySource(labels, session, request, nearby, size, labels.network_id)
        source = DatabaseSource(session, request, nearby, size)
        self._keeper.labels_for(UUID(source.opened.network_id))
        return source


class MemorySource:
    """The first statement knows only a lower bound on the rider's trip, which passes a few runs more."""

    def __init__(
        self,
        labels: Costs,
        session: Session,
        request: Request,
        nearby: int | None,
        size: int,
        network_id: UUID | None = None,
    ) -> None:
        self._labels, self._session = labels, session
        sizes = {"nearby": nearby and max(1, nearby // _NEARBY_SHARE), "nearby_trips": nearby, "size": size}
        first = session.call("first_positions", **request_params(request), **sizes)
        about = first.about
        if network_id and UUID(about["opened"]["network_id"]) != network_id:
            raise _OtherNetworkError
        self._origin: Position = tuple(about["origin"])
        self._goal: Position = tuple(about["goal"])
        self._pace, self._is_timed, self._now_ms = about["pace"], about["is_timed"], about["now_ms"]
        self.snap_s: float = about["snap_s"]
        self.opened = opened = self._with_trip(Opened(**about["opened"]), request)

        self.live: Ring | None = None
        self.planned: Ring | None = None
        if opened.trip_cm is not None and opened.trip_cm <= opened.budget_cm and opened.wait_ms >= 0:
            self.live = self._live(about["live"], first.packed, first.names, opened.budget_cm)
            if about["planned"]:
                self.planned = self._measured(about["planned"], opened.budget_cm)
            elif about["first_detour_cm"] is not None:
                self.planned = self.planned_ring(-1, about["first_detour_cm"], size, opened.budget_cm, opened.wait_ms)

    def live_ring(self, after_ms: int, until_ms: int, size: int, max_cm: int) -> Ring:
        params = {"after_ms": after_ms, "until_ms": until_ms, "size": size, "max_cm": max_cm}
        row = self._session.call("live_positions", **self.opened.params(), **params)
        return self._live(row.ring, row.packed, row.names, max_cm)

    def planned_ring(self, after_cm: int, until_cm: int, size: int, max_cm: int, wait_ms: int) -> Ring:
        params = {"after_cm": after_cm, "until_cm": until_cm, "size": size, "max_cm": max_cm, "wait_ms": wait_ms}
        return self._measured(self._session.call("planned_positions", **self.opened.params(), **params).ring, max_cm)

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

    def _live(self, ring: Mapping[str, Any], packed: bytes | None, names: str, max_cm: int) -> Ring:
        """From `sharek._live_positions`."""
        others = self._measured(ring, max_cm)
        if not packed:
            return others
        runs = PackedRuns(packed, names, self._now_ms)
        kept, *legs = self._measure(runs.columns, self._now_ms, max_cm)
        direct = [*map(Direct, runs.take(kept), *legs)]
        return others._replace(direct=direct, candidates=others.candidates + len(runs.columns))

    def _measured(self, ring: Mapping[str, Any], max_cm: int) -> Ring:
        """From `sharek._unmeasured`."""
        direct = []
        if runs := [candidate["run"] for candidate in ring["direct"] or ()]:
            columns = {name: np.array([run[name] for run in runs]) for name in _MEASURED}
            kept, *legs = self._measure(columns, columns["earliest_ms"], max_cm)
            direct = [*map(Direct, (read_run(runs[number]) for number in kept), *legs)]
        return Ring(**{**ring, "direct": direct, "intricate": self._intricate(ring["intricate"])})

    def _measure(self, runs: Mapping[str, Ints] | NDArray[np.void], earliest_ms: Any, max_cm: int) -> list[list[int]]:
        """The numbers of the runs whose legs are all within their budgets, and then the columns of their `Direct`."""
        opened, costs = self.opened, self._labels.costs
        starts, goals = (runs["edge_id"], runs["offset_cm"]), (runs["goal_edge_id"], runs["goal_offset_cm"])
        drives_ms = opened.ready_ms + opened.wait_ms - earliest_ms
        allowances = runs["plan_cm"].astype(np.int64) + (max_cm - 2 * (opened.trip_cm or 0))
        pickups = costs(Kind.LEAVING_CM, self._origin, *starts, np.minimum(allowances, (drives_ms + 2) // self._pace))
        returns = costs(Kind.REACHING_CM, self._goal, *goals, np.where(pickups < 0, -1, allowances - pickups))
        if self._is_timed:
            times = costs(Kind.LEAVING_MS, self._origin, *starts, np.where(returns < 0, -1, drives_ms))
            (kept,) = (times >= 0).nonzero()
            times_ms = times[kept].tolist()
        else:
            (kept,) = (returns >= 0).nonzero()
            times_ms = [round(cm * self._pace) for cm in pickups[kept].tolist()]
        returns_cm = returns[kept].tolist()  # They are their own bounds.
        return [kept.tolist(), times_ms, pickups[kept].tolist(), returns_cm, returns_cm]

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
