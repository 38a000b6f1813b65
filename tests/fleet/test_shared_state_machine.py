from collections import Counter
from datetime import timedelta
from itertools import cycle

import pytest
from hypothesis import settings

from tests.support.rides import forget_activity
from tests.support.seeded import by_deadline, with_deadline
from tests.support.walk import Walk
from tests.support.week import Week


class TimedWalk(Walk):
    """With traffic that changes, holds at stops, and deadlines."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.change_times()

    def weights(self):
        return super().weights() | {self.change_times: 2}

    def change_times(self):
        week = Week.wild(self.chance, self.chance.choice(["Europe/Rome", "Asia/Kathmandu"]), self.model.now)
        self.twins.set_times(self.chance.choice([week, week, None]), timedelta(seconds=self.chance.choice([0, 0, 45])))

    def request(self):
        return by_deadline(self.chance, super().request(), self.twins.now)

    def plan_all(self, plans):
        self.twins.plan_with_deadlines([with_deadline(self.chance, plan) for plan in plans])

    def limit(self, stop, old):
        """A stop that is already late may be moved by rounding."""
        return old.at + timedelta(milliseconds=100) if old and old.booking_id and old.at > old.due_at else stop.due_at


@pytest.fixture
def walked(connects, sharek_url, db, sharek_clock, tiny_rings):
    """Takes a walk for each seed, on each of `sources` in turn, and counts what they met."""

    def take(kind, seeds, sources):
        seen = Counter()
        for seed, source in zip(range(seeds), cycle(sources)):
            print("seed", seed, "on", source)  # Shown if it fails.
            with connects[source](sharek_url) as service:
                forget_activity(service)
                walk = kind(service, db, sharek_clock, seed)
                for _ in range(120):
                    walk.step()
            seen.update(walk.twins.seen)
        return seen

    return take


def test_after_any_sequence_of_events_shared_rides_equal_brute_force(walked):
    seen = walked(Walk, max(4, settings().max_examples // 15), ["database", "memory", "roads"])
    assert len(seen) == 16
    assert min(seen.values()) >= 3, seen  # It was not idle.


def test_so_they_do_with_traffic_holds_and_deadlines(walked):
    seen = walked(TimedWalk, max(5, settings().max_examples // 12), ["memory", "database"])
    assert len(seen) == 22
    assert min(seen.values()) >= 1, seen
