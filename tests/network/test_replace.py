import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from sharek import OfferUnavailableError, Registration, Report
from tests.support.networks import grid, load
from tests.support.rides import ask, book, eventually, offered


def test_each_match_sees_wholly_the_old_network_or_wholly_the_new(blank, at):
    slow, fast = grid(8, at, kmh=36), grid(9, lambda east, north: at(east - 1, north - 1), kmh=72)
    load(blank, slow)
    blank.drivers.register_many(Registration(at(2, 6), at(5, 6), f"near{n}") for n in range(40))
    blank.drivers.register(at(2, 0), at(5, 5), driver_id="second ring")
    done, seen = threading.Event(), set()

    def match():
        while not done.is_set():
            offers = offered(ask(blank, at(2, 5), at(5, 5)))
            seen.add((len(offers), offers[0][1:], offers[-1]))

    def move():
        while not done.is_set():
            assert blank.drivers.move_many(Report(f"near{n}", at(2, 6)) for n in range(40)).written == 40

    def register():
        for number in count():
            blank.drivers.unregister(blank.drivers.register(at(7, 7), at(7, 0), driver_id=f"new{number}").id)
            if done.is_set():
                return

    with ThreadPoolExecutor() as threads:
        workers = [threads.submit(work) for work in (match, match, move, register)]
        try:
            eventually(lambda: seen)
            for roads in (fast, slow) * 3 + (fast,):
                assert load(blank, roads).removed_drivers == {}
            eventually(lambda: len(seen) > 1)
        finally:
            done.set()
        for worker in workers:
            worker.result()
    assert seen == {(41, (100, 5), ("second ring", 500, 3)), (41, (50, 5), ("second ring", 250, 3))}


def test_drivers_who_no_longer_fit_are_reported_and_no_booking_is_stranded(blank, at):
    load(blank, grid(10, at))
    bookings = {}
    for name, row in (("stays", 1), ("fetching", 7), ("carrying", 9)):
        blank.drivers.register(at(0, row), at(3, row), driver_id=name)
        bookings[name] = book(blank, at(1, row), at(2, row))
    blank.bookings.pick_up(bookings["carrying"].id)
    blank.drivers.register(at(3, 3), at(0, 3), driver_id="free")
    outside = ask(blank, at(5, 3), at(0, 3))

    change = load(blank, grid(4, at))

    assert sorted(change.removed_drivers) == ["carrying", "fetching"]
    assert "from the nearest road" in change.removed_drivers["fetching"]
    assert change.cancelled_bookings == (bookings["fetching"].id,)
    assert blank.bookings.get(bookings["fetching"].id).cancel_reason == "network_replaced"
    assert blank.bookings.complete(bookings["carrying"].id).state == "completed"
    assert (blank.drivers.get("stays").status, blank.drivers.get("stays").trip_m) == ("booked", 3000)
    with pytest.raises(OfferUnavailableError, match="no road joins"):
        blank.bookings.create(outside.id, "free")
