import multiprocessing
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from uuid import uuid4

import psycopg
import pytest

from sharek import ConflictError, IdempotencyError, NotFoundError, OfferUnavailableError, Sharek, SharekError
from tests.support.rides import MINUTE, ask, book


@pytest.fixture
def rider(service, at):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    return lambda **limits: ask(service, at(2, 5), at(5, 5), **limits)


def test_a_ride_goes_through_its_states_with_their_times(service, rider):
    booking = service.bookings.create(str(rider(rider_id="r").id), "d")
    assert (booking.state, str(booking.price), booking.wait.seconds, booking.rider_id) == (
        "confirmed",
        "5.00",
        100,
        "r",
    )
    assert (rider().reason, service.drivers.get("d").status) == ("no_drivers", "booked")
    service.bookings.pick_up(booking.id)
    assert not rider().offers
    done = service.bookings.complete(booking.id)
    assert done.confirmed_at < done.picked_up_at < done.completed_at
    assert rider().offers
    assert service.bookings.live() == []


@pytest.mark.parametrize(
    "steps",
    [
        "complete",
        "pick_up pick_up",
        "cancel pick_up",
        "cancel cancel",
        "pick_up complete cancel",
        "pick_up cancel complete",
    ],
)
def test_an_impossible_change_is_refused(service, rider, steps):
    booking = service.bookings.create(rider().id, "d")
    *possible, impossible = (getattr(service.bookings, step) for step in steps.split())
    for step in possible:
        booking = step(booking.id)
    with pytest.raises(ConflictError, match=f"is {booking.state}. To become"):
        impossible(booking.id)
    assert service.bookings.get(booking.id) == booking


CHANGES = {
    "expired": lambda s, at: s.settings.update(offer_lifetime=timedelta(microseconds=1)),
    "driver_gone": lambda s, at: s.drivers.unregister("d"),
    "driver_taken": lambda s, at: book(s, at(2, 5), at(5, 5)),
    "max_wait": lambda s, at: s.drivers.move("d", at(2, 9)),
    "max_arrival": lambda s, at: s.drivers.move("d", at(2, 7.5)),
    "max_price": lambda s, at: s.drivers.move("d", at(3, 6)),
    "party_size": lambda s, at: s.drivers.register(at(2, 6), at(5, 6), driver_id="d", seats=1),
    "max_detour": lambda s, at: s.drivers.register(at(2, 6), at(5, 6), driver_id="d", max_detour_m=5),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_an_offer_that_no_longer_holds_is_refused_with_the_reason(service, at, rider, reason):
    match = rider(max_wait=5 * MINUTE, max_arrival=9 * MINUTE, max_price=6, party_size=2)
    CHANGES[reason](service, at)
    with pytest.raises(OfferUnavailableError, match="no longer holds") as refusal:
        service.bookings.create(match.id, "d")
    assert refusal.value.reason == reason


def test_a_booking_is_made_at_the_price_offered(service, at, rider):
    match = rider()
    service.drivers.move("d", at(3, 6))
    service.settings.update(price_per_km=100, currency="EUR")
    booking = service.bookings.create(match.id, "d")
    assert (booking.price, booking.currency, booking.wait.seconds) == (5, "USD", 200)


def test_only_what_was_offered_can_be_booked(service, rider):
    with pytest.raises(NotFoundError, match="no match"):
        service.bookings.create(uuid4(), "d")
    with pytest.raises(NotFoundError, match="made no offer"):
        service.bookings.create(rider().id, "other")
    with pytest.raises(NotFoundError, match="no booking"):
        service.bookings.cancel(uuid4())


def test_one_match_gives_one_live_booking_at_a_time(service, at, rider):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="e")
    match = rider()
    first = service.bookings.create(match.id, "d")
    with pytest.raises(OfferUnavailableError, match="already has a booking"):
        service.bookings.create(match.id, "e")
    service.bookings.cancel(first.id, reason="too dear")
    assert service.bookings.create(match.id, "e").price == 3


def test_the_database_itself_forbids_double_bookings(service, at, rider, db):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="e")
    first, second = rider(), rider()
    run_id = service.bookings.create(first.id, "d").run_id
    insert = (
        "INSERT INTO sharek.booking SELECT copy.* FROM sharek.booking, jsonb_populate_record(booking, "
        "jsonb_build_object('id', gen_random_uuid(), 'match_id', %s::uuid, 'driver_id', %s::text, 'run_id', %s::uuid)"
        ") AS copy"
    )
    for offer in ((second.id, "d", run_id), (first.id, "e", first.id)):
        with pytest.raises(psycopg.errors.UniqueViolation):
            db.execute(insert, offer)


def test_one_key_gives_one_booking(service, rider):
    match, other = rider(), rider()
    with ThreadPoolExecutor(8) as threads:
        (booking,) = set(threads.map(lambda _: service.bookings.create(match.id, "d", key="k"), range(8)))
    cancelled = service.bookings.cancel(booking.id)
    assert service.bookings.create(match.id, "d", key="k") == cancelled
    with pytest.raises(IdempotencyError, match="another offer"):
        service.bookings.create(other.id, "d", key="k")


def test_a_booked_driver_neither_leaves_nor_arrives_before_the_booking_ends(service, at, rider):
    booking = service.bookings.create(rider().id, "d")
    with pytest.raises(ConflictError, match="live booking"):
        service.drivers.unregister("d")
    assert service.drivers.move("d", at(5, 6)).status == "booked"
    service.bookings.complete(service.bookings.pick_up(booking.id).id)
    assert service.drivers.list() == []


def race(url, trip, rounds, barrier, results):
    with Sharek.connect(url, timeout=MINUTE) as own:
        for number in range(rounds):
            match = ask(own, *trip)
            barrier.wait()
            booking = None
            try:
                booking = own.bookings.create(match.id, "d")
                results.put((number, "booked"))
            except SharekError as error:
                results.put((number, getattr(error, "reason", str(error))))
            barrier.wait()
            if booking:
                own.bookings.cancel(booking.id)
            barrier.wait()


@pytest.mark.slow
def test_of_32_processes_that_book_one_driver_exactly_one_succeeds(rider, at, sharek_url):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["sharek.service", "pytest"])
    barrier, results, rounds = processes.Barrier(32, timeout=120), processes.Queue(), 10
    arguments = sharek_url, (at(2, 5), at(5, 5)), rounds, barrier, results
    racers = [processes.Process(target=race, args=arguments, daemon=True) for _ in range(32)]
    for racer in racers:
        racer.start()
    outcomes = Counter(results.get(timeout=120) for _ in range(32 * rounds))
    for racer in racers:
        racer.join()
    assert outcomes == {
        (n, what): times for n in range(rounds) for what, times in (("booked", 1), ("driver_taken", 31))
    }
