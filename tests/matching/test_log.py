from datetime import timedelta
from decimal import Decimal

import pytest

from sharek import ConflictError, NotFoundError, Sharek
from tests.support.rides import MINUTE, ask, book


def counts(db):
    tables = "(SELECT count(*) FROM sharek.match_log), (SELECT count(*) FROM sharek.offer_log), count(*)"
    return db.execute(f"SELECT {tables} FROM sharek.booking").fetchone()


def test_a_match_is_logged_with_its_request_its_offers_and_its_work(service, at, db):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d'; --")
    match = ask(service, at(2, 5), at(5, 5), rider_id='r"1', max_arrival=20 * MINUTE, party_size=2)

    assert db.execute(
        "SELECT id, rider_id, ST_X(origin), ST_Y(destination), ST_SRID(origin), max_wait, max_price, max_arrival, "
        "party_size, rider_trip_m, offers, phase_1_kept, phase_2_kept, phase_3_time FROM sharek.match_log"
    ).fetchall() == [
        (
            *(match.id, 'r"1', at(2, 5).lon, at(5, 5).lat, 4326, 10 * MINUTE, 20, 20 * MINUTE),
            *(2, 3000, 1, 1, 1, match.work.phase_3_time),
        )
    ]
    assert db.execute("SELECT match_id, driver_id, wait, price, detour_m FROM sharek.offer_log").fetchall() == [
        (match.id, "d'; --", timedelta(seconds=100), Decimal("5.00"), 2000)
    ]


def test_the_log_can_be_off_or_relaxed(service, at, db, sharek_url):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    with Sharek.connect(sharek_url, log=False) as unlogged, pytest.raises(NotFoundError, match="logged match"):
        book(unlogged, at(2, 5), at(5, 5))
    assert counts(db) == (0, 0, 0)
    with Sharek.connect(sharek_url, durable_log=False) as relaxed:
        book(relaxed, at(2, 5), at(5, 5))
    assert counts(db) == (1, 1, 1)


def test_a_purge_keeps_what_is_recent_or_live(service, at, db):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    service.bookings.cancel(book(service, at(2, 5), at(5, 5)).id)
    ask(service, at(2, 5), at(5, 5))
    live = book(service, at(2, 5), at(5, 5))
    db.execute("UPDATE sharek.match_log SET requested_at = now() - interval '100 days'")
    for column in ("ready_at", "cancelled_at"):
        db.execute(f"UPDATE sharek.booking SET {column} = {column} - interval '100 days'")
    recent = ask(service, at(2, 5), at(5, 5))

    assert service.log.purge(timedelta(days=90)) == 2
    assert {id_ for (id_,) in db.execute("SELECT id FROM sharek.match_log")} == {live.match_id, recent.id}
    assert counts(db) == (2, 1, 1)


@pytest.mark.parametrize("who", ["rider", "driver"])
def test_erasing_leaves_no_trace_of_one_person_and_keeps_the_others(service, at, db, who):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="the-driver")
    booking = book(service, at(2, 5), at(5, 5), rider_id="the-rider")
    service.drivers.register(at(2, 6), at(5, 6), driver_id="other")
    kept = book(service, at(2, 5), at(5, 5), rider_id="another")
    erase = getattr(service.log, f"erase_{who}")

    with pytest.raises(ConflictError, match="live booking"):
        erase(f"the-{who}")
    service.bookings.cancel(booking.id)
    assert erase(f"the-{who}") == 1

    for table in ("match_log", "offer_log", "booking", "driver"):
        assert f"the-{who}" not in str(db.execute(f"SELECT t::text FROM sharek.{table} AS t").fetchall())
    assert service.bookings.live() == [kept]
