"""From schema 0002, in a database that its own release filled; and workers that outlive an upgrade."""

import hashlib
import json
import subprocess
import sys
from dataclasses import astuple
from datetime import datetime

import psycopg
import pytest

from sharek import ConflictError, SetupError, Sharek, migrate
from sharek.db.resources import ROOT
from sharek.testing.clock import Clock
from tests.support.for_releases import fill_0002, outlive
from tests.support.for_releases.fill_0002 import DAY, MINUTE, at
from tests.support.programs import SHAREK, run
from tests.support.released import COMMITS, Release
from tests.support.rides import book, use_everything
from tests.support.schemas import as_role, as_upgraded, execute, rows_of, schema_of, within_old

# As that release's manual has them.
GRANTS = """
    GRANT USAGE ON SCHEMA sharek TO service;
    GRANT SELECT ON ALL TABLES IN SCHEMA sharek TO service;
    GRANT INSERT, UPDATE, DELETE ON sharek.driver, sharek.match_log, sharek.offer_log, sharek.booking,
        sharek._trip, sharek._dated_run, sharek._stop, sharek._driver_memo, sharek._receipt TO service"""


@pytest.fixture(scope="module")
def filled(fill):
    seen = fill("0002", fill_0002, GRANTS)
    return seen | {"leave": datetime.fromisoformat(seen["leave"])}


def test_the_files_of_schema_0002_never_change():
    files = [*sorted(ROOT.glob("migrations/versions/0002/*")), ROOT / "migrations/versions/0002_trips.py"]
    files.append(ROOT / "tests/db/dumps/0002.sql.gz")
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in files))
    assert digest.hexdigest() == "c942a9a4ada20c0d7a4dda6d1ccf55f2b7913377f129992144385845f6eaa73d"


def test_every_row_is_kept_the_offers_are_the_same_and_the_past_gets_no_events(old, filled):
    columns = {name: own for name, own in rows_of(old)[0].items() if name not in ("_dated_run", "stops")}
    before = rows_of(old, columns)[1]
    run(SHAREK, "init", "--database", as_role(old, "owner"))

    assert rows_of(old, columns)[1] == before
    with Sharek.connect(old) as service:
        assert sum(map(len, filled["answers"]["offers"])) > 8
        now = within_old(fill_0002.answers(service, filled["leave"]), filled["answers"])
        assert (
            json.dumps(now, indent=0).splitlines() == json.dumps(as_upgraded(filled["answers"]), indent=0).splitlines()
        )
        assert not any(astuple(service.maintain()))
        assert service.events.read() == []
        (ahead, _) = service.bookings.list(rider_id="with ahead")
        assert (ahead.ready_at, ahead.origin) == (filled["leave"] + 2 * DAY, at(2, 1))


def test_runs_go_on_from_the_states_that_they_were_in(upgraded, old, filled):
    bookings, ids, leave = upgraded.bookings, filled["bookings"], filled["leave"]
    query = "SELECT coalesce(trip_id, driver_id), state, parties FROM sharek._dated_run"
    assert {name: rest for name, *rest in execute(old, query)} == {
        "ahead": ["waiting", 2],
        "without gps": ["left", 1],
        "ended": ["ended", 0],
        "gps cancelled": ["started", 0],
        **{name: ["started", 1] for name in ("started", "started early", "on board", "live")},
    }
    with pytest.raises(ConflictError, match="has ended"):
        upgraded.trips.start("ended", on=leave.date())
    for name in ("started", "on board", "live"):
        with pytest.raises(ConflictError, match="live booking"):
            upgraded.drivers.unregister(name)
    upgraded.drivers.unregister("started early")
    assert bookings.get(ids["started early"]).pickup_at > leave + 3 * DAY

    upgraded.trips.change("ahead", depart_at=leave + 2 * MINUTE)
    for name in ("started", "live"):
        bookings.pick_up(ids[name])
    for name in ("started", "live", "on board", "without gps"):
        bookings.complete(ids[name])
    events = upgraded.events.read()
    assert [event.kind for event in events] == ["retimed"] * 3 + ["picked_up"] * 2 + ["completed"] * 4
    assert (str(events[0].booking_id), events[0].depart_at > leave + 2 * DAY) == (ids["started early"], True)
    Clock(old).set(leave + DAY)
    upgraded.maintain()
    assert {str(each.id) for each in bookings.live()} == {ids["ahead"], ids["beside"], ids["started early"]}


def test_a_completed_ride_whose_stops_an_older_worker_left_is_mended(old, filled):
    execute(old, "UPDATE sharek.booking SET state = 'cancelled', cancelled_at = now() WHERE driver_id = 'live'")
    migrate(old)
    with Sharek.connect(old) as service:
        assert service.drivers.get("live").status == "available"
        assert len(service.drivers.itinerary("live").stops) == 2


@pytest.mark.parametrize("way", ["init", "psql"])
def test_an_upgraded_schema_equals_a_new_one_and_users_views_survive(old, databases, binaries, way):
    public = [name for name in rows_of(old)[0] if not name.startswith("_")]
    execute(old, ";".join(f"CREATE VIEW my_{name} AS TABLE sharek.{name}" for name in public))
    execute(old, "CREATE VIEW my_upkeep AS SELECT * FROM sharek.maintain()")
    if way == "init":
        migrate(as_role(old, "owner"))
    else:
        script = run(SHAREK, "init", "--sql", "--from", "0002")
        run(binaries / "psql", "--set=ON_ERROR_STOP=1", as_role(old, "owner"), input=script)
    assert sorted(schema_of(old).splitlines()) == sorted(schema_of(databases.create()).splitlines())
    assert execute(old, "TABLE my_upkeep") == [(0, 0, 0, 0)]
    assert execute(old, "SELECT count(DISTINCT run_id) FROM my_stops") == [(6,)]


def test_the_released_grants_suffice_in_a_new_database(databases):
    url = databases.create()
    with Sharek.connect(url) as owner:
        outlive.reset(owner)
    execute(url, GRANTS)
    with Sharek.connect(as_role(url, "service")) as service:
        use_everything(service, at, with_standing_requests=False)


@pytest.mark.parametrize("schema", COMMITS)
def test_a_released_worker_that_outlives_the_upgrade_writes_nothing(databases, tmp_path, schema):
    url, options = databases.create(migrated=False), Release(tmp_path, schema).options
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, outlive.__file__, url], **pipes, **options) as worker:
        assert worker.stdout.readline() == "ready\n"
        migrate(url)
        with Sharek.connect(url) as service:
            service.drivers.register(at(0, 9), at(9, 9), driver_id="asks", approval=True)
            assert book(service, at(0, 9), at(5, 9), rider_id="with d done").state == "requested"
        columns = {name: own for name, own in rows_of(url)[0].items() if name != "stops"}
        before = rows_of(url, columns)
        outcomes = json.loads(worker.communicate("\n")[0])
    assert len(outcomes) >= 12
    assert outcomes == dict.fromkeys(outcomes, "failed")
    assert rows_of(url, columns) == before


@pytest.mark.parametrize("is_joined", [False, True])
def test_this_version_writes_nothing_after_a_later_upgrade(databases, is_joined):
    url = databases.create()
    with Sharek.connect(url) as own, psycopg.connect(url) as caller:
        held, service = outlive.prepare(own), own.within(caller) if is_joined else own
        execute(url, "CREATE OR REPLACE FUNCTION sharek._code_version() RETURNS text RETURN 'a later one'")
        more = {"settings": lambda: service.settings.update(currency="EUR"), "upkeep": service.maintain}
        for write in (dict(outlive.writes(service, *held)) | more).values():
            with pytest.raises(SetupError, match="another version"):
                write()
