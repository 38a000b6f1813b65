import random
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from sharek.traffic.timing import Timing
from tests.support.ride_model import ms_of
from tests.support.week import Week

HOUR_MS = 3_600_000
MOMENTS = [
    ("Europe/Rome", "2036-03-30T02:00"),
    ("Europe/Rome", "2036-10-26T02:00"),
    ("Asia/Kathmandu", "2036-01-21T00:00"),
    ("Australia/Lord_Howe", "2036-10-05T02:00"),
    ("Australia/Lord_Howe", "2036-04-06T02:00"),
    ("Pacific/Chatham", "2036-09-28T02:45"),
    ("America/St_Johns", "2036-11-02T01:00"),
]


@pytest.mark.parametrize(("zone", "wall"), MOMENTS)
def test_python_and_sql_drive_as_the_brute_force_does_in_both_directions(service, db, zone, wall):
    chance, around = random.Random(wall), ms_of(datetime.fromisoformat(wall).replace(tzinfo=ZoneInfo(zone)))
    week = Week.wild(chance, zone, around)
    week.store_in(service)
    timing = Timing(**db.execute("SELECT to_json(sharek._timing(settings)) FROM sharek.settings").fetchone()[0])
    query = """SELECT sharek._drive_end_ms(timing, %(at)s, %(free)s), sharek._drive_start_ms(timing, %(at)s, %(free)s)
               FROM sharek.settings, sharek._timing(settings) AS timing"""
    for _ in range(300):
        at_ms = around + chance.choice([chance.randint(-3 * HOUR_MS, 3 * HOUR_MS), chance.randint(-8, 8) * 900_000])
        free_ms = chance.choice([0, 1, 100_000, chance.randrange(HOUR_MS), chance.randrange(30 * HOUR_MS)])
        arrival, departure = timing.arrival(at_ms, free_ms), timing.departure(at_ms, free_ms)
        assert arrival == week.arrival(at_ms, free_ms) <= timing.arrival(at_ms + 1, free_ms)
        assert week.arrival(departure, free_ms) <= at_ms < week.arrival(departure + 1, free_ms)
        assert db.execute(query, {"at": at_ms, "free": free_ms}).fetchone() == (arrival, departure)
        fastest, slowest = timing.extremes(at_ms, arrival)
        assert free_ms * fastest - 1 <= arrival - at_ms <= free_ms * slowest + 1
