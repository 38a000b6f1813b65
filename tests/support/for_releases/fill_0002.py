"""A program for the release with schema 0002. It fills the database of its argument, and prints what it saw as JSON."""

import dataclasses
import json
import sys
from datetime import UTC, datetime, timedelta

import sharek
from sharek.testing import Town
from sharek.testing.scratch import reset

at = Town().at
MINUTE, DAY = timedelta(minutes=1), timedelta(days=1)
EVERY_DAY = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def plain(value):
    return json.loads(
        json.dumps(value, default=lambda v: dataclasses.asdict(v) if dataclasses.is_dataclass(v) else str(v))
    )


def answers(service, leave):
    """What must be the same before and after an upgrade."""
    wide = {"max_wait": 30 * MINUTE, "max_price": 60, "max_delay": 30 * MINUTE}
    wide["exclude"] = ["started early"]  # A live car's offers move with the clock.
    matches = [service.match(at(3, n), at(7, n), ready_at=leave + (1 + n % 3) * DAY, **wide) for n in range(9)]
    ahead = [booking for booking in service.bookings.live() if booking.run_date and booking.run_date > leave.date()]
    return plain(
        {
            "offers": [match.offers for match in matches],
            "drivers": service.drivers.list(),
            "trips": service.trips.list(),
            "live": [dataclasses.replace(each, pickup_at=None, arrive_at=None) for each in service.bookings.live()],
            "ahead": [service.trips.itinerary(b.trip_id, on=b.run_date).stops for b in ahead if b.trip_id == "ahead"],
            "settings": service.settings.get(),
        }
    )


def fill(service, leave):
    """Each trip has a street of its own, and is named for the state that it is left in."""
    names = ["ahead", "started", "started early", "on board", "without gps", "ended", "gps cancelled", "live"]

    def book(name, when, **limits):
        row, terms = names.index(name), {"max_wait": 60 * MINUTE, "max_price": 60, "rider_id": f"with {name}"} | limits
        found = service.match(at(2, row + 1), at(5, row + 1), ready_at=when, exclude=set(names) - {name}, **terms)
        return service.bookings.create(found.id, name).id

    reset(service)
    for row, name in enumerate(names[:-1]):
        service.trips.plan(at(0, row), at(9, row), trip_id=name, depart_at=leave, weekdays=EVERY_DAY, flex=5 * MINUTE)
    service.drivers.register(at(0, 7), at(9, 7), driver_id="live")
    days = {"ahead": 2, "started early": 3}
    bookings = {name: book(name, leave + days.get(name, 0) * DAY, max_delay=120 * MINUTE) for name in names[:-1]}
    bookings |= {"live": book("live", None), "beside": book("ahead", leave + 2 * DAY, max_delay=120 * MINUTE)}
    for name in ("started", "started early", "on board", "ended", "gps cancelled"):
        service.trips.start(name, on=(leave + days.get(name, 0) * DAY).date())
    for name in ("on board", "without gps", "ended"):
        service.bookings.pick_up(bookings[name])
    service.bookings.complete(bookings["ended"])
    service.drivers.move("ended", at(9, 5))
    service.bookings.cancel(bookings["gps cancelled"])
    service.trips.cancel("ahead", on=(leave + DAY).date())
    return bookings


if __name__ == "__main__":
    sharek.migrate(sys.argv[1])
    soon = datetime.now(UTC).replace(microsecond=0) + 4 * MINUTE
    with sharek.Sharek.connect(sys.argv[1]) as old:
        print(json.dumps(plain({"bookings": fill(old, soon), "leave": soon}) | {"answers": answers(old, soon)}))
