"""`AsyncSharek`: the same service for asyncio. Each call runs `Sharek`'s own code in a worker thread."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, Unpack

from sharek.db.bridge import AsyncJoinable, bridge_to
from sharek.db.pools import Source
from sharek.errors import SetupError
from sharek.fleet.bookings import Bookings
from sharek.fleet.drivers import Drivers
from sharek.matching.log import Log
from sharek.network.networks import Networks
from sharek.service import Options, Sharek
from sharek.settings import StoredSettings

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")
# More threads than connections, so that a call waits for the pool, whose wait has a limit.
_SPARE_THREADS = 100


class _Threaded:
    def __init__(self, target: Any, threads: ThreadPoolExecutor, *, is_joined: bool = False) -> None:
        self._target, self._threads, self._is_joined = target, threads, is_joined

    async def _run(self, work: Callable[[], _Result]) -> _Result:
        try:
            running = asyncio.wrap_future(self._threads.submit(work))
        except RuntimeError:
            raise SetupError("This AsyncSharek has been closed.") from None
        if not self._is_joined:
            return await running
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            with suppress(Exception):  # The thread must be off the connection before its owner rolls back.
                await running
            raise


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
    clear_silent = _threaded(Drivers.clear_silent)


class AsyncBookings(_Threaded):
    create = _threaded(Bookings.create)
    get = _threaded(Bookings.get)
    live = _threaded(Bookings.live)
    pick_up = _threaded(Bookings.pick_up)
    complete = _threaded(Bookings.complete)
    cancel = _threaded(Bookings.cancel)


class AsyncNetworks(_Threaded):
    info = _threaded(Networks.info)
    import_files = _threaded(Networks.import_files)
    adopt = _threaded(Networks.adopt)


class AsyncSettings(_Threaded):
    get = _threaded(StoredSettings.get)
    update = _threaded(StoredSettings.update)


class AsyncLog(_Threaded):
    purge = _threaded(Log.purge)
    erase_rider = _threaded(Log.erase_rider)
    erase_driver = _threaded(Log.erase_driver)


class AsyncSharek(_Threaded):
    """It takes what `Sharek` takes. A call that is cancelled may still finish in its thread."""

    match = _threaded(Sharek.match)
    route = _threaded(Sharek.route)

    def __init__(self, database: Source, **options: Unpack[Options]) -> None:
        service = Sharek(database, **options)
        self._wire(service, ThreadPoolExecutor(options.get("pool_size", 0) + _SPARE_THREADS, "sharek"))

    @classmethod
    async def connect(cls, database: Source, **options: Unpack[Options]) -> Self:
        """Fails now if the database is away, or its schema is not the one that this code needs."""
        service = cls(database, **options)
        try:
            await service._run(service._target._check)
        except BaseException:
            await service.close()
            raise
        return service

    async def within(self, transaction: AsyncJoinable) -> Self:
        """The same service inside the caller's transaction, whose commit or rollback decides."""
        joined = copy(self)
        joined._wire(self._target._joining(await bridge_to(transaction)), self._threads, is_joined=True)
        return joined

    async def close(self) -> None:
        if not self._is_joined:
            await asyncio.to_thread(self._threads.shutdown)
            self._target.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _wire(self, service: Sharek, threads: ThreadPoolExecutor, *, is_joined: bool = False) -> None:
        super().__init__(service, threads, is_joined=is_joined)
        self.drivers = AsyncDrivers(service.drivers, threads, is_joined=is_joined)
        self.bookings = AsyncBookings(service.bookings, threads, is_joined=is_joined)
        self.network = AsyncNetworks(service.network, threads, is_joined=is_joined)
        self.settings = AsyncSettings(service.settings, threads, is_joined=is_joined)
        self.log = AsyncLog(service.log, threads, is_joined=is_joined)
