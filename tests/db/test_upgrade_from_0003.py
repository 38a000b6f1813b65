"""From schema 0003, in a database that its own release filled."""

import hashlib
import json
import re
from unicodedata import normalize

import pytest

from sharek import SetupError, Sharek, migrate
from sharek.db.resources import ROOT
from tests.support.docs import blocks
from tests.support.for_releases import fill_0003
from tests.support.for_releases.fill_0003 import DAY, JOSE, LIMITS, MINUTE, MONDAY, TAG, WEEK, ZOE, at
from tests.support.programs import SHAREK, run
from tests.support.released import Release
from tests.support.schemas import as_role, execute, rows_of, schema_of, within_old

GRANTS = re.sub(r",\s+sharek\._(shift|car|tally)|matcher_", "", blocks("docs/database.md", "sql owner")[0])
REPORTS = "savings_by_day", "seats_by_day", "occupancy_by_day", "bookings_by_hour"


@pytest.fixture(scope="module")
def filled(fill):
    return fill("0003", fill_0003, GRANTS)


def lines(value):
    return normalize("NFC", json.dumps(value, indent=0, ensure_ascii=False)).splitlines()


def test_the_files_of_schema_0003_never_change():
    files = [*sorted(ROOT.glob("migrations/versions/0003/*")), ROOT / "migrations/versions/0003_rides.py"]
    files.append(ROOT / "tests/db/dumps/0003.sql.gz")
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in files))
    assert digest.hexdigest() == "67f66ff9eb1484588015704913000cca25bd350ca926eec7e7cfbeaebeca4b44"


@pytest.mark.parametrize("way", ["init", "psql"])
def test_everything_is_kept_and_the_schema_equals_a_new_one(old, filled, databases, binaries, way):
    columns = rows_of(old)[0]
    execute(old, ";".join(f"CREATE VIEW my_{name} AS TABLE sharek.{name}" for name in columns if name[0] != "_"))
    reports = [execute(old, f"TABLE my_{name} ORDER BY 1") for name in REPORTS]
    if way == "init":
        migrate(as_role(old, "owner"))
    else:
        script = run(SHAREK, "init", "--sql", "--from", "0003")
        run(binaries / "psql", "--set=ON_ERROR_STOP=1", as_role(old, "owner"), input=script)
    assert sorted(schema_of(old).splitlines()) == sorted(schema_of(databases.create()).splitlines())
    assert [execute(old, f"TABLE my_{name} ORDER BY 1") for name in REPORTS] == reports
    with Sharek.connect(as_role(old, "service")) as service:
        assert lines(within_old(fill_0003.answers(service), filled["answers"])) == lines(filled["answers"])
        assert (service.settings.get().one_ride_at_a_time, service.settings.get().margin) == (True, 0.5)
    assert not any(mark in str(rows_of(old)[1]) for mark in "\u0301\u0308")


def test_old_bookings_have_their_terms_and_outlast_an_erasure(upgraded, old):
    query = "SELECT party_size, rider_trip_m, max_delay, deadline, is_by_deadline FROM sharek.booking WHERE rider_id = "
    assert execute(old, f"{query}'beside'") == [(2, 5000, 5 * MINUTE, None, False)]
    assert execute(old, f"{query}'in time'") == [(1, 3000, 5 * MINUTE, MONDAY + 28 * MINUTE, True)]
    assert len(upgraded.log.erase_person(ZOE, cancel=True).cancelled_bookings) == 2
    assert [each.price for each in upgraded.bookings.list(driver_id=JOSE, states=["completed"])] == [3]
    assert "Zo" not in str(rows_of(old)[1])


def test_booked_runs_leave_as_they_were_planned_to_and_count_as_told(upgraded, old):
    untold = "SELECT count(*), count(told_arrive_at) FROM sharek.booking WHERE sharek._is_live_booking(state)"
    leaves = """SELECT sharek._moment(leaves_ms), at FROM sharek._dated_run JOIN sharek.stops ON run_id = id
                WHERE kind = 'start' AND state = 'waiting' AND sharek._is_confirmed(id)"""
    ((live, told),), starts = execute(old, untold), execute(old, leaves)
    assert (live, len(starts) > 1, [stored for stored, _ in starts]) == (told, True, [at for _, at in starts])
    assert {(b.cancel_reason, b.cancelled_by) for b in upgraded.bookings.list(states=["cancelled"])} <= {
        ("trip_cancelled", "driver"),
        ("request_cancelled", "rider"),
        (None, None),
    }


def test_the_dates_that_were_cancelled_stay_so(upgraded):
    trip = upgraded.trips.plan(at(0, 5), at(9, 5), trip_id=TAG, driver_id=JOSE, depart_at=MONDAY, tags=[TAG], **WEEK)
    request = upgraded.requests.post(
        at(2, 5), at(5, 5), request_id=ZOE, rider_id=ZOE, ready_at=MONDAY, **LIMITS, **WEEK
    )
    assert (request.skip, trip.skip) == (((MONDAY + DAY).date(),), ((MONDAY + 2 * DAY).date(),))


@pytest.mark.parametrize(
    ("second", "named", "may_merge"),
    [
        ("own.trips.plan(*ends, depart_at=MONDAY, trip_id='caf\\xe9', driver_id='x')", "the trip 'caf\xe9'", False),
        ("own.match(*ends, rider_id='Jos\\xe9', **LIMITS)", "the person 'Jos\xe9'", True),
    ],
)
def test_ids_that_would_collide_stop_the_upgrade_by_name(old, tmp_path, monkeypatch, second, named, may_merge):
    (script := tmp_path / "second.py").write_text(
        f"import runpy, sys; globals().update(runpy.run_path({fill_0003.__file__!r}))\n"
        f"own, ends = sharek.Sharek.connect(sys.argv[1]), (at(0, 9), at(9, 9))\n{second}\nown.close()"
    )
    Release(tmp_path, "0003").run(script, old)
    before = rows_of(old)
    with pytest.raises(SetupError, match=f"two forms: {named}\\. Nothing was changed"):
        migrate(old)
    assert rows_of(old) == before
    monkeypatch.setenv("PGOPTIONS", "-c sharek.merge_people=on")
    if may_merge:
        migrate(old)
        assert execute(old, "SELECT count(*) FROM sharek.match_log WHERE rider_id = 'Jos\xe9'") == [(1,)]
    else:
        with pytest.raises(SetupError, match=named):
            migrate(old)


def test_ids_are_normalised_where_postgresql_cannot(own_server, tmp_path):
    execute(own_server.url, "CREATE DATABASE narrow ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    url = own_server.url.replace("/sharek?", "/narrow?")
    Release(tmp_path, "0003").run(fill_0003.__file__, url)
    migrate(url)
    with Sharek.connect(url) as service:
        assert (service.trips.get(TAG).driver_id, len(service.bookings.list(rider_id=ZOE))) == ("Jos\xe9", 5)
