"""What a change to the rota did to the booked seating."""

from dataclasses import dataclass
from datetime import datetime

from sharek.model.batches import BatchResult
from sharek.model.seatings import Direction, SeatedCar, Unserved
from sharek.model.shifts import Shift


@dataclass(frozen=True, slots=True, kw_only=True)
class Move:
    """Somebody goes one `way` with another driver than before, and gets in `at` that moment.

    Without an `old_driver_id`, they had no ride. `time_zone` is the driver's.
    """

    person_id: str
    shift_id: str
    way: Direction
    old_driver_id: str | None
    driver_id: str
    at: datetime
    time_zone: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Mending:
    """Who has `moved` to another car, who is `now_driving`, and who is newly `unserved`, or `stranded` at work.

    `shift` is the one that was changed or cancelled, if the call was about one. `cars` are those that are new or have
    changed, as they now are. For those that have `left`, the change came too late.
    """

    shift: Shift | None = None
    moved: tuple[Move, ...] = ()
    now_driving: tuple[Move, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    stranded: tuple[Unserved, ...] = ()
    cars: tuple[SeatedCar, ...] = ()
    left: tuple[SeatedCar, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftBatch(BatchResult):
    """`written` counts shifts. Those that were not `added` or `changed` were stored already, just so."""

    added: int
    changed: int
    cancelled: tuple[str, ...]
    mending: Mending
