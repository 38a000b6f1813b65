import json

import pytest

from tests.support.commute import MINUTE, MONDAY, at


def place(east, north):
    return "{},{}".format(*at(east, north))


ENDS, RIDE = ("--from", place(0, 5), "--to", place(9, 5)), ("--from", place(2, 5), "--to", place(5, 5))
ROME = "--time-zone", "Europe/Rome"
COLUMNS = "origin_lon,origin_lat,destination_lon,destination_lat"

pytestmark = pytest.mark.usefixtures("clock")


def test_traffic_is_imported_drawn_exported_and_cleared(cli, service, tmp_path):
    (path := tmp_path / "week.csv").write_text("weekdays,hour,factor\nmon,7,2\ndaily,3,0.5\n")
    drawn = cli("traffic", "import", path, *ROME).stdout
    assert drawn == cli("traffic", "show").stdout
    assert "07:00  2.00 ████ 1.00 ██   1.00 ██ " in drawn
    assert cli("drive", *ENDS, "--leave-at", "2036-03-10 7:30", *ROME).stdout.split()[:4] == [
        *("length_m", "9000.0", "duration", "0:30:00")
    ]
    stored = service.traffic.get()
    path.write_text(cli("traffic", "show", "--csv").stdout)
    assert "no traffic" in cli("traffic", "clear").stdout
    assert json.loads(cli("drive", *ENDS, "--leave-at", MONDAY.isoformat(), "--json").stdout)["duration_s"] == 900
    assert json.loads(cli("traffic", "import", path, "--json").stdout)["factors"]["mon"][7] == 2
    assert service.traffic.get() == stored


def test_a_fit_reports_what_it_passed_over_and_its_errors(cli, tmp_path):
    rows = [f"{place(0, 5)},{place(3, 5)},{MONDAY.isoformat()},{minutes}" for minutes in [1, *[10] * 30]]
    (path := tmp_path / "drives.csv").write_text("\n".join([f"{COLUMNS},depart_at,duration_min", *rows]))
    result = cli("traffic", "fit", path, *ROME, "--on-time", "80%")
    assert "Fitted to 30 drives. Passed over: 1 wild." in result.stdout
    assert [line.split()[-2:] for line in result.stdout.splitlines()[-2:]] == [["50%", "0%"], ["0%", "100%"]]
    assert "Passed over drives.csv, line 2" in result.stderr
    assert "not a share" in cli("traffic", "fit", path, "--on-time", "80", status=2).stderr
    assert "nothing was changed" in cli("traffic", "fit", status=1).stderr


def test_deadlines_are_given_as_options(cli, service):
    cli("config", "set", "stop_time", "45s")
    cli("trips", "plan", "t", *ENDS, "--depart-at", "2036-03-10 7:30", "--arrive-by", "8:00", *ROME)
    assert service.trips.get("t").flex == 30 * MINUTE
    asked = "match", *RIDE, "--max-wait", "10m", "--max-price", 5, "--arrive-by", "2036-03-10 7:50", *ROME
    assert "07:40:55  07:44:15  07:50:00" in cli(*asked).stdout
    assert "Give only one" in cli(*asked, "--max-arrival", "1h", status=1).stderr
    cli("trips", "change", "t", "--arrive-by", "2036-03-10 07:46")
    assert "(driver_late)" in cli(*asked).stdout
    assert cli("trips", "list").stdout.endswith("07:46\n")
    assert "--arrive-by" in cli("trips", "change", "t", "--arrive-by", "soon", status=2).stderr
    cli("trips", "change", "t", "--without", "arrive-by")
    assert (service.trips.get("t").arrive_by, service.trips.get("t").flex) == (None, 0 * MINUTE)


@pytest.mark.parametrize("form", ["--csv", "--geojson"])
def test_deadlines_are_read_from_files_and_written_to_them(cli, service, tmp_path, form):
    times = {"day": "7:30,8:00,", "night": "23:50,0:30 ,0", "long": "18:00,2036-03-11 08:00,", "none": "9:00,,"}
    rows = [f"{name},{place(0, 5)},{place(9, 5)},2036-03-10 {own}" for name, own in times.items()]
    (path := tmp_path / "trips.csv").write_text("\n".join([f"id,{COLUMNS},departure,Arrive By,flex_min", *rows]))
    cli("trips", "import", path, *ROME)
    trips = service.trips.list()
    assert [(t.id, t.arrive_by and f"{t.arrive_by:%d %H:%M}", t.flex // MINUTE) for t in trips] == [
        *(("day", "10 08:00", 30), ("long", "11 08:00", 840), ("night", "11 00:30", 0), ("none", None, 0))
    ]
    path.write_text(cli("trips", "list", form).stdout)
    cli("trips", "import", path)
    assert service.trips.list() == trips

    path.write_text(f"{COLUMNS},departure,arrive_by\n{place(0, 5)},{place(9, 5)},2036-03-10 7:30,7:00")
    assert (
        "trips.csv, line 2: arrive_by, 2036-03-10 07:00:00, must be after"
        in cli("trips", "import", path, *ROME, status=1).stderr
    )
    path.write_text(f"{COLUMNS},deadline\n{place(2, 5)},{place(5, 5)},2036-03-10 7:50")
    asked = "match", "--requests", path, "--max-wait", "0s", "--max-price", 5, "--json"
    assert json.loads(cli(*asked, *ROME).stdout)["offers"][0]["arrive_at"] == "2036-03-10T06:50:00+00:00"
    assert "line 2: column 5 (deadline): '2036-03-10 7:50' has no time zone" in cli(*asked, status=1).stderr
