"""A driver's consent."""

import asyncio

import psycopg
import pytest

from sharek import AsyncSharek, ConflictError, InvalidInputError
from tests.support.commute import HOUR, MINUTE, MONDAY, SATURDAY, SECOND, at, book, match, plan, ride, told
from tests.support.rides import offered

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def requested(service):
    plan(service, approval=True)
    return book(service)


def test_a_request_holds_its_seat_and_its_promises_until_it_is_accepted(service, requested):
    assert (requested.state, requested.answer_by) == ("requested", SATURDAY + 12 * HOUR)
    assert (service.bookings.live(), offered(match(service))) == ([requested], [])
    with pytest.raises(ConflictError, match="later than promised"):
        service.trips.change("t", depart_at=MONDAY + HOUR)
    with pytest.raises(ConflictError, match=r"is requested\. To become picked_up, it must be confirmed"):
        service.bookings.pick_up(requested.id)
    with pytest.raises(ConflictError, match="live booking"):
        service.log.erase_driver("d")

    accepted = service.bookings.accept(requested.id)
    assert (accepted.state, accepted.answer_by, accepted.pickup_at) == ("confirmed", None, MONDAY + 200 * SECOND)
    ride(service, accepted)
    assert told(service) == ["requested", "confirmed", "picked_up", "completed"]


@pytest.mark.parametrize(("step", "reason"), [("decline", "declined"), ("cancel", None)])
def test_a_request_that_is_declined_or_withdrawn_frees_its_seat(service, requested, step, reason):
    ended = getattr(service.bookings, step)(requested.id)
    assert (ended.state, ended.cancel_reason) == ("cancelled", reason)
    assert offered(match(service)) == [("d", 200, 3)]


@pytest.mark.parametrize("first", ["accept", "decline"])
@pytest.mark.parametrize("second", ["accept", "decline"])
def test_a_request_is_answered_once(service, requested, first, second):
    answered = getattr(service.bookings, first)(requested.id)
    with pytest.raises(ConflictError, match=f"is {answered.state}. Only a requested one"):
        getattr(service.bookings, second)(requested.id)
    assert service.bookings.get(requested.id) == answered


@pytest.mark.parametrize(("within", "lapses_at"), [(HOUR, SATURDAY + HOUR), (100 * HOUR, MONDAY + 10 * MINUTE)])
def test_a_request_lapses_after_answer_within_or_at_its_promised_pickup(service, requested, clock, within, lapses_at):
    service.settings.update(answer_within=within)
    assert service.bookings.get(requested.id).answer_by == lapses_at
    clock.set(lapses_at - SECOND)
    assert service.maintain().unanswered_bookings == 0
    clock.set(lapses_at)
    assert service.maintain().unanswered_bookings == 1
    assert told(service)[-1] == "cancelled unanswered"


def test_an_answer_after_the_lapse_is_refused_without_upkeep(service, requested, clock):
    clock.advance(12 * HOUR)
    with pytest.raises(ConflictError, match="cancelled as unanswered"):
        service.bookings.accept(requested.id)
    assert told(service) == ["requested", "cancelled unanswered"]


def test_upkeep_in_sql_lets_requests_lapse_too(service, requested, clock, db):
    clock.advance(12 * HOUR)
    assert db.execute("SELECT * FROM sharek.maintain()").fetchone() == (0, 0, 0, 0)
    assert service.bookings.get(requested.id).cancel_reason == "unanswered"


def test_a_run_keeps_asking_when_it_is_started_and_registered_again(service, clock, db):
    assert plan(service, approval=True).approval
    clock.set(MONDAY)
    assert service.trips.start("t").approval
    assert service.drivers.register(at(0, 5), at(9.02, 5), driver_id="d").approval
    assert db.execute("SELECT f.approval, t.approval FROM sharek.fleet f, sharek.trips t").fetchall() == [(True, True)]
    assert book(service, None, max_delay=HOUR).state == "requested"
    service.drivers.register(at(0, 5), at(9.02, 5), driver_id="d", approval=False)
    assert book(service, None, max_delay=HOUR).state == "confirmed"


def test_a_live_driver_may_ask(service):
    assert not service.drivers.register(at(0, 0), at(9, 0)).approval
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d", approval=True)
    booking = book(service, None)
    assert (booking.state, booking.answer_by) == ("requested", SATURDAY + 10 * MINUTE)
    assert service.drivers.get("d").status == "booked"


@pytest.mark.parametrize("value", ["no", 1])
def test_approval_is_true_or_false(service, value):
    with pytest.raises(InvalidInputError, match="approval must be True or False"):
        plan(service, approval=value)


def test_answers_follow_the_callers_transaction_and_asyncio(service, requested, sharek_url):
    async def main():
        async with AsyncSharek(sharek_url) as own, await psycopg.AsyncConnection.connect(sharek_url) as caller:
            joined = await own.within(caller)
            assert (await joined.bookings.decline(requested.id)).state == "cancelled"
            await caller.rollback()
            assert (await joined.trips.change("t", seats=1)).seats == 1
            accepted = await joined.bookings.accept(requested.id)
            assert await joined.bookings.list(trip_id="t") == [accepted]
            await caller.commit()
            return [event.kind for event in await joined.events.read()]

    assert asyncio.run(main()) == ["requested", "confirmed"]
