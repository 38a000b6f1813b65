"""The road network, and its replacement."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

DEFAULT_JUNCTION_DELAY = timedelta(seconds=3)


@dataclass(frozen=True, slots=True, kw_only=True)
class Network:
    """The road network in use. `speed_kmh` is None where each road has its own speed.

    `bounds` are west, south, east and north. `restrictions` and `barriers` count the turn restrictions and the
    barriers that routes obey. `attribution` is the credit that a map of these roads must show. With a `junction_delay`
    above 0, times include that for each junction, and a delay for each traffic signal.
    """

    source: str
    imported_at: datetime
    vertices: int
    edges: int
    one_way_edges: int
    length_km: float
    speed_kmh: float | None
    mean_hubs: float
    bounds: tuple[float, float, float, float]
    dropped: dict[str, int]
    restrictions: int
    restrictions_passed_over: int
    barriers: int
    barriers_passed_over: int
    no_stopping_edges: int
    attribution: str | None
    junction_delay: timedelta


@dataclass(frozen=True, kw_only=True)
class TableColumns:
    """The columns of an edge table to adopt. Those left out are recognised by their usual names.

    A negative or NULL cost closes its direction. Speeds are in km/h. `oneway` has values like yes, no and -1.
    `no_stopping` is true where no rider may get in or out, and is read only if it is named here.
    """

    id: str | None = None
    source: str | None = None
    target: str | None = None
    geometry: str | None = None
    cost: str | None = None
    reverse_cost: str | None = None
    speed: str | None = None
    reverse_speed: str | None = None
    oneway: str | None = None
    no_stopping: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class NetworkChange:
    """A new network. By id, why drivers who do not fit it were unregistered, and why trips are not offered.

    `late_bookings` stay, but are newly expected to miss a promise. Unfit requests and shifts are kept, as trips are.
    """

    network: Network
    removed_drivers: dict[str, str]
    cancelled_bookings: tuple[UUID, ...]
    unfit_trips: dict[str, str]
    warnings: tuple[str, ...]
    late_bookings: tuple[UUID, ...]
    unfit_requests: dict[str, str]
    unfit_shifts: dict[str, str]
