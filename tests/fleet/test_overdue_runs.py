from datetime import UTC, datetime

from tests.support.rides import MINUTE, ask, book

MORNING = datetime(2036, 3, 10, 7, 30, tzinfo=UTC)


def test_a_run_that_waits_for_an_answer_past_its_time_still_keeps_its_driver_busy(service, at, sharek_clock):
    sharek_clock.set(MORNING)
    for name, row, minutes in (("late", 0, 0), ("during", 5, 12), ("after", 10, 16)):
        terms = {"trip_id": name, "driver_id": "d", "depart_at": MORNING + minutes * MINUTE, "approval": True}
        service.trips.plan(at(0, row), at(3, row), **terms)
    book(service, at(1, 0), at(2, 0), max_price=2)
    sharek_clock.advance(10 * MINUTE)

    assert service.trips.itinerary("late").stops[-1].at > MORNING + 14 * MINUTE
    assert not ask(service, at(1, 5), at(2, 5), max_price=2).offers
    assert ask(service, at(1, 10), at(2, 10), max_price=2).offers
