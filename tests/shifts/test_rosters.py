"""Rosters as files, and the command line."""

import csv
import io
import json
from datetime import time

import pytest

from sharek import BadRowsError, InvalidInputError, Mending
from tests.support.commute import DAY, HOUR, MINUTE, at
from tests.support.sheets import Cell, workbook
from tests.support.staff import EIGHT, FOUR, WORK, post, seat_and_book, trio

HEADER = "person_id,home_lon,home_lat,work_lon,work_lat,role,arrive_by,leave_at,time_zone"
PLACES = "{},{},{},{}".format(*at(0, 5), *WORK)


def row(person, days=0, end="16:00"):
    return f"{person},{PLACES},either,{EIGHT.date() + days * DAY} 08:00,{end},Europe/Rome"


@pytest.fixture
def roster(tmp_path):
    def write(*lines, header=HEADER):
        (path := tmp_path / "roster.csv").write_text("\n".join((header, *lines)))
        return path

    return write


@pytest.mark.parametrize(
    ("columns", "cells", "hours"),
    [
        ("arrive_by,leave_at", "2036-03-10T08:00:00,2036-03-10T16:00:00", [(8, 16)]),
        ("Date,Start,End", "10 Mar 2036,8:00 AM,4:00 PM", [(8, 16)]),
        ("Date,Shift start,Shift end", "2036-03-10,22:00,06:00", [(22, 30)]),
        ("Date,From,To", "2036-03-10,16:00,24:00", [(16, 24)]),
        ("Date,From,To", "2036-03-10,08:00,08:00", [(8, 32)]),
        ("Start,End", "2036-03-10 16:00,2036-03-10 24:00", [(16, 24)]),
        ("Start date,Start time,End date,End time", "2036-03-10,08:00,2036-03-11,09:00", [(8, 33)]),
        (
            "Start date,Start time,End date,End time,Days",
            "2036-03-10,08:00,2036-03-12,09:00,Mon Wed",
            [(8, 9), (56, 57)],
        ),
        (
            "arrive_by,leave_at,weekdays,until,skip",
            "2036-03-10 8:00,16:00,Mon-Wed,2036-03-13,2036-03-11",
            [(8, 16), (56, 64)],
        ),
    ],
)
def test_hours_are_read_as_rotas_write_them(service, roster, columns, cells, hours):
    header = f"Employee ID,Home longitude,Home latitude,Work longitude,Work latitude,Role,{columns}"
    service.shifts.import_file(roster(f"p,{PLACES},Passenger.,{cells}", header=header), time_zone="Europe/Rome")
    midnight, found = EIGHT.replace(hour=0), service.shifts.list()
    assert [((s.arrive_by - midnight) / HOUR, (s.leave_at - midnight) / HOUR) for s in found] == hours
    assert (found[0].person_id, found[0].role, found[0].home, found[0].work) == ("p", "rider", at(0, 5), WORK)


def test_a_workbook_has_cells_for_dates_times_and_notes(service, tmp_path):
    header = [
        "Person",
        "Home lon",
        "Home lat",
        "Work lon",
        "Work lat",
        "Role",
        "Date",
        "Start",
        "End",
        "Max wait (min)",
        "Notes",
    ]
    times = Cell(EIGHT.date(), "dd/mm/yyyy"), Cell(time(8), "hh:mm"), Cell(time(16), "hh:mm")
    (path := tmp_path / "rota.xlsx").write_bytes(
        workbook([["March"], header, [7, *at(0, 5), *WORK, "both", *times, 20, "Ring\ntwice"]])
    )
    service.shifts.import_file(path, time_zone="Europe/Rome")
    (found,) = service.shifts.list()
    assert (found.person_id, found.arrive_by, found.leave_at, found.max_wait, found.note) == (
        "7",
        EIGHT,
        FOUR,
        20 * MINUTE,
        "Ring twice",
    )


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (row("q").replace("either", "nurse"), r"line 3: column 6 \(role\): 'nurse' is no role"),
        (row("q").replace("either", ""), r"line 3: column 6 \(role\): the value is missing"),
        (row(""), r"line 3: column 1 \(person_id\): the value is missing"),
        (row("q", end="2036-03-10 07:00"), r"line 3: column 8 \(leave_at\): leave_at, .* must be after"),
        (row("q").replace(PLACES, "1,99,1,1"), r"line 3: column 3 \(home_lat\): home's latitude"),
        (row("q").replace(PLACES, "{1},{0},{2},{3}".format(*at(0, 5), *WORK)), "line 3: home is .* swapped"),
        (row("p", end="12:00"), "line 3: 'p' has a shift on 2036-03-10 that overlaps one in roster.csv, line 2"),
    ],
)
def test_a_bad_row_names_its_place_and_nothing_is_imported(service, roster, bad, cause):
    with pytest.raises(BadRowsError, match=cause):
        service.shifts.import_file(roster(row("p"), bad))
    assert service.shifts.list() == []


def test_a_missing_column_has_the_rosters_own_name(service, roster):
    with pytest.raises(InvalidInputError, match="lacks work_lon, role"):
        service.shifts.import_file(roster(row("p"), header=HEADER.replace("work_lon", "a").replace("role", "b")))


def test_sync_cancels_what_the_files_dates_no_longer_have(service, roster, clock):
    service.shifts.import_file(roster(*(row(person, days) for person in "pqrs" for days in (0, 1, 2))))
    ids = {(each.person_id, each.day): each.id for each in service.shifts.list()}
    clock.set(EIGHT + HOUR)
    again = roster(row("p"), row("p", 2, "17:00"), row("new", 2), "r")  # The last could be a title.
    assert len(service.shifts.import_file(again, sync=True, dry_run=True).cancelled) == 2
    result = service.shifts.import_file(again, sync=True)
    assert (result.written, result.added, result.changed) == (3, 1, 1)
    assert {*result.cancelled} == {ids[person, EIGHT.date() + 2 * DAY] for person in "qs"}
    assert len(service.shifts.list()) == 11
    with pytest.raises(InvalidInputError, match="not both"):
        service.shifts.import_file(again, sync=True, skip_bad=True)


def test_a_roster_that_is_imported_again_mends_what_is_booked_and_may_have_past_shifts(service, roster, clock, cli):
    service.shifts.import_file(roster(row("p"), row("q")))
    booked = seat_and_book(service)
    driver, rider = booked.cars[0].driver_id, booked.cars[0].rider_ids[0]
    assert service.shifts.import_file(roster(row("p"), row("q"))).mending == Mending()
    with pytest.raises(BadRowsError):
        service.shifts.import_file(roster(row(driver, end="17:00"), row("")))
    tried = cli("shifts", "import", roster(row(rider), row("new")), "--sync", "--dry-run").stdout
    assert f"{rider} now drives home, on Mon 2036-03-10 at 16:00." in tried
    assert service.shifts.seating() == booked
    done = service.shifts.import_file(roster(row(driver, end="17:00"), row(rider), row("new")), sync=True)
    assert {move.person_id for move in done.mending.now_driving} == {rider}
    assert {each.person_id: each.state for each in service.shifts.list()} == {
        "p": "drives",
        "q": "drives",
        "new": "open",
    }
    service.shifts.import_file(roster(row("p"), row("q")), sync=True)
    clock.set(FOUR + DAY)
    assert service.shifts.import_file(roster(row("p"), row("q"), row("p", 3)), sync=True).added == 1


@pytest.mark.parametrize("form", ["csv", "geojson"])
def test_what_is_listed_can_be_imported_again(service, cli, tmp_path, form):
    post(service, "=p", (0, 5), note="=1+1; Gate 2", tags=["ramp", "first aid"], max_detour_m=1500.5, seats=0)
    post(service, "007", (1, 5), "rider", requires=["ramp"], max_wait=MINUTE / 7)
    (path := tmp_path / f"listed.{form}").write_text(cli("shifts", "list", f"--{form}").stdout)
    assert "Posted 2 shifts (0 new, 0 changed, 0 others cancelled)." in cli("shifts", "import", path, "--sync").stdout


def test_a_shift_is_posted_changed_and_cancelled_on_the_command_line(service, cli):
    places = "--home", "{},{}".format(*at(0, 5)), "--work", "{},{}".format(*WORK)
    hours = "--arrive-by", "2036-03-10 22:00", "--leave-at", "6:00", "--time-zone", "Europe/Rome"
    id_ = json.loads(cli("shifts", "post", *places, *hours, "--person-id", "p", "--note", "Gate 2", "--json").stdout)[
        "id"
    ]
    cli("shifts", "change", id_, "--arrive-by", "21:00", "--leave-at", "7:00", "--role", "rider", "--without", "note")
    changed = service.shifts.get(id_)
    assert (changed.arrive_by, changed.leave_at, changed.role, changed.note) == (
        EIGHT + 13 * HOUR,
        EIGHT + 23 * HOUR,
        "rider",
        None,
    )
    assert (
        "Mon 2036-03-10 21:00"
        in cli("shifts", "list", "--since", "2036-03-10", "--until", "2036-03-10T22:00+01:00").stdout
    )
    assert "rider" in cli("shifts", "get", id_).stdout
    assert cli("shifts", "cancel", id_).stdout == "Cancelled the shift of p on 2036-03-10.\n"
    assert "There is no such shift" in cli("shifts", "seat").stdout


def test_a_seating_is_printed_in_four_forms_and_booked_from_its_json(service, cli, tmp_path):
    trio(service), post(service, "=far", (0, 0), "rider", requires=["ramp"])
    shown = cli("shifts", "seat", "--time-limit", "5s")
    assert "Seating 2036-03-10" in shown.stderr
    assert (
        " ".join(shown.stdout.splitlines()[1].split())
        == "d in Mon 2036-03-10 07:45 08:00 9.0 a 07:50 3.00, b 07:55 1.50"
    )
    assert "=far is unserved on 2036-03-10 (tags): No car" in shown.stdout
    assert [line.split()[-3:] for line in shown.stdout.splitlines()[-2:]] == [["1", "1", "18"], ["3", "1", "18"]]
    rows = [*csv.DictReader(io.StringIO(cli("shifts", "seat", "--csv").stdout))]
    assert [(each["person_id"], each["part"], each["fare"]) for each in rows[1::5]] == [
        ("a", "rides", "3.00"),
        ("'=far", "unserved", ""),
    ]
    features = json.loads(cli("shifts", "seat", "--geojson").stdout)["features"]
    assert [each["geometry"]["type"] for each in features] == ["LineString", "LineString", "Point"]
    (path := tmp_path / "seating.json").write_text(
        cli("shifts", "seat", "--json").stdout, "utf-16"
    )  # as PowerShell does
    assert "4 shifts are not seated" in cli("shifts", "show").stdout
    assert cli("shifts", "book", path).stdout == cli("shifts", "show").stdout == shown.stdout
    assert "stale" in cli("shifts", "book", path, status=1).stderr
    path.write_text("cars")
    assert "is not what" in cli("shifts", "book", path, status=1).stderr
