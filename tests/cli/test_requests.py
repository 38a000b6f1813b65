import csv
import json

import pytest

from sharek import limits
from tests.support import commute, standing
from tests.support.commute import HOUR, MINUTE, MONDAY, at, plan
from tests.support.standing import FORTNIGHT, days, post

ENDS = "--from", "{},{}".format(*at(2, 5)), "--to", "{},{}".format(*at(5, 5))
LIMITS = "--max-wait", "10m", "--max-price", "20"
HEADER = "id,home_lon,home_lat,work_lon,work_lat,max_wait_min,max_price,time_zone"
PLACES = "{},{},{},{}".format(*at(2, 5), *at(5, 5))

pytestmark = pytest.mark.usefixtures("clock")


def test_a_week_is_posted_offered_booked_and_cancelled(cli, service):
    plan(service, weekdays=["mon", "tue", "wed", "thu"], tags=["staff"])
    when = "--ready-at", "2036-03-10 7:30", "--arrive-by", "8:00", "--time-zone", "Europe/Rome", "--weekdays", "Mon-Fri"
    cli("requests", "post", "q", *ENDS, *LIMITS, *when, "--requires", "staff", "--rider-id", "nurse")
    assert service.requests.get("q").arrive_by == MONDAY + 30 * MINUTE
    assert "offered_requests     1" in cli("maintain").stdout
    assert "offered    request q, rider nurse, driver d, trip t" in cli("events").stdout
    dates = ["2036-03-10..2036-03-13", "2036-03-17..2036-03-20"]
    assert cli("requests", "offers", "q").stdout.splitlines()[1].split() == [
        "t",
        "d",
        "0:03:20",
        "3.00",
        "0.00",
        *dates,
    ]
    assert json.loads(cli("trips", "riders", "t", "--json").stdout) == json.loads(
        cli("requests", "offers", "q", "--json").stdout
    )
    assert "2036-03-14 stays open (no_run)." in cli("requests", "book", "q", "t").stdout
    assert "can serve no open date" in cli("requests", "book", "q", "t", status=1).stderr
    first = json.loads(cli("bookings", "list", "--request-id", "q", "--json").stdout)[0]
    cli("bookings", "cancel", first["id"], "--by-driver")
    assert cli("requests", "list").stdout.split()[-3:] == ["t", "7", "3"]
    assert "on 2036-03-11, with 1 bookings" in cli("requests", "cancel", "q", "--on", "2036-03-11").stdout
    assert len(json.loads(cli("requests", "cancel", "q", "--json").stdout)) == 6


def test_a_change_takes_only_what_is_typed(cli, service):
    post(service, tags=["staff"], max_delay=MINUTE)
    cli("requests", "change", "q", "--arrive-by", "8:30", "--without", "tags", "--skip", "2036-03-11")
    cli("requests", "change", "q", "--time-zone", "Europe/London")
    changed = service.requests.get("q")
    assert (changed.ready_at, changed.arrive_by) == (MONDAY + HOUR, MONDAY + 2 * HOUR)
    assert (changed.tags, changed.skip, changed.max_delay) == ((), days(1), MINUTE)
    assert "not both" in cli("requests", "change", "q", "--tags", "a", "--without", "tags", status=2).stderr
    assert "no time zone" in cli("requests", "post", *ENDS, *LIMITS, "--arrive-by", "2036-03-10 8:00", status=2).stderr
    for typed in "21", "3w":
        assert "horizon 21" in " ".join(cli("config", "set", "horizon", typed).stdout.split())


@pytest.mark.parametrize("form", ["csv", "geojson"])
def test_what_is_listed_imports_as_it_was(cli, service, tmp_path, form):
    words = {"tags": ["women only", "=x", "a,b"], "requires": ["1", "staff"]}
    post(service, arrive_by=MONDAY + HOUR, skip=days(1, 2), exclude=["d 1"], max_delay=MINUTE, **words)
    post(service, request_id="once", rider_id=None, weekdays=None, ready_at=None, arrive_by=MONDAY, party_size=2)
    plan(service, **words)
    service.drivers.register(at(0, 5), at(9, 5), driver_id="live", **words)
    before = service.requests.list(), service.trips.list(), service.drivers.get("live").tags
    for kind in "requests", "trips", "drivers":
        (tmp_path / kind).write_text(cli(kind, "list", f"--{form}").stdout)
    service.requests.cancel("q"), service.requests.cancel("once"), service.trips.cancel("t")
    service.drivers.unregister("live")
    first = "in Europe/Rome. The first is on Mon 2036-03-10 at 07:30 (Europe/Rome).\n"
    assert [cli(kind, "import", tmp_path / kind).stderr for kind in ("requests", "trips", "drivers")] == [
        f"1 single and 1 weekly (1 without end), of 2 riders, {first}",
        f"0 single and 1 weekly (1 without end), of 1 driver, {first}",
        "",
    ]
    assert (service.requests.list(), service.trips.list(), service.drivers.get("live").tags) == before


def test_a_roster_is_read_as_people_type_it(cli, service, tmp_path):
    (roster := tmp_path / "roster.csv").write_text(
        f"{HEADER},Arrive by,Days,Tags\n"
        f'a,{PLACES},10,"4,50",Europe/Rome,10 Mar 2036 8:00 AM,Mon-Fri,"staff; night, ramp"\n'
        f"b,{PLACES},10,5,Europe/Rome,,Mon-Fri,\n"
        f"c,{PLACES},,5,Europe/Rome,2036-03-10 8:00,,\n"
    )
    refusal = cli("requests", "import", roster, status=1).stderr
    assert "line 3: it needs a time on its first date" in refusal
    assert "line 4: column 6 (max_wait_min): the value is missing" in refusal
    assert "Posted 1 requests, and skipped 2" in cli("requests", "import", roster, "--skip-bad").stdout
    (only,) = service.requests.list()
    assert (only.tags, only.max_price, only.open_dates) == (("night", "ramp", "staff"), 4.5, FORTNIGHT)


def test_drivers_trips_and_matches_take_tags(cli, service, tmp_path, monkeypatch):
    cli("drivers", "register", "a", *ENDS, "--tags", "staff,ramp", "--requires", "staff")
    cli("drivers", "register", "a", *ENDS, "--seats", "2")
    cli("drivers", "register", "b", "--from", "{},{}".format(*at(1, 5)), *ENDS[2:], "--tags", "staff")
    cli(
        "trips", "plan", "t", *ENDS, "--depart-at", "2036-03-10T07:30Z", "--tags", "a", "--tags", "b", "--requires", "c"
    )
    cli("trips", "change", "t", "--without", "requires")
    assert (service.trips.get("t").tags, service.trips.get("t").requires) == (("a", "b"), ())
    assert "(tags)" in cli("match", *ENDS, *LIMITS, "--requires", "ramp").stdout
    (asked := tmp_path / "asked.csv").write_text(f"{HEADER},tags\nr1,{PLACES},10,5,,staff\nr2,{PLACES},10,5,,\n")
    rows = csv.DictReader(cli("match", "--requests", asked, "--no-skyline", "--csv").stdout.splitlines())
    assert [(row["request_id"], row["driver_id"]) for row in rows] == [("r1", "a"), ("r1", "b"), ("r2", "b")]
    monkeypatch.setattr(limits, "MAX_OFFERS", 1)
    result = cli("match", *ENDS, *LIMITS, "--tags", "staff", "--no-skyline", "--json")
    assert (json.loads(result.stdout)["is_truncated"], "Only the best" in result.stderr) == (True, True)


def test_a_change_can_cancel_what_it_would_leave_behind(cli, service, clock):
    commute.plan(service)
    standing.post(service, weekdays=None)
    service.requests.book("q", "t")
    later = "requests", "change", "q", "--ready-at", "2036-03-10 9:00"
    assert "--cancel" in cli(*later, status=1).stderr
    cli(*later, "--cancel")
    confirmed, cancelled = cli("events").stdout.splitlines()
    assert ("departure 2036" in confirmed, "arrival 2036" in confirmed, "by rider" in cancelled) == (True, True, True)
