"""The demo's network, drivers and rider. All are marked as the demo's, and it replaces nothing else."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from sharek.errors import SharekError
from sharek.model import Match, Network, Progress
from sharek.network.city import generated_city
from sharek.network.readers.files import read_files
from sharek.network.store import replace_network, require_demo_data
from sharek.service import Sharek
from sharek.simulation.marked import marked
from sharek.simulation.traffic import Traffic
from sharek.simulation.trips import Trips

DRIVERS = 600
_MAX_WAIT = timedelta(minutes=4)
_BUDGET_KM = 7
_TICK_S = 2.0


class Demo:
    def __init__(self, service: Sharek, files: Sequence[Path], progress: Progress) -> None:
        with service._database.transaction() as session:
            require_demo_data(session)
        roads = read_files(files) if files else generated_city()
        self.network: Network = replace_network(service._database, roads, None, progress, is_demo=True).network
        self._service = marked(service, {"sharek.demo": "on"})
        progress(f"Registering {DRIVERS:,} drivers")
        self._trips = Trips(service, seed=1)
        self._traffic = Traffic(self._service, self._trips, DRIVERS, "demo-")
        with service._database.transaction() as session:
            session.rows("keep_demo_drivers")

    def rider(self) -> Match:
        """Of a few riders, the one with the most to choose from."""
        max_price = self._service.settings.get().price_per_km * _BUDGET_KM
        trial = self._service._variant(replace(self._service._matcher, is_logged=False))
        tried = [trial.match(*self._trips.of_rider(), max_wait=_MAX_WAIT, max_price=max_price) for _ in range(20)]
        best = max(tried, key=lambda match: len(match.offers)).request
        return self._service.match(best.origin, best.destination, max_wait=_MAX_WAIT, max_price=max_price, explain=True)

    @contextmanager
    def moving(self) -> Iterator[None]:
        """Keep the drivers moving in real time, and let them serve their bookings."""
        self._traffic.advance(0)
        stop = threading.Event()
        thread = threading.Thread(target=self._drive, args=(stop,), name="sharek-demo", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _drive(self, stop: threading.Event) -> None:
        while not stop.wait(_TICK_S):
            try:
                if self._service.network.info() != self.network:
                    logging.getLogger("sharek").warning("The network has been replaced, so the demo's drivers stop.")
                    return
                for booking in self._service.bookings.live():
                    self._traffic.follow(booking)
                self._traffic.advance(_TICK_S)
            except SharekError as error:
                logging.getLogger("sharek").warning("The demo's drivers stand still: %s", error)
