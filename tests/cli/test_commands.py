import csv
import io
import json
import sys

import pytest

from sharek.testing import Town
from tests.support.programs import run


def place(east, north):
    return "{},{}".format(*Town().at(east, north))


TRIP = "--from", place(2, 5), "--to", place(5, 5), "--max-wait", "10m", "--max-price", "20"
HEADER = "id,origin_lon,origin_lat,destination_lon,destination_lat"


@pytest.fixture
def fleet(service, cli):
    cli("drivers", "register", "=soon()", "--from", place(2, 6), "--to", place(5, 6))
    cli("drivers", "register", "007", "--from", place(0, 5), "--to", place(9, 5), "--seats", 1, "--max-detour-m", 900)


def test_a_match_is_a_table_or_json(fleet, cli):
    lines = cli("match", *TRIP, "--explain").stdout.splitlines()
    assert lines[1].split() == ["=soon()", "0:01:40", "5.00", "1.00", "3.00", "1.00", "3.00"]
    assert "Case 4, accepted: 2" in lines
    offers = json.loads(cli("match", *TRIP, "--json").stdout)["offers"]
    assert [(o["driver_id"], o["wait_s"], o["price"]) for o in offers] == [("=soon()", 100, 5), ("007", 200, 3)]
    assert "within the longest wait (max_wait)" in cli("match", *TRIP, "--max-wait", "0").stdout
    assert "007" not in cli("match", *TRIP, "--party-size", 2).stdout.split("match")[0]


def test_csv_is_safe_for_spreadsheets_and_geojson_has_the_legs(fleet, cli):
    rows = csv.DictReader(io.StringIO(cli("match", *TRIP, "--csv").stdout))
    assert [(row["driver_id"], row["price"]) for row in rows] == [("'=soon()", "5.00"), ("007", "3.00")]
    features = json.loads(cli("match", *TRIP, "--geojson").stdout)["features"]
    assert [feature["properties"]["length_m"] for feature in features] == [1000, 3000, 1000, 2000, 3000, 4000]


@pytest.mark.parametrize("form", ["--csv", "--geojson"])
def test_a_listed_fleet_can_be_imported_again(service, fleet, cli, tmp_path, db, form):
    def fleet_now():
        return [(d.id, d.location, d.destination, d.seats, d.max_detour_m) for d in service.drivers.list()]

    cli("drivers", "register", "'+a;=b", "--from", place(2, 6), "--to", place(5, 6))
    before = fleet_now()
    (tmp_path / "fleet").write_text(cli("drivers", "list", form).stdout)
    db.execute("DELETE FROM sharek.driver")
    cli("drivers", "import", tmp_path / "fleet")
    assert fleet_now() == before


def test_a_driver_file_with_bad_rows_imports_nothing_unless_told_to_skip(service, cli, tmp_path):
    file, trip = tmp_path / "drivers.csv", f"{place(0, 5)},{place(9, 5)}"
    file.write_text(f"{HEADER}\na,{trip}\nb,0,0,{place(9, 5)}\nc,x,1,2,3\na,{trip}\n")
    problems = cli("drivers", "import", file, status=1).stderr.splitlines()[1:]
    assert [line[:30] for line in problems] == [
        "drivers.csv, line 3: origin is",
        "drivers.csv, line 4: column 2 ",
        "drivers.csv, line 5: the id 'a",
    ]
    assert cli("drivers", "list", "--json").stdout == "[]\n"
    assert cli("drivers", "import", file, "--skip-bad").stdout == "Registered 1 drivers, and skipped 3 bad rows.\n"


def test_a_bad_request_gets_an_error_line_and_the_others_are_answered(fleet, cli, tmp_path):
    file, trip = tmp_path / "requests.csv", f"{place(2, 5)},{place(5, 5)}"
    file.write_text(f"{HEADER},max_wait\nr1,{trip},2m\nr2,0,0,0,0,5m\nr3,{trip},soon\nr4,{trip},\n")
    command = "match", "--requests", file, "--max-wait", "1h", "--max-price", 9
    lines = [json.loads(line) for line in cli(*command, "--json", status=1).stdout.splitlines()]
    assert [(line["request_id"], line.get("code") or len(line["offers"])) for line in lines] == [
        ("r1", 1),
        ("r2", "off_road"),
        ("r3", "invalid_input"),
        ("r4", 2),
    ]
    assert lines[2]["error"].startswith("requests.csv, line 4: column 6 (max_wait): 'soon'")
    for form in (["--csv"], ["--geojson"], []):
        assert cli(*command, *form, status=1).stdout.count("requests.csv, line") == 2


def test_moves_come_singly_or_in_a_file(service, fleet, cli, tmp_path):
    moved = cli("drivers", "move", "007", "--to", place(1, 5), "--at", "2020-01-01T10:00Z", "--heading", 90, "--json")
    assert json.loads(moved.stdout)["trip_m"] == 8000
    (tmp_path / "r.csv").write_text(
        f"id,lon,lat,at\n007,{place(2, 5)},2020-01-01T09:00Z\nx,1,1,\n=soon(),{place(5, 6)},"
    )
    result = cli("drivers", "move-many", tmp_path / "r.csv", status=1)
    assert result.stdout == "1 moved (1 arrived), 1 ignored as old, 1 refused.\n"
    assert result.stderr.startswith("r.csv, line 3: There is no driver 'x'")
    assert cli("drivers", "clear-silent").stdout == "Unregistered 0 drivers.\n"


def test_a_tracker_s_newest_fix_wins_wherever_it_stands(service, fleet, cli, tmp_path):
    (tmp_path / "r.csv").write_text(
        "id,deviceId,fixTime,longitude,latitude,course\n"
        f"1,007,2020-01-01 10:00:30,{place(3, 5)},-1\n2,007,1577869210000,{place(1, 5)},90"
    )
    cli("drivers", "move-many", tmp_path / "r.csv", "--time-zone", "Europe/Rome")
    assert (service.drivers.get("007").trip_m, service.drivers.get("007").heading) == (6000, None)


def test_distances_in_memory_give_the_same_offers(fleet, cli, monkeypatch):
    table = cli("match", *TRIP).stdout.splitlines()[:-1]
    assert cli("match", *TRIP, "--distances", "memory").stdout.splitlines()[:-1] == table
    monkeypatch.setenv("SHAREK_DISTANCES", "disk")
    assert "'disk' is not one of" in cli("match", *TRIP, status=2).stderr


def test_the_migration_from_a_version_leaves_out_what_that_version_has(cli):
    whole, upgrade = (cli("init", "--sql", *words, url=None).stdout for words in ([], ["--from", "0001"]))
    assert ["Running upgrade  -> 0001" in script for script in (whole, upgrade)] == [True, False]
    assert "Running upgrade 0001 -> 0002" in upgrade


def test_a_booking_is_made_routed_and_advanced(fleet, cli):
    match = json.loads(cli("match", *TRIP, "--json", "--rider-id", "r").stdout)["id"]
    booking = json.loads(cli("bookings", "create", match, "007", "--key", "k", "--json").stdout)["id"]
    assert booking in cli("bookings", "list").stdout
    assert cli("bookings", "route", booking).stdout == cli("route", match, "007").stdout
    assert "live booking" in cli("drivers", "unregister", "007", status=1).stderr
    for step, state in (("show", "confirmed"), ("pick-up", "picked_up"), ("complete", "completed")):
        assert json.loads(cli("bookings", step, booking, "--json").stdout)["state"] == state
    assert "is completed" in cli("bookings", "cancel", booking, status=1).stderr
    assert cli("log", "purge", "--older-than", "30d").stdout == "Deleted 0 matches.\n"
    assert cli("log", "erase", "--rider", "r").stdout == "Deleted the rider's 1 matches.\n"


def test_settings_and_the_network_are_shown(service, cli, sharek_url):
    cli("config", "set", "offer_lifetime", "5m")
    assert json.loads(cli("config", "--json").stdout)["offer_lifetime_s"] == 300
    for words in (("--database", sharek_url, "network", "info"), ("network", "info", "--database", sharek_url)):
        assert json.loads(cli(*words, "--json", url=None).stdout)["edges"] == 220


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (("match", *TRIP, "--from", "nan,0"), 2, "'nan' is not a number"),
        (("match", *TRIP, "--max-wait", "-5m"), 2, "negative"),
        (("match", *TRIP, "--max-price", "-1"), 1, "max_price must be a number from 0"),
        (("match", *TRIP, "--from", "0,-30"), 1, "swapped"),
        (("match", *TRIP, "--json", "--csv"), 2, "only one"),
        (("match",), 2, "Give --from"),
        (("config", "set", "price_per_km", "-1"), 1, "price_per_km must be"),
        (("config", "set", "currency", "euro"), 1, "ISO 4217"),
        (("config", "set", "silent_after", "0"), 1, "longer than 0"),
        (("log", "purge", "--older-than", "30"), 2, "not a duration"),
        (("drivers", "import", "absent.csv"), 1, "absent.csv cannot be read"),
        (("init", "--sql", "--from", "1"), 1, "'1' is not a version of the schema. There are 0001, "),
        (("init", "--from", "0001"), 2, "--from goes with --sql"),
        (("bookings", "show", "x"), 1, "must be a UUID"),
        (("drivers", "list", "--database", ""), 1, "neither a host nor a database"),
    ],
)
def test_a_mistake_gets_its_cause_on_standard_error(service, cli, words, status, cause):
    result = cli(*words, status=status)
    assert (cause in result.stderr, result.stdout) == (True, "")


def test_no_database_is_ever_guessed(cli):
    assert "No database was given" in cli("drivers", "list", url=None, status=1).stderr


def test_help_and_a_match_load_no_heavy_library(fleet, sharek_url):
    script = (
        "import sys; from sharek.cli import cli; cli(sys.argv[1:], standalone_mode=False); "
        "print(sorted({'numba', 'numpy', 'scipy', 'sqlalchemy'} & set(sys.modules)))"
    )
    for words, loaded in ((["--help"], []), (["match", *TRIP, "--database", sharek_url], ["numpy"])):
        assert run(sys.executable, "-c", script, *words).endswith(f"\n{loaded}\n")
