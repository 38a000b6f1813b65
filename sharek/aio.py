"""`AsyncSharek`: the same service for asyncio. Each call runs `Sharek`'s own code in a worker thread."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from datetime import date, timedelta
from functools import partial, wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, Self, TypeVar, Unpack

from sharek.db.bridge import BRIDGED, call_within
from sharek.db.callers import AsyncJoinable, check_joinable
from sharek.db.pools import Connectable
from sharek.errors import SetupError
from sharek.fleet.bookings import Bookings
from sharek.fleet.drivers import Drivers
from sharek.fleet.events import Events, pauses
from sharek.fleet.retention import Log
from sharek.fleet.standing.requests import StandingRequests
from sharek.fleet.trips import Trips
from sharek.forks import in_each_child
from sharek.model import Event, Progress, Seating
from sharek.network.networks import Networks
from sharek.progress import quietly, stopping_afterwards
from sharek.service import Options, Sharek
from sharek.settings import StoredSettings
from sharek.shifts.shifts import Shifts
from sharek.traffic.stored import StoredTraffic

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")
# More threads than connections, so that a call waits for the pool, whose wait has a limit.
_SPARE_THREADS = 100


class _Threads:
    def __init__(self, size: int) -> None:
        self._size = size
        self._start_afresh()
        in_each_child(self, _Threads._start_afresh)  # The executor would count on its parent's idle threads.

    async def run(self, work: Callable[[], _Result]) -> _Result:
        try:
            running = self._executor.submit(work)
        except RuntimeError:
            raise SetupError("This AsyncSharek has been closed.") from None
        return await asyncio.wrap_future(running)

    async def close(self) -> None:
        await asyncio.to_thread(self._executor.shutdown)

    def _start_afresh(self) -> None:
        self._executor = ThreadPoolExecutor(self._size, "sharek")


class _Runner(NamedTuple):
    """Where calls run: in threads, and inside the transaction of `caller` if there is one."""

    threads: _Threads
    caller: "AsyncJoinable | None" = None


class _Threaded:
    def __init__(self, target: Any, runner: _Runner) -> None:
        self._target, self._runner = target, runner

    async def _run(self, work: Callable[[], _Result]) -> _Result:
        if self._runner.caller is None:
            return await self._runner.threads.run(work)
        return await call_within(self._runner.caller, self._runner.threads.run, work)


def _threaded(
    method: Callable[Concatenate[Any, _Params], _Result],
) -> Callable[Concatenate[Any, _Params], Coroutine[Any, Any, _Result]]:
    @wraps(method)
    async def call(self: _Threaded, /, *args: _Params.args, **kwargs: _Params.kwargs) -> _Result:
        return await self._run(partial(method, self._target, *args, **kwargs))

    return call


class AsyncDrivers(_Threaded):
    register = _threaded(Drivers.register)
    register_many = _threaded(Drivers.register_many)
    import_file = _threaded(Drivers.import_file)
    move = _threaded(Drivers.move)
    move_many = _threaded(Drivers.move_many)
    unregister = _threaded(Drivers.unregister)
    get = _threaded(Drivers.get)
    list = _threaded(Drivers.list)
    itinerary = _threaded(Drivers.itinerary)
    clear_silent = _threaded(Drivers.clear_silent)


class AsyncTrips(_Threaded):
    plan = _threaded(Trips.plan)
    change = _threaded(Trips.change)
    plan_many = _threaded(Trips.plan_many)
    import_file = _threaded(Trips.import_file)
    get = _threaded(Trips.get)
    list = _threaded(Trips.list)
    cancel = _threaded(Trips.cancel)
    start = _threaded(Trips.start)
    itinerary = _threaded(Trips.itinerary)
    riders = _threaded(Trips.riders)


class AsyncStandingRequests(_Threaded):
    post = _threaded(StandingRequests.post)
    change = _threaded(StandingRequests.change)
    post_many = _threaded(StandingRequests.post_many)
    import_file = _threaded(StandingRequests.import_file)
    get = _threaded(StandingRequests.get)
    list = _threaded(StandingRequests.list)
    cancel = _threaded(StandingRequests.cancel)
    offers = _threaded(StandingRequests.offers)
    book = _threaded(StandingRequests.book)


class AsyncShifts(_Threaded):
    post = _threaded(Shifts.post)
    post_many = _threaded(Shifts.post_many)
    import_file = _threaded(Shifts.import_file)
    get = _threaded(Shifts.get)
    change = _threaded(Shifts.change)
    cancel = _threaded(Shifts.cancel)
    book = _threaded(Shifts.book)
    seating = _threaded(Shifts.seating)
    sheets = _threaded(Shifts.sheets)
    list = _threaded(Shifts.list)
    _seat = _threaded(Shifts.seat)

    async def seat(
        self,
        *,
        since: date | None = None,
        until: date | None = None,
        time_limit: timedelta | None = None,
        seed: int = 0,
        progress: Progress = quietly,
    ) -> Seating:
        """As `Sharek.shifts.seat`. If it is cancelled, its thread stops too. `progress` is called in that thread."""
        with stopping_afterwards(progress) as go_on:
            return await self._seat(since=since, until=until, time_limit=time_limit, seed=seed, progress=go_on)


class AsyncBookings(_Threaded):
    create = _threaded(Bookings.create)
    get = _threaded(Bookings.get)
    live = _threaded(Bookings.live)
    list = _threaded(Bookings.list)
    route = _threaded(Bookings.route)
    accept = _threaded(Bookings.accept)
    decline = _threaded(Bookings.decline)
    pick_up = _threaded(Bookings.pick_up)
    complete = _threaded(Bookings.complete)
    cancel = _threaded(Bookings.cancel)


class AsyncEvents(_Threaded):
    _read = _threaded(Events.read)

    async def read(self, *, after: int | None = None, limit: int = 100, wait: timedelta | None = None) -> list[Event]:
        """As `Sharek.events.read`. It waits on the event loop, so it holds no thread and can be cancelled."""
        for pause_s in pauses(wait):
            await asyncio.sleep(pause_s)
            if events := await self._read(after=after, limit=limit):
                return events
        return []


class AsyncNetworks(_Threaded):
    info = _threaded(Networks.info)
    import_files = _threaded(Networks.import_files)
    adopt = _threaded(Networks.adopt)


class AsyncSettings(_Threaded):
    get = _threaded(StoredSettings.get)
    update = _threaded(StoredSettings.update)


class AsyncTraffic(_Threaded):
    get = _threaded(StoredTraffic.get)
    set = _threaded(StoredTraffic.set)
    import_file = _threaded(StoredTraffic.import_file)
    fit = _threaded(StoredTraffic.fit)
    clear = _threaded(StoredTraffic.clear)


class AsyncLog(_Threaded):
    purge = _threaded(Log.purge)
    erase_rider = _threaded(Log.erase_rider)
    erase_driver = _threaded(Log.erase_driver)
    erase_person = _threaded(Log.erase_person)


class AsyncSharek(_Threaded):
    """It takes what `Sharek` takes. Outside `within`, a cancelled call may still finish in its thread."""

    match = _threaded(Sharek.match)
    drive = _threaded(Sharek.drive)
    route = _threaded(Sharek.route)
    calendar = _threaded(Sharek.calendar)
    report = _threaded(Sharek.report)
    maintain = _threaded(Sharek.maintain)

    def __init__(self, database: Connectable, **options: Unpack[Options]) -> None:
        service = Sharek(database, **options)
        self._wire(service, _Runner(_Threads(options.get("pool_size", 0) + _SPARE_THREADS)))

    @classmethod
    async def connect(cls, database: Connectable, **options: Unpack[Options]) -> Self:
        """Fails now if the database is away, or its schema is not the one that this code needs."""
        service = cls(database, **options)
        try:
            await service._run(service._target._warm_up)
        except BaseException:
            await service.close()
            raise
        return service

    async def within(self, transaction: AsyncJoinable) -> Self:
        """The same service inside the caller's transaction, whose commit or rollback decides."""
        check_joinable(transaction, is_async=True)
        joined = copy(self)
        joined._wire(self._target._joining(BRIDGED), _Runner(self._runner.threads, transaction))
        return joined

    async def close(self) -> None:
        if self._runner.caller is None:
            await self._runner.threads.close()
            self._target.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _wire(self, service: Sharek, runner: _Runner) -> None:
        super().__init__(service, runner)
        self.drivers = AsyncDrivers(service.drivers, runner)
        self.trips = AsyncTrips(service.trips, runner)
        self.requests = AsyncStandingRequests(service.requests, runner)
        self.shifts = AsyncShifts(service.shifts, runner)
        self.bookings = AsyncBookings(service.bookings, runner)
        self.events = AsyncEvents(service.events, runner)
        self.network = AsyncNetworks(service.network, runner)
        self.settings = AsyncSettings(service.settings, runner)
        self.traffic = AsyncTraffic(service.traffic, runner)
        self.log = AsyncLog(service.log, runner)
