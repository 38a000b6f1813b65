import random
from math import exp
from statistics import fmean

import pytest

from sharek import InvalidInputError
from tests.support.commute import DAY, HOUR, MINUTE, MONDAY, SECOND, at, book, plan

ROME = "Europe/Rome"
HEADER = "origin_lon,origin_lat,destination_lon,destination_lat,depart_at,duration_s"


def row(leave_at, duration_s, origin=(0, 5), destination=(3, 5)):
    """The drive takes 300 s on free roads."""
    return ",".join(map(str, (*at(*origin), *at(*destination), leave_at.isoformat(), duration_s)))


def drives(chance, count, leave_at, factor, spread=0.1):
    return [row(leave_at, round(300 * factor * exp(chance.gauss(0, spread)))) for _ in range(count)]


@pytest.fixture
def written(tmp_path):
    def write(rows, header=HEADER):
        (path := tmp_path / "drives.csv").write_text("\n".join([header, *rows]))
        return path

    return write


def test_each_hour_gets_its_factor_and_thin_ones_lean_on_like_hours(service, written):
    chance = random.Random(1)
    busy = [*drives(chance, 80, MONDAY, 2), *drives(chance, 200, MONDAY + 6 * HOUR, 1.2)]
    fit = service.traffic.fit(written([*busy, row(MONDAY + DAY, 300 * 6)]), time_zone=ROME)
    week = service.traffic.get().factors
    assert fit.traffic == service.traffic.get()
    assert (week["mon"][7], week["mon"][13]) == pytest.approx((2, 1.2), rel=0.04)
    assert week["fri"][7] == pytest.approx(2, rel=0.04)
    assert week["fri"][7] < week["tue"][7] < 2.4  # One slow drive moves it only a little.
    assert (week["sun"][7], week["mon"][2]) == pytest.approx((1.25, 1.25), rel=0.05)
    assert (fit.drives, fit.passed_over) == (281, {})
    assert fit.error_after < 0.09 < 0.18 < fit.error_before
    assert fit.on_time_before < 0.1 < 0.85 < fit.on_time_after < 0.95


@pytest.mark.parametrize("share", [0.5, 0.8, 0.95])
def test_the_share_that_is_asked_for_is_on_time(service, written, share):
    fit = service.traffic.fit(written(drives(random.Random(2), 600, MONDAY, 1.5, 0.3)), time_zone=ROME, on_time=share)
    predicted_s = service.drive(at(0, 5), at(3, 5), leave_at=MONDAY).duration.total_seconds()
    others = [int(line.rpartition(",")[2]) for line in drives(random.Random(3), 2000, MONDAY, 1.5, 0.3)]
    assert (fit.margin, predicted_s) == (service.settings.get().margin, pytest.approx(450, rel=0.04))
    assert fmean(took_s <= predicted_s * (1 + fit.margin) for took_s in others) == pytest.approx(share, abs=0.04)
    assert fit.on_time_after == pytest.approx(share, abs=0.03)


def test_the_error_is_that_of_drives_that_the_fit_left_out(service, written, monkeypatch):
    monkeypatch.setattr("sharek.traffic.fit._LEANING", 0)  # So each hour learns its one drive by heart.
    chance = random.Random(4)
    path = written([line for hour in range(120) for line in drives(chance, 1, MONDAY + hour * HOUR, 2, 0.3)])
    first, second = (service.traffic.fit(path, time_zone=ROME) for _ in range(2))
    assert second.error_before < 0.01 < 0.15 < first.error_after == second.error_after


def test_wild_off_road_and_unreadable_rows_are_counted_and_passed_over(service, written):
    wild = [row(MONDAY, 0), row(MONDAY, 30), row(MONDAY, 86_400), row(MONDAY, 20, destination=(0.1, 5))]
    others = [row(MONDAY, 600, origin=(50, 5)), row(MONDAY, -5), row(MONDAY, ""), ",,,,2036-03-10T07:30Z,600"]
    fit = service.traffic.fit(written([*wild, *others, *[row(MONDAY, 600)] * 30]), time_zone=ROME)
    assert (fit.drives, fit.traffic.factors["mon"][7]) == (30, 2)
    assert {kind: len(lines) for kind, lines in fit.passed_over.items()} == {"wild": 4, "off_road": 1, "unreadable": 3}
    assert fit.passed_over["wild"][1] == "drives.csv, line 3: it took 30 s, and takes 300 s on free roads."
    assert fit.passed_over["off_road"][0].startswith("drives.csv, line 6: origin")


def test_a_taxi_log_gives_two_local_times_and_its_zone(service, written):
    header = "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude,pickup_datetime,dropoff_datetime,tz"
    line = ",".join(map(str, (*at(0, 5), *at(3, 5), "2036-03-30 01:55", "2036-03-30 03:05", ROME)))  # The clocks leap.
    stored = service.traffic.fit(written([line] * 30, header)).traffic
    assert (stored.time_zone, stored.factors["sun"][1]) == (ROME, 2)
    with pytest.raises(InvalidInputError, match="line 32: the time zone is Europe/Paris, but Europe/Rome in line 2"):
        service.traffic.fit(written([*[line] * 30, line.replace("Rome", "Paris")], header))
    assert service.traffic.get() == stored


def test_too_few_drives_or_no_zone_change_nothing(service, written):
    with pytest.raises(InvalidInputError, match="need a time zone"):
        service.traffic.fit(written([row(MONDAY, 600)] * 30))
    before = service.traffic.set({"mon": {7: 3}}, time_zone=ROME)
    with pytest.raises(InvalidInputError, match=r"needs 30 usable drives, and there are 29 in drives.csv.*\n1 wild, "):
        service.traffic.fit(written([row(MONDAY, 600)] * 29 + [row(MONDAY, 1)]))
    with pytest.raises(InvalidInputError, match="there are 0 in the completed rides"):
        service.traffic.fit()
    with pytest.raises(InvalidInputError, match=r"on_time must be a number from 0\.01 to 0\.99"):
        service.traffic.fit(written([row(MONDAY, 600)] * 30), on_time=80)
    assert service.traffic.get() == before
    assert service.traffic.fit(written([row(MONDAY, 600)] * 30)).traffic.time_zone == ROME


def test_completed_rides_count_from_the_end_of_the_hold_unless_the_car_stopped_on_the_way(service, clock, monkeypatch):
    monkeypatch.setattr("sharek.traffic.stored.FEWEST_DRIVES", 10)
    service.settings.update(stop_time=MINUTE)
    plan(service, seats=4)
    bookings, shares = service.bookings, {"max_delay": 20 * MINUTE, "max_wait": 20 * MINUTE}
    for monday in (MONDAY + 7 * week * DAY for week in range(5)):
        long, short, twin = (
            book(service, monday, ride, **shares) for ride in [((1, 5), (9, 5)), *[((2, 5), (5, 5))] * 2]
        )
        steps = (100, long), (300, short), (301, twin), (300 + 60 + 450, short), (301 + 60 + 450, twin), (3000, long)
        for number, (second, booking) in enumerate(steps):
            clock.set(monday + second * SECOND)
            (bookings.pick_up if number < 3 else bookings.complete)(booking.id)
    fit = service.traffic.fit(time_zone=ROME)
    assert (fit.drives, fit.traffic.factors["mon"][7], fit.error_after) == (10, 1.5, 0)
