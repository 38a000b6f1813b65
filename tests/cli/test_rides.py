"""Approval, lists of bookings, changes to a trip, events, and upkeep that goes on."""

import json
import re
import signal
from dataclasses import replace

import pytest

from sharek import Sharek, migrate
from sharek.testing.clock import Clock
from sharek.testing.scratch import reset
from tests.support.commute import FRIDAY, HOUR, MONDAY, TUESDAY, at, book, plan
from tests.support.crashes import kill
from tests.support.programs import SHAREK, running
from tests.support.rides import eventually

ENDS = "--from", "{},{}".format(*at(0, 5)), "--to", "{},{}".format(*at(9, 5))


def as_json(cli, *arguments):
    return json.loads(cli(*arguments, "--json").stdout)


def test_a_driver_answers_and_the_lists_and_events_say_so(cli, service):
    cli("trips", "plan", "t", *ENDS, "--depart-at", MONDAY.isoformat(), "--driver-id", "d", "--approval")
    declined = as_json(cli, "bookings", "decline", book(service, rider_id="r").id)
    accepted = as_json(cli, "bookings", "accept", book(service, rider_id="s").id)
    assert (declined["cancel_reason"], accepted["state"]) == ("declined", "confirmed")
    assert as_json(cli, "bookings", "list") == as_json(cli, "bookings", "list", "--rider-id", "s") == [accepted]
    filters = "--state", "cancelled", "--state", "completed", "--since", "2036-03-10 7:30", "--time-zone", "Europe/Rome"
    assert as_json(cli, "bookings", "list", *filters) == [declined]

    events = as_json(cli, "events")
    assert [event["kind"] for event in events] == ["requested", "cancelled", "requested", "confirmed"]
    (line,) = cli("events", "--after", events[0]["position"], "--limit", 1).stdout.splitlines()
    assert re.search(
        f"cancelled  booking {declined['id']}, rider r, driver d, trip t, date 2036-03-10, "
        "departure 2036-03-.*, by driver, reason declined$",
        line,
    )


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        (["--seats", 2, "--no-approval"], {"seats": 2, "approval": False}),
        (["--depart-at", "2036-03-10 8:30"], {"depart_at": MONDAY + HOUR}),
        (["--without", "until", "--without", "skip"], {"until": None, "skip": ()}),
        (["--skip", "2036-03-14", "--weekdays", "Fri"], {"skip": (FRIDAY.date(),), "weekdays": ("fri",)}),
    ],
)
def test_a_change_takes_only_the_options_that_are_given(cli, service, options, changes):
    before = plan(service, until=FRIDAY.date(), skip=[TUESDAY.date()], approval=True)
    cli("trips", "change", "t", *options)
    assert service.trips.get("t") == replace(before, **changes)


@pytest.mark.parametrize("kind", ["trips", "drivers"])
@pytest.mark.parametrize("form", ["csv", "geojson"])
def test_approval_survives_an_export_and_an_import(cli, service, tmp_path, kind, form):
    plan(service, approval=True)
    cli("drivers", "register", "d", *ENDS, "--approval")
    (file := tmp_path / f"saved.{form}").write_text(cli(kind, "list", f"--{form}").stdout)
    service.log.erase_driver("d")
    summary = (
        "0 single and 1 weekly (1 without end), of 1 driver, in Europe/Rome. "
        "The first is on Mon 2036-03-10 at 07:30 (Europe/Rome).\n"
    )
    assert cli(kind, "import", file).stderr == (summary if kind == "trips" else "")
    assert [each.approval for each in getattr(service, kind).list()] == [True]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["config", "set", "one_ride_at_a_time", "maybe"], "neither yes nor no"),
        (["maintain", "--every", "0s"], "longer than 0"),
        (["trips", "change", "t", "--until", "2036-06-30", "--without", "until"], "not both"),
    ],
)
def test_bad_input_is_named(cli, service, command, words):
    assert words in cli(*command, status=1 if command[0] == "config" else 2).stderr


def test_the_new_settings_are_set(cli, service):
    cli("config", "set", "one_ride_at_a_time", "on")
    cli("config", "set", "answer_within", "1h")
    assert (service.settings.get().one_ride_at_a_time, service.settings.get().answer_within) == (True, HOUR)


def test_upkeep_and_following_outlast_a_crash_and_stop_cleanly(own_server, tmp_path):
    def start(name, *arguments):
        output = (tmp_path / name).open("w")
        return running(SHAREK, *arguments, "--json", "--database", url, stdout=output, stderr=output)

    def printed(name, words):
        return (tmp_path / name).read_text().count(words)

    url = own_server.url
    migrate(url)
    clock = Clock(url)
    with (
        Sharek(url) as service,
        start("upkeep", "maintain", "--every", "0.1s") as upkeep,
        start("follow", "events", "--follow") as follow,
    ):
        reset(service)
        plan(service, approval=True)
        for lapses in (1, 2):
            book(service)
            clock.advance(13 * HOUR)
            eventually(lambda n=lapses: printed("follow", "unanswered") == printed("upkeep", "unanswered") == n)
            if lapses == 1:
                kill(own_server)
                eventually(lambda: printed("follow", "Trying again") and printed("upkeep", "Trying again"))
                own_server.start()
        upkeep.send_signal(signal.SIGTERM)
        follow.send_signal(signal.SIGINT)
        assert (upkeep.wait(30), follow.wait(30)) == (0, 0)
        lines = [json.loads(line) for line in (tmp_path / "follow").read_text().splitlines() if line[0] == "{"]
        assert [line["position"] for line in lines] == [event.position for event in service.events.read()]
    assert (printed("upkeep", "answers again"), printed("upkeep", "Traceback")) == (1, 0)
