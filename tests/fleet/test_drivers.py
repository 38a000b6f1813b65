import math
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from sharek import BadRowsError, InvalidInputError, NotFoundError, OffRoadError, Registration, Report, Sharek, limits
from tests.support.networks import load, roads_of
from tests.support.rides import MINUTE, ask, book, offered


def fall_silent(db, minutes):
    db.execute("UPDATE sharek.driver SET seen_at = seen_at - %s", [minutes * MINUTE])


def test_a_drivers_trip_is_always_current(service, at):
    assert service.drivers.register(at(0, 5), at(9, 5), driver_id="d").trip_m == 9000
    assert service.drivers.move("d", at(2.5, 5)).trip_m == 6500
    assert service.drivers.register(at(1, 1), at(2, 2), driver_id="d", seats=1).trip_m == 2000
    assert [(driver.id, driver.location, driver.seats) for driver in service.drivers.list()] == [("d", at(1, 1), 1)]
    service.drivers.unregister("d")
    assert service.drivers.list() == []


def test_ids_are_picked_when_none_is_given_and_listed_in_pages(service, at):
    ids = sorted(service.drivers.register(at(0, 5), at(9, 5)).id for _ in range(5))
    assert [driver.id for driver in service.drivers.list(after=ids[1], limit=2)] == ids[2:4]


def test_an_unknown_driver_is_named(service, at):
    for call in (service.drivers.get, service.drivers.unregister, lambda id_: service.drivers.move(id_, at(1, 1))):
        with pytest.raises(NotFoundError, match="There is no driver 'ghost'"):
            call("ghost")


def test_a_refused_move_changes_nothing(service, at):
    before = service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    with pytest.raises(OffRoadError, match="no fix"):
        service.drivers.move("d", (0, 0))
    with pytest.raises(InvalidInputError, match="in the future"):
        service.drivers.move("d", at(1, 5), at=datetime.now(UTC) + 60 * MINUTE)
    with pytest.raises(InvalidInputError, match="time zone"):
        service.drivers.move("d", at(1, 5), at=datetime.now(UTC).replace(tzinfo=None))
    assert service.drivers.get("d") == before


def test_a_driver_is_found_wherever_small_moves_take_it(service, at):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    for step in range(1, 12):
        service.drivers.move("d", at(step / 10, 5))
        assert offered(ask(service, at(step / 10, 5), at(9, 5), max_wait=0 * MINUTE))[0][:2] == ("d", 0)


def test_one_bad_report_does_not_stop_the_rest(service, at):
    now = datetime.now(UTC)
    for name in "abcde":
        service.drivers.register(at(0, 5), at(9, 5), driver_id=name)
    result = service.drivers.move_many(
        [
            Report("e", at(8.97, 5)),
            Report("ghost", at(1, 5)),
            Report("a", at(2, 5), at=now),
            Report("a", at(1, 5), at=now - MINUTE),
            Report("b", (0, 0)),
            Report("c", (math.nan, 0)),
            "nonsense",
            Report("d", at(8.94, 5)),
        ]
    )
    assert (result.written, result.ignored, result.arrived) == (3, ("a",), ("e",))
    assert [(refusal.index, refusal.driver_id, refusal.code) for refusal in result.refused] == [
        (1, "ghost", "not_found"),
        (4, "b", "off_road"),
        (5, "c", "invalid_input"),
        (6, None, "invalid_input"),
    ]
    assert {d.id: d.trip_m for d in service.drivers.list()} == {"a": 7000, "b": 9000, "c": 9000, "d": 60}


def test_a_batch_with_a_bad_row_registers_nobody_unless_told_to_skip(service, at):
    batch = [Registration(at(0, 5), at(9, 5), "a"), Registration((0, 0), at(9, 5), "b")] * 2
    with pytest.raises(BadRowsError, match="row 2: the id 'a' is repeated: it is also in row 0") as refusal:
        service.drivers.register_many(batch)
    assert (len(refusal.value.problems), service.drivers.list()) == (3, [])
    assert service.drivers.register_many(batch, skip_bad=True).written == 1


def test_a_batch_past_the_limit_is_refused_without_reading_it_all(service, at):
    with pytest.raises(InvalidInputError, match=f"over {limits.MAX_BATCH:,} rows"):
        service.drivers.move_many(Report("d", (1, 1)) for _ in range(10**12))


def test_batches_in_any_order_do_not_deadlock(service, at):
    def shuffle_and_write(seed):
        chance = random.Random(seed)
        ids = chance.sample([f"d{n}" for n in range(60)], 60)
        places = [at(chance.randrange(9), chance.randrange(9)) for _ in ids]
        if seed % 2:
            return service.drivers.register_many(map(Registration, places, [at(10, 10)] * 60, ids)).written
        return service.drivers.move_many(map(Report, ids, places)).written

    shuffle_and_write(1)
    with ThreadPoolExecutor(6) as threads:
        assert set(threads.map(shuffle_and_write, range(24))) == {60}


def test_the_heading_picks_the_carriageway(blank, at):
    corners = [at(0, 5), at(1, 5), at(1, 5.02), at(0, 5.02)]
    load(blank, roads_of([(n, (n + 1) % 4, [corners[n], corners[(n + 1) % 4]], 36, 0) for n in range(4)]))
    blank.drivers.register(at(0.1, 5), at(0.9, 5), driver_id="d")
    nearer_the_westbound = at(0.5, 5.012)
    assert blank.drivers.move("d", nearer_the_westbound).trip_m == 1420
    assert blank.drivers.move("d", nearer_the_westbound, heading=270).trip_m == 1420
    assert blank.drivers.move("d", nearer_the_westbound, heading=85).trip_m == 400
    assert blank.route(ask(blank, at(0.6, 5), at(0.8, 5)), "d").pickup.length_m == 100


def test_a_driver_who_arrives_is_unregistered(service, at):
    service.settings.update(arrival_m=200)
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    assert service.drivers.move("d", at(8.79, 5)).status == "available"
    assert service.drivers.move("d", at(8.81, 5)).status == "arrived"
    assert service.drivers.list() == []


def test_a_silent_driver_is_not_offered_and_is_cleared_away_later(service, at, db, sharek_url):
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    fall_silent(db, 11)
    assert (ask(service, at(1, 5), at(2, 5)).reason, service.drivers.get("d").status) == ("no_drivers", "silent")
    assert service.drivers.clear_silent() == []
    service.drivers.move("d", at(0, 5))
    assert ask(service, at(1, 5), at(2, 5)).offers
    fall_silent(db, 71)
    with Sharek.connect(sharek_url) as worker:
        worker.drivers.register(at(0, 5), at(9, 5), driver_id="other")
    assert [driver.id for driver in service.drivers.list()] == ["other"]


def test_an_imported_driver_does_not_expire_until_it_first_moves(service, at, tmp_path):
    file = tmp_path / "drivers.csv"
    file.write_text("id,lon,lat,to_lon,to_lat\nd,{},{},{},{}".format(*at(0, 5), *at(9, 5)))
    service.drivers.import_file(file)
    service.settings.update(silent_after=timedelta(microseconds=1))
    assert ask(service, at(1, 5), at(2, 5)).offers
    service.drivers.move("d", at(0, 5))
    assert not ask(service, at(1, 5), at(2, 5)).offers


def test_expiry_frees_a_waiting_rider_and_leaves_one_on_board(service, at, db):
    bookings = []
    for row in (1, 9):
        service.drivers.register(at(0, row), at(9, row), driver_id=f"d{row}")
        bookings.append(book(service, at(1, row), at(2, row)))
    service.bookings.pick_up(bookings[1].id)
    fall_silent(db, 71)
    assert service.drivers.clear_silent() == ["d1"]
    after = [service.bookings.get(booking.id) for booking in bookings]
    assert [(b.state, b.cancel_reason) for b in after] == [("cancelled", "driver_silent"), ("picked_up", None)]
