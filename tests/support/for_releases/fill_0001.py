"""A program for the release with schema 0001. It fills the database of its argument, and prints what it saw as JSON."""

import dataclasses
import json
import sys
from datetime import timedelta

import psycopg

import sharek
from sharek.testing import Town
from sharek.testing.scratch import reset

at = Town().at
WIDE = {"max_wait": timedelta(minutes=30), "max_price": 60}


def plain(value):
    return json.loads(
        json.dumps(value, default=lambda v: dataclasses.asdict(v) if dataclasses.is_dataclass(v) else str(v))
    )


def answers(service):
    """What must be the same before and after an upgrade."""
    trips = [(at(n, (3 * n) % 10), at((7 * n + 2) % 10, n + 0.5)) for n in range(10)]
    matches = [service.match(*trip, **WIDE, party_size=1 + n % 2) for n, trip in enumerate(trips)]
    return plain(
        {
            "offers": [match.offers for match in matches],
            "drivers": service.drivers.list(),
            "live": service.bookings.live(),
            "settings": service.settings.get(),
            "network": service.network.info(),
        }
    )


def fill(service, db):
    from sharek.db.keys import Keys

    def offer(name, row, **limits):
        service.drivers.register(at(0, row), at(9, row), driver_id=name)
        others = [driver.id for driver in service.drivers.list() if driver.id != name]
        return service.match(at(2, row + 1), at(5, row + 1), **WIDE, rider_id=f"with {name}", exclude=others, **limits)

    def book(name, row, **limits):
        return service.bookings.create(offer(name, row, **limits).id, name, key=f"key of {name}").id

    reset(service)
    month = timedelta(days=30)
    service.settings.update(currency="EUR", price_per_km=2, silent_after=month, offer_lifetime=timedelta(hours=1))
    names = ["on board", "arrived", "orphaned", "completed", "cancelled", "stranded"]
    bookings = {name: book(name, row) for row, name in enumerate(names, 1)}
    bookings["waiting"] = book("waiting", 0, party_size=2, max_arrival=timedelta(hours=1))
    for name in names[:4]:
        service.bookings.pick_up(bookings[name])
    service.bookings.complete(bookings["completed"])
    service.bookings.cancel(bookings["cancelled"], reason="changed my mind")
    service.drivers.move("on board", at(3, 2), heading=90)
    service.drivers.move("arrived", at(9, 2))
    db.execute("DELETE FROM sharek.driver WHERE id IN ('orphaned', 'stranded')")  # as an import or a race could
    offers = {name: offer(name, row).id for row, name in enumerate(["offered", "turned"], 7)}
    for n in range(20):
        ends = at(n % 10, n * 0.45), at(9 - n * 0.4, (n * 3) % 10)
        service.drivers.register(*ends, driver_id=f"d{n}", seats=1 + n % 3, max_detour_m=None if n % 4 else 6000)
    service.match(at(1, 1), at(9, 9), max_wait=timedelta(0), max_price=1)
    return {"bookings": bookings, "offers": offers, "key": Keys(service._database).create("app")}


if __name__ == "__main__":
    sharek.migrate(sys.argv[1])
    with sharek.Sharek.connect(sys.argv[1]) as old, psycopg.connect(sys.argv[1], autocommit=True) as connection:
        print(json.dumps(plain(fill(old, connection)) | {"answers": answers(old)}))
