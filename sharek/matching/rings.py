"""Rings: the runs that pass Phases I and II, as sql/functions/matching/05_rings.sql packs them."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np
from numpy.typing import NDArray

from sharek.db.session import Row
from sharek.matching.legs import Position
from sharek.model import Point

Records: TypeAlias = NDArray[np.void]
Marks: TypeAlias = NDArray[np.int32]  # A row for each landmark, since numpy is quickest along long rows.

# PostgreSQL's types as numpy reads them. Each field of a record comes after 8 bytes that give its type and its size.
_Bool = Annotated[bool, "?", 8]
_Int4 = Annotated[int, ">i4", 8]
_Int8 = Annotated[int, ">i8", 8]
_Float8 = Annotated[float, ">f8", 8]
_Point = Annotated[complex, ">c16", 8]
_Uuid = Annotated[bytes, "V16", 8]
# An array has a header of 20 bytes more, and each item its size before it. `marks_of` drops those.
_Marks = Annotated[bytes, "V128", 28]


class Limits(NamedTuple):
    wait_ms: int
    detour_cm: int


class PackedStop(NamedTuple):
    """A row of `sharek._stop`, of the ring's run with this `number`. A time of 0 is none."""

    number: _Int8
    place: _Int4
    booking_id: _Uuid
    seats: _Int4
    ready_ms: _Int8
    due_ms: _Int8
    is_by_deadline: _Bool
    onward_cm: _Int4
    onward_ms: _Int8
    edge_id: _Int4
    offset_cm: _Int4
    xy: _Point
    marks: _Marks
    lon_lat: _Point

    @property
    def position(self) -> Position:
        return Position(self.edge_id, self.offset_cm, self.xy)


class Busy(NamedTuple):
    """When a rider of the ring's run with this `number` is booked on another; or with a nil id, its driver."""

    number: _Int4
    booking_id: _Uuid
    from_ms: _Int8
    until_ms: _Int8


class Run(NamedTuple):
    """A `sharek._run`. `day` counts from 2000, if it has a trip; without them, `due_ms` is 0 and `heading` negative."""

    id: _Uuid
    day: _Int4
    earliest_ms: _Int8
    latest_ms: _Int8
    due_ms: _Int8
    seats: _Int4
    parties: _Int4
    max_detour_cm: _Int4
    detour_cm: _Int8
    plan_cm: _Int4
    rest_cm: _Int4
    edge_id: _Int4
    offset_cm: _Int4
    xy: _Point
    marks: _Marks
    goal_edge_id: _Int4
    goal_offset_cm: _Int4
    goal_xy: _Point
    goal_marks: _Marks
    lon_lat: _Point
    goal_lon_lat: _Point
    heading: _Float8
    driver_id: str
    trip_id: str
    stops: Sequence[PackedStop]
    busy: Sequence[Busy]

    @property
    def start(self) -> Position:
        return Position(self.edge_id, self.offset_cm, self.xy)

    @property
    def goal(self) -> Position:
        return Position(self.goal_edge_id, self.goal_offset_cm, self.goal_xy)

    @property
    def spare_detour_cm(self) -> int:
        """What bookings have left of the longest detour."""
        return self.max_detour_cm - self.detour_cm


def _layout(record: type) -> np.dtype[np.void]:
    """Of what `record_send` makes of the packed fields. It begins with 4 bytes that count them."""
    fields: Any = {}
    size = 4
    for name, hint in get_type_hints(record, include_extras=True).items():
        if hasattr(hint, "__metadata__"):
            kind, header = hint.__metadata__
            fields[name] = kind, size + header
            size += header + np.dtype(kind).itemsize
    layout: np.dtype[np.void] = np.dtype(fields)
    return layout


_RUN, _STOP, _BUSY = map(_layout, (Run, PackedStop, Busy))


def marks_of(column: Records) -> Marks:
    return column[:, None].view(">i4")[:, 1::2].T.astype(np.int32, order="C")


def point(lon_lat: complex) -> Point:
    return Point(lon_lat.real, lon_lat.imag)


class Ring:
    """It holds every live run, or every planned one, that makes an offer within its `limits`, and some that do not.

    All that an offer says of a run comes with its position, so the two belong together at any isolation level.
    """

    def __init__(self, row: Row) -> None:
        self.is_live: bool = row.is_live
        self.limits = Limits(row.wait_ms, row.detour_cm)
        self.scan_s: float = row.scan_s
        self.runs: Records = np.frombuffer(row.runs or b"", _RUN)
        self.stops: Records = np.frombuffer(row.stops or b"", _STOP)
        self.busy: Records = np.frombuffer(row.busy or b"", _BUSY)
        self._names: list[str] = (row.names or "").split("\n")
        self.is_plain: NDArray[np.bool_] = self.runs["parties"] == 0  # No stops, and its driver no other booking
        self.is_plain[self.busy["number"]] = False

    @property
    def work_a_run(self) -> float:
        """How many times as many legs its runs need as if they had no stops."""
        return 1 + 2 * len(self.stops) / len(self.runs)

    def run(self, number: int) -> Run:
        """Values cost more than columns, so only runs that get far become one."""
        stops = [*map(PackedStop._make, _of_run(self.stops, number))] if len(self.stops) else ()
        busy = [*map(Busy._make, _of_run(self.busy, number))] if len(self.busy) else ()
        return Run._make((*self.runs.item(number), *self._names[number].split("\t"), stops, busy))


def _of_run(records: Records, number: int) -> Any:
    return records.compress(records["number"] == number).tolist()
