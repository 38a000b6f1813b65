"""A ring's empty live runs, in the bytes that `sharek._live_positions` packs them into."""

from datetime import date, timedelta

import numpy as np

from sharek.matching.rings import UNLIMITED, Run

_PACKED = np.dtype(
    [
        *((name, ">i4") for name in ("edge_id", "offset_cm", "goal_edge_id", "goal_offset_cm", "plan_cm")),
        ("spare_detour_cm", ">i8"),  # UNLIMITED if there is no limit
        ("run_id", "V16"),
        ("day", ">i4"),  # from 2000, if it has a trip
        *((name, ">f8") for name in ("lon", "lat", "goal_lon", "goal_lat", "heading")),  # -1 for no heading
    ]
)


class PackedRuns:
    """`columns` has them all, to be measured. Only the few that are near and cheap enough become values."""

    def __init__(self, packed: bytes, names: str, now_ms: int) -> None:
        self.columns, self._names, self._now_ms = np.frombuffer(packed, _PACKED), names.split("\n"), now_ms

    def take(self, numbers: list[int]) -> list[Run]:
        runs, now_ms = [], self._now_ms
        for number, row in zip(numbers, self.columns[numbers].tolist(), strict=True):
            *_, plan_cm, spare_cm, run_id, day, lon, lat, goal_lon, goal_lat, heading = row
            driver_id, trip_id = self._names[number].split("\t")
            day = (date(2000, 1, 1) + timedelta(day)).isoformat() if trip_id else None
            spare_cm, heading = None if spare_cm == UNLIMITED else spare_cm, None if heading < 0 else heading
            ids, ends = (run_id.hex(), driver_id, trip_id or None, day), (lon, lat, goal_lon, goal_lat)
            runs.append(Run(*ids, True, now_ms, now_ms, spare_cm, 0, plan_cm, *ends, heading))
        return runs
