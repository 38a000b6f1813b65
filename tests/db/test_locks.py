"""Locks are taken in one order, a lost deadlock is retried, and a frozen client lets go."""

import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from sharek import RetryTransactionError, Sharek, TripPlan, UnavailableError
from sharek.db import database
from sharek.traffic import stored
from tests.support.commute import COMMUTE, SECOND, at, book, plan
from tests.support.rides import eventually
from tests.support.standing import post

pytestmark = pytest.mark.usefixtures("clock")


def waiting(db):
    query = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    return db.execute(query).fetchone()[0]


@pytest.fixture
def collide(db):
    """`collide(n)`: the next n writes of a trip lose a deadlock."""
    db.execute(
        """CREATE SEQUENCE losses MINVALUE -100 INCREMENT -1 MAXVALUE 100;
        CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN IF nextval(''public.losses'') >= 0 THEN RAISE deadlock_detected; END IF; RETURN NEW; END';
        CREATE TRIGGER lose BEFORE INSERT ON sharek._trip FOR EACH ROW EXECUTE FUNCTION lose()"""
    )
    yield lambda times: db.execute("SELECT setval('losses', %s)", [times])
    db.execute("DROP FUNCTION lose CASCADE; DROP SEQUENCE losses")


def test_a_call_that_loses_a_deadlock_is_made_again_whole(service, collide):
    collide(2)
    assert service.trips.plan_many(TripPlan(**COMMUTE | {"trip_id": name}) for name in "tu").written == 2
    collide(2)
    assert service.trips.change("t", tags=(tag for tag in ["ramp"])).tags == ("ramp",)


def test_only_a_caller_with_a_transaction_is_told_to_roll_it_back(service, db, collide):
    collide(50)
    with pytest.raises(RetryTransactionError, match=r"stored nothing\. Try again"):
        plan(service)
    collide(1)
    with db.transaction(), pytest.raises(RetryTransactionError, match="Roll it back"):
        plan(service.within(db))


def test_an_edit_of_several_trips_and_a_series_take_their_locks_in_one_order(service, db, sharek_url):
    """Trip t's driver comes last, and has the only booking."""
    plans = [TripPlan(**COMMUTE | {"trip_id": trip, "driver_id": driver}) for trip, driver in ("tz", "ua")]
    service.trips.plan_many(plans)
    book(service, driver_id="z")
    post(service)

    def within(work):
        with psycopg.connect(sharek_url) as own:
            return work(own)

    with ThreadPoolExecutor() as threads:
        with psycopg.connect(sharek_url) as holder:
            holder.execute("SELECT FROM sharek._trip WHERE id = 't' FOR UPDATE")
            edit = threads.submit(within, lambda own: service.within(own).trips.plan_many(plans))
            eventually(lambda: waiting(db) == 1)
            claim = threads.submit(within, lambda own: own.execute("SELECT sharek._claim_series('q', '{t,u}')"))
            eventually(lambda: waiting(db) == 2)
        assert (edit.result().written, claim.result().rowcount) == (2, 1)


def test_a_client_that_is_frozen_in_an_import_loses_its_lock(service, sharek_url, monkeypatch):
    service.drivers.register(at(0, 0), at(9, 0), driver_id="d")
    is_frozen, thaw = threading.Event(), threading.Event()
    monkeypatch.setattr(stored, "retime_fleet", lambda session: (is_frozen.set(), thaw.wait(60)))
    monkeypatch.setattr(database, "_SHORTEST_IDLE_S", 0)
    with Sharek.connect(sharek_url, timeout=2 * SECOND) as frozen, ThreadPoolExecutor() as threads:
        change = threads.submit(frozen.traffic.set, {"mon": {8: 2}}, time_zone="UTC")
        assert is_frozen.wait(60)
        try:
            service.drivers.move("d", at(1, 0))
        finally:
            thaw.set()
        with pytest.raises(UnavailableError):
            change.result()
    assert service.traffic.get().time_zone is None


def test_a_small_file_gets_the_time_of_an_import(service, db, sharek_url, tmp_path):
    (file := tmp_path / "drivers.csv").write_text(
        "id,origin_lon,origin_lat,destination_lon,destination_lat\nd,{},{},{},{}".format(*at(0, 0), *at(9, 0))
    )
    with Sharek.connect(sharek_url, timeout=SECOND) as hasty, ThreadPoolExecutor() as threads:
        with db.transaction():
            db.execute("LOCK TABLE sharek.driver")
            importing = threads.submit(hasty.drivers.import_file, file)
            db.execute("SELECT pg_sleep(2.5)")
        assert importing.result().written == 1
