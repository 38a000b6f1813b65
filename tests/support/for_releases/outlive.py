"""A worker of any release that outlives an upgrade: it waits for a line, and then tries each of its writes."""

import json
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import sharek
from sharek.network.store import replace_network
from sharek.testing import Town
from sharek.testing.scratch import _town_roads, reset

at = Town().at
HOUR = timedelta(hours=1)


def prepare(service):
    def match(name):
        others = [driver.id for driver in service.drivers.list() if driver.id != name]
        return service.match(
            at(2, 5), at(5, 5), max_wait=HOUR, max_price=20, rider_id=f"with {name}", exclude=others
        ).id

    reset(service)
    for name in ("waiting", "on board", "done", "free"):
        service.drivers.register(at(0, 5), at(9, 5), driver_id=f"d {name}")
    waiting, on_board, done = (
        service.bookings.create(match(f"d {name}"), f"d {name}").id for name in ("waiting", "on board", "done")
    )
    service.bookings.pick_up(on_board)
    service.bookings.cancel(done)
    return waiting, on_board, match("d free")


def writes(service, waiting, on_board, offer):
    yield "match", lambda: service.match(at(2, 5), at(5, 5), max_wait=HOUR, max_price=20)
    yield "book", lambda: service.bookings.create(offer, "d free")
    yield "pick up", lambda: service.bookings.pick_up(waiting)
    yield "complete", lambda: service.bookings.complete(on_board)
    yield "cancel", lambda: service.bookings.cancel(waiting)
    yield "register", lambda: service.drivers.register(at(0, 5), at(9, 9), driver_id="d waiting")
    yield "move", lambda: service.drivers.move("d waiting", at(1, 5))
    yield "unregister", lambda: service.drivers.unregister("d free")
    yield "purge", lambda: service.log.purge(timedelta(0))
    yield "erase rider", lambda: service.log.erase_rider("with d done")
    yield "erase driver", lambda: service.log.erase_driver("d done")
    yield "new network", lambda: replace_network(service._database, _town_roads(), 18, lambda _: None)
    if hasattr(service, "trips"):
        yield "clear silent", service.drivers.clear_silent
        yield "plan", lambda: service.trips.plan(at(0, 5), at(9, 9), trip_id="t", depart_at=datetime.now(UTC) + HOUR)
        yield "start", lambda: service.trips.start("t")
        yield "cancel the trip", lambda: service.trips.cancel("t")


if __name__ == "__main__":
    sharek.migrate(sys.argv[1])
    with sharek.Sharek.connect(sys.argv[1]) as old:
        held, outcomes = prepare(old), {}
        if hasattr(old, "trips"):
            old.trips.plan(at(0, 0), at(9, 0), trip_id="t", depart_at=datetime.now(UTC) + HOUR)
        print("ready", flush=True)
        sys.stdin.readline()
        for name, write in writes(old, *held):
            outcomes[name] = "failed"
            with suppress(sharek.SharekError):
                write()
                outcomes[name] = "went through"
        print(json.dumps(outcomes))
