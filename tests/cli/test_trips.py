import csv
import io
import json
from datetime import datetime

import pytest

from tests.cli.test_commands import HEADER, TRIP, place

ENDS = "--from", place(0, 5), "--to", place(9, 5)
WEEKLY = "--depart-at", "3 Mar 2036 7:30 AM", "--time-zone", "Europe/Rome", "--weekdays", "Mon-Fri"
READY = "--ready-at", "2036-03-07T07:30+01:00"


@pytest.fixture
def commute(service, cli):
    more = "--flex", "10m", "--until", "2036-06-30", "--skip", "2036-04-14..2036-04-15", "--skip", "1 May 2036"
    return cli("trips", "plan", "t", *ENDS, *WEEKLY, *more, "--driver-id", "d", "--seats", 2).stdout


def answer(cli, *words):
    return json.loads(cli(*words, "--json").stdout)


def book(cli, *words):
    return answer(cli, "bookings", "create", answer(cli, "match", *TRIP, *words)["id"], "d")


def rome(clock):
    return datetime.fromisoformat(f"2036-03-07T{clock}+01:00")


def test_a_trip_is_planned_as_typed_and_shown_in_its_own_zone(commute, cli):
    assert cli("trips", "get", "t").stdout == commute
    fields = dict(line.split(maxsplit=1) for line in commute.splitlines())
    assert (fields["depart_at"], fields["skip"]) == ("2036-03-03 07:30:00+01:00", "2036-04-14 2036-04-15 2036-05-01")
    trip = answer(cli, "trips", "get", "t")
    assert (trip["flex_s"], trip["until"], trip["weekdays"][-1], trip["seats"]) == (600, "2036-06-30", "fri", 2)
    assert " ".join(cli("trips", "list").stdout.splitlines()[1].split()) == (
        "t d 2036-03-03 07:30 Europe/Rome 0:10:00 mon,tue,wed,thu,fri 2036-06-30 9.00 2"
    )
    assert [answer(cli, "trips", "list", "--driver-id", id_) for id_ in ("d", "other")] == [[trip], []]


@pytest.mark.parametrize("form", ["--csv", "--geojson"])
def test_listed_trips_can_be_imported_again(service, commute, cli, tmp_path, caplog, form):
    cli("trips", "plan", "=once", *ENDS, "--depart-at", "2036-03-07T07:30+01:00", "--max-detour-m", 900)
    before = service.trips.list()
    (tmp_path / "trips").write_text(cli("trips", "list", form).stdout)
    for trip in before:
        cli("trips", "cancel", trip.id)
    assert cli("trips", "import", tmp_path / "trips").stdout == "Planned 2 trips.\n"
    assert (service.trips.list(), caplog.messages) == (
        before,
        ["'trips': ignored columns: 'trip_m', 'problem', 'shift_id'."],
    )


def test_a_trip_file_with_bad_rows_plans_nothing_unless_told_to_skip(service, cli, tmp_path):
    file, ends = tmp_path / "trips.csv", f"{place(0, 5)},{place(9, 5)}"
    rows = f"a,{ends},2036-03-07,7:30", f"b,{ends},03/07/2036,7:30", f"c,{ends},2016-03-07,7:30"
    file.write_text("\n".join([f"{HEADER},date,time", *rows]))
    assert "line 2: column 7 (time): '7:30' has no time zone" in cli("trips", "import", file, status=1).stderr
    command = "trips", "import", file, "--time-zone", "Asia/Tokyo"
    ambiguous, past = cli(*command, status=1).stderr.splitlines()[1:]
    assert ambiguous.startswith("trips.csv, line 3: column 6 (date): '03/07/2036' is ambiguous")
    assert (past[:18], "past" in past, answer(cli, "trips", "list")) == ("trips.csv, line 4:", True, [])
    assert cli(*command, "--skip-bad").stdout == "Planned 1 trips, and skipped 2 bad rows.\n"
    assert answer(cli, "trips", "get", "a")["depart_at"] == "2036-03-07T07:30:00+09:00"


def test_an_offer_for_later_has_its_trip_and_times_in_every_form(commute, cli):
    lines = cli("match", *TRIP, *READY).stdout.splitlines()
    assert " ".join(lines[1].split()) == "d 0:03:20 3.00 2.00 3.00 4.00 9.00 t 07:30:00 07:33:20 07:38:20 0:05:00 0"
    assert lines[2] == "first pickup 2036-03-07 07:33:20+01:00"
    assert "15:33:20" in cli("match", *TRIP, "--ready-at", "2036-03-07 15:30", "--time-zone", "Asia/Tokyo").stdout
    [row] = csv.DictReader(io.StringIO(cli("match", *TRIP, *READY, "--csv").stdout))
    leg = json.loads(cli("match", *TRIP, *READY, "--geojson").stdout)["features"][0]
    for offer in (row, leg["properties"], *answer(cli, "match", *TRIP, *READY)["offers"]):
        assert (offer["trip_id"], offer["run_date"], float(offer["ride_time_s"])) == ("t", "2036-03-07", 300)
        assert datetime.fromisoformat(offer["pickup_at"]) == rome("07:33:20")
    assert ",".join(row).startswith(
        "request_id,match_id,driver_id,wait_s,price,currency,pickup_m,rider_trip_m,return_m,driver_trip_m,reason,error,"
    )


def test_the_options_fill_the_gaps_of_a_request_file(commute, cli, tmp_path):
    book(cli, *READY, "--max-delay", "10m")
    file, ends = tmp_path / "requests.csv", f"{place(3, 5)},{place(6, 5)}"
    file.write_text(
        f"{HEADER},ready_at\nfriday,{ends},\nsaturday,{ends},2036-03-08 7:30\nmonday,{ends},2036-03-10 7:30"
    )
    command = "match", "--requests", file, *TRIP[4:], *READY, "--time-zone", "Europe/Rome", "--max-delay", "5m"
    rows = csv.DictReader(io.StringIO(cli(*command, "--csv").stdout))
    assert [(row["run_date"], row["shared_with"]) for row in rows] == [
        ("2036-03-07", "1"),
        ("", ""),
        ("2036-03-10", "0"),
    ]


def test_a_booking_shows_its_run_and_promises_and_the_itinerary_its_stops(commute, cli):
    booking = book(cli, *READY, "--max-delay", "10m", "--rider-id", "r")
    times = [datetime.fromisoformat(booking[name]) for name in ("pickup_at", "pickup_by", "arrive_at", "arrive_by")]
    assert times == [rome("07:33:20"), rome("07:40"), rome("07:38:20"), rome("07:48:20")]
    listed = cli("bookings", "list").stdout.splitlines()[1].split()
    assert listed[6:] == ["t", "2036-03-07", *(f"{time.astimezone():%H:%M:%S}" for time in times)]
    command = "trips", "itinerary", "t", "--on", "7 March 2036"
    assert [line.split()[:3] for line in cli(*command).stdout.splitlines()[2:]] == [
        ["start", "07:30:00", "-"],
        ["pickup", "07:33:20", "07:40:00"],
        ["drop_off", "07:38:20", "07:48:20"],
        ["destination", "07:45:00", "-"],
    ]
    assert "06:33:20" in cli(*command, "--time-zone", "UTC").stdout
    itinerary, (line, *stops) = answer(cli, *command), json.loads(cli(*command, "--geojson").stdout)["features"]
    assert itinerary["route"] == {"line": line["geometry"], "length_m": 9000}
    assert [stop["on_board"] for stop in itinerary["stops"]] == [stop["properties"]["on_board"] for stop in stops]


def test_cancelling_names_the_bookings_that_went(commute, cli):
    friday, monday = book(cli, *READY), book(cli, "--ready-at", "2036-03-10T06:30Z")
    said = cli("trips", "cancel", "t", "--on", "2036-03-07").stdout
    assert said.startswith("Cancelled t on 2036-03-07, with 1 bookings.")
    assert friday["id"] in said
    assert [(b["id"], b["state"]) for b in answer(cli, "trips", "cancel", "t")] == [(monday["id"], "cancelled")]


def test_a_started_trip_is_a_live_driver_with_its_stops(commute, cli, sharek_clock):
    book(cli, *READY, "--max-delay", "10m")
    sharek_clock.set(rome("07:30"))
    driver = answer(cli, "trips", "start", "t")
    assert (driver["id"], driver["trip_id"], driver["parties"]) == ("d", "t", 1)
    lines = cli("drivers", "itinerary", "d", "--time-zone", "Europe/Rome").stdout.splitlines()
    assert lines[0] == "driver d, trip t on 2036-03-07: 9.00 km, from 2036-03-07 07:30:00+01:00"
    assert [line.split()[0] for line in lines[2:]] == ["start", "pickup", "drop_off", "destination"]


def test_upkeep_clears_what_is_past(commute, cli, sharek_clock):
    book(cli, *READY)
    cli("config", "set", "overdue_after", "1d")
    assert answer(cli, "config")["overdue_after_s"] == 86_400
    assert set(answer(cli, "maintain").values()) == {0}
    sharek_clock.set(rome("07:30").replace(year=2037))
    cleared = answer(cli, "maintain")
    assert (cleared["overdue_bookings"], cleared["past_trips"]) == (1, 1)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (("trips", "plan", *ENDS, "--depart-at", "2036-03-07 7:30"), 2, "'2036-03-07 7:30' has no time zone"),
        (("trips", "plan", *ENDS, *WEEKLY, "--time-zone", "Rome"), 2, "'Rome' is not a known time zone"),
        (("trips", "plan", *ENDS, *WEEKLY, "--weekdays", "mon,fry"), 2, "'fry' is not a weekday"),
        (("trips", "plan", *ENDS, *WEEKLY, "--until", "03/07/2036"), 2, "ambiguous"),
        (("trips", "plan", *ENDS, *WEEKLY, "--until", "2036-01-01"), 1, "before"),
        (("trips", "plan", *ENDS, "--depart-at", "2016-03-07T07:30Z"), 1, "past"),
        (("trips", "get", "t"), 1, "no trip 't'"),
        (("trips", "itinerary", "t", "--json", "--geojson"), 2, "only one"),
        (("match", *TRIP, "--ready-at", "7:30"), 2, "has no date"),
        (("match", *TRIP, "--ready-at", "2016-03-07T07:30Z"), 1, "past"),
    ],
)
def test_a_mistake_gets_its_cause_and_plans_nothing(service, cli, words, status, cause):
    result = cli(*words, status=status)
    assert cause in result.stderr
    assert (result.stdout, len(service.trips.list())) == ("", 0)
