"""Drivers' sheets, people's calendars and the month's report."""

import csv
import io
import json
from datetime import UTC, timedelta
from decimal import Decimal

import pytest
import vobject

from sharek import InvalidInputError, Totals
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, at, book, plan, told
from tests.support.staff import EIGHT, FOUR, post, seat_and_book, trio


def entries(service, person):
    """By UID, as a second library reads them."""
    events = vobject.readOne(service.calendar(person)).contents.get("vevent", [])
    return {each.uid.value: {name: lines[0].value for name, lines in each.contents.items()} for each in events}


def test_a_sheet_has_the_stops_in_words_and_its_driver_hears_of_a_new_note(service, cli):
    _, rider, _ = trio(service)
    post(service, "alone", (9, 0), "driver", seats=0)
    seat_and_book(service)
    last = service.events.read()[-1].position
    assert service.shifts.change(rider.id, note="Gate 2, ring twice").cars == ()
    assert told(service, after=last) == ["driving"] * 2
    first, second = (f"{at(east, 5).lat:.5f}N {-at(east, 5).lon:.5f}W" for east in (3, 6))
    assert cli("shifts", "sheets", "d").stdout.splitlines() == [
        "d drives to work on Mon 2036-03-10 (Europe/Rome)",
        "07:45  Leave home",
        f"07:50  Pick up a at {first}: Gate 2, ring twice",
        f"07:55  Pick up b at {second}",
        "08:00  Arrive at work, with a, b",
        "",
        "d drives home on Mon 2036-03-10 (Europe/Rome)",
        "16:00  Leave work, with b, a",
        f"16:05  Drop off b at {second}",
        f"16:10  Drop off a at {first}: Gate 2, ring twice",
        "16:15  Arrive home",
    ]
    assert [len(sheet["stops"]) for sheet in json.loads(cli("shifts", "sheets", "--json").stdout)] == [6, 2, 2, 6]
    assert service.shifts.sheets(since=EIGHT.date() + DAY) == []


def test_a_calendar_keeps_its_entries_through_a_move_a_cancellation_and_upkeep(service, clock):
    driver, *_ = trio(service, leave_at=FOUR + 8 * HOUR - 5 * MINUTE)
    seat_and_book(service)
    first = {person: entries(service, person) for person in "da"}
    assert next((each["summary"], each["dtstart"], each["dtend"]) for each in first["a"].values()) == (
        "Ride to work with d",
        EIGHT - 10 * MINUTE,
        EIGHT,
    )
    assert [each["summary"] for each in first["d"].values()] == ["Drive to work with a, b", "Drive home with b, a"]
    service.shifts.change(driver.id, leave_at=FOUR + 8 * HOUR + 5 * MINUTE)
    later = {person: entries(service, person) for person in "da"}
    for person in "da":
        (there, back), (old_there, old_back) = later[person].values(), first[person].values()
        assert (later[person].keys(), back["dtstart"] - old_back["dtstart"]) == (first[person].keys(), 10 * MINUTE)
        assert (there["dtstart"], int(back["sequence"]) > int(old_back["sequence"])) == (old_there["dtstart"], True)
    service.shifts.cancel(driver.id)
    clock.set(FOUR + 5 * DAY)
    service.maintain()
    for person in "da":
        last = entries(service, person)
        assert [each["status"] for each in last.values()] == ["CANCELLED"] * 2
        assert all(int(last[uid]["sequence"]) > int(each["sequence"]) for uid, each in later[person].items())


def test_a_calendar_has_rides_that_were_matched_singly(service):
    plan(service, approval=True)
    booking = book(service, rider_id="r")
    asked = [*entries(service, "r").values(), *entries(service, "d").values()]
    assert [(each["summary"], each["status"], each["dtstart"]) for each in asked] == [
        ("Ride with d", "TENTATIVE", booking.pickup_at),
        ("Drive with r", "TENTATIVE", MONDAY),
    ]
    for step, status in ((service.bookings.accept, "CONFIRMED"), (service.bookings.cancel, "CANCELLED")):
        step(booking.id)
        before, asked = asked, [*entries(service, "r").values(), *entries(service, "d").values()]
        for old, new in zip(before, asked, strict=True):
            assert (new["uid"], new["status"], int(new["sequence"])) == (old["uid"], status, int(old["sequence"]) + 1)


def test_a_calendar_is_in_utc_keeps_text_as_text_and_has_nobody_elses_home(service, cli):
    name = "Zo\u00eb; a,b\\n END:VEVENT " + "\u00e9" * 60
    (
        post(service, name, (0.123, 5), "driver", note="Elm Street"),
        post(service, "a", (3.456, 5), "rider", note="Oak Lane"),
    )
    seat_and_book(service)
    assert next(each["summary"] for each in entries(service, "a").values()) == f"Ride to work with {name}"
    assert cli("calendar", "a").stdout_bytes == service.calendar("a").encode()
    assert f"DTEND:{EIGHT.astimezone(UTC):%Y%m%dT%H%M%S}Z\r\n" in service.calendar("a")
    for person, own, other in ((name, 0.123, 3.456), ("a", 3.456, 0.123)):
        text = service.calendar(person)
        assert (f"{at(own, 5).lon:.7f}"[:-3] in text, f"{at(other, 5).lon:.7f}"[:-3] in text) == (True, False)
        assert "Street" not in text
        assert "Lane" not in text
    assert entries(service, "nobody") == {}


def staff(service):
    """d drives 18 km with a, who has a car, and b; e drives 10 km alone; and nobody can take x."""
    post(service, "d", (0, 5), "driver"), post(service, "a", (3, 5)), post(service, "b", (6, 5), "rider")
    post(service, "=e", (9, 0), "driver", seats=0), post(service, "x", (0, 0), "rider", requires=["ramp"])
    return seat_and_book(service)


def test_the_report_sums_the_month_in_three_forms(service, cli):
    seating = staff(service)
    post(service, "open", (1, 5))
    service.settings.update(co2_g_per_km=100)
    report = service.report("2036-03")
    assert (report.totals, report.alone) == (seating.totals, seating.alone)
    assert (report.totals, report.cars_saved, report.km_saved) == (Totals(shifts=5, unserved=1, cars=2, km=28), 1, 12)
    assert (report.co2_kg, report.co2_saved_kg) == (2.8, 1.2)
    assert {each.person_id: each.balance for each in report.people} == {"d": 9, "a": -6, "b": -3, "=e": 0, "x": 0}
    text = cli("report", "--month", "2036-03").stdout
    assert "d 1 0 1 0 18 0.00 9.00 9.00 USD" in " ".join(text.split())
    assert "Saved: 1 car, 12 km and 1.2 kg of CO2. The cars gave off 2.8 kg, at 100 g a km." in text
    rows = [*csv.DictReader(io.StringIO(cli("report", "--month", "2036-03", "--csv").stdout))]
    assert (rows[0]["person_id"], sum(Decimal(row["balance"]) for row in rows)) == ("'=e", 0)
    assert json.loads(cli("report", "--month", "2036-03", "--json").stdout)["totals"]["km"] == 28
    assert cli("report", "--month", "2036-04").stdout == "No seating is booked for 2036-04.\n"
    for month in ("2036-13", "March", "2036-3-1", 203603):
        with pytest.raises(InvalidInputError, match="like 2036-03"):
            service.report(month)


def test_the_reports_totals_outlast_upkeep_and_erasures_until_a_purge(service, clock):
    staff(service)
    before = service.report(EIGHT)
    clock.set(FOUR + 5 * DAY)
    service.maintain()
    assert service.report() == before
    for person in ("a", "d", "x", "=e", "b"):
        service.log.erase_person(person)
        report = service.report()
        assert (report.totals, report.alone, report.co2_saved_kg) == (before.totals, before.alone, before.co2_saved_kg)
        assert (sum(each.balance for each in report.people), sum(each.owes for each in report.people)) == (0, 9)
        assert person not in {each.person_id for each in report.people}
    service.log.purge(timedelta(days=1))
    assert service.report().people == ()


def test_a_shift_that_is_cancelled_counts_for_the_way_that_was_made(service, clock):
    seating = staff(service)
    service.shifts.cancel(next(car.shift_id for car in seating.cars if car.driver_id == "=e"))
    clock.set(EIGHT + HOUR)
    service.shifts.cancel(seating.cars[0].shift_id)
    report = service.report()
    assert (report.totals, report.km_saved) == (Totals(shifts=4, unserved=3, cars=1, km=9), 6)
    assert {each.person_id: each.balance for each in report.people if each.balance} == {"d": 4.5, "a": -3, "b": -1.5}


def test_balances_sum_to_zero_where_a_car_has_shifts_of_two_months(service):
    april = EIGHT.replace(month=4, day=1, hour=0)
    for person, start in (("d", april - HOUR), ("e", april), ("a", april)):
        home, role = ((3, 5), "rider") if person == "a" else ((0, 5), "driver")
        post(service, person, home, role, arrive_by=start, leave_at=april + (9 if person == "e" else 6) * HOUR)
    seat_and_book(service)
    for month, driver in (("2036-03", "d"), ("2036-04", "e")):
        assert {each.person_id: each.balance for each in service.report(month).people} == {
            driver: Decimal("3.6"),
            "a": Decimal("-3.6"),
        }
