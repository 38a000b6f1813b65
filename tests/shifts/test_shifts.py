"""Posting, changing, listing and cancelling shifts."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from sharek import BadRowsError, ConflictError, InvalidInputError, NotFoundError, OffRoadError, limits
from tests.support.commute import DAY, HOUR, MINUTE, at
from tests.support.networks import grid, load
from tests.support.staff import EIGHT, FOUR, WORK, post, reasons, seat_and_book, shift

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def test_a_shift_has_its_defaults_and_its_own_clock(service):
    posted = service.shifts.post(at(0, 5), WORK, person_id="p", arrive_by=EIGHT, leave_at=FOUR.astimezone(UTC))
    assert (posted.role, posted.seats, posted.max_wait, posted.max_delay) == ("either", 3, 15 * MINUTE, 10 * MINUTE)
    assert (posted.day, posted.time_zone, posted.state) == (EIGHT.date(), "Europe/Rome", "open")
    assert f"{posted.leave_at:%H:%M%z}" == "16:00+0100"
    assert service.shifts.get(posted.id) == posted == service.shifts.list()[0]


def test_a_shift_that_overlaps_a_stored_one_changes_it_and_one_that_does_not_is_a_second(service):
    first = post(service, "p", (0, 5))
    later = post(service, "p", (1, 5), arrive_by=EIGHT + HOUR, leave_at=FOUR + HOUR)
    second = post(service, "p", (1, 5), arrive_by=FOUR + HOUR, leave_at=FOUR + 4 * HOUR)
    assert (later.id, later.home, service.shifts.list()) == (first.id, at(1, 5), [later, second])
    both = post(service, "p", (1, 5), leave_at=FOUR + 2 * HOUR)
    assert (both.id, service.shifts.list()) == (first.id, [both])


def test_weekly_nights_keep_their_times_when_the_clocks_change(service):
    friday = datetime(2036, 3, 28, 22, tzinfo=ZoneInfo("Europe/Rome"))
    weekly = {"weekdays": ["fri", "sat", "sun", "mon"], "until": date(2036, 4, 3), "skip": [date(2036, 3, 31)]}
    post(service, "p", (0, 5), arrive_by=friday, leave_at=friday + 8 * HOUR, **weekly)
    nights = [
        (f"{s.arrive_by:%a %H}-{s.leave_at:%H}", s.leave_at.astimezone(UTC) - s.arrive_by)
        for s in service.shifts.list()
    ]
    assert nights == [("Fri 22-06", 8 * HOUR), ("Sat 22-06", 7 * HOUR), ("Sun 22-06", 8 * HOUR)]


def test_a_list_goes_by_dates_or_moments_and_in_pages(service):
    service.shifts.post_many(shift(p, (0, 5), weekdays=WEEKDAYS, until=EIGHT.date() + 4 * DAY) for p in "pq")
    everything = service.shifts.list()
    assert service.shifts.list(since=EIGHT.date() + DAY, until=EIGHT.date() + 2 * DAY) == everything[2:6]
    assert service.shifts.list(since=EIGHT + DAY, until=EIGHT + 2 * DAY) == everything[2:4]
    assert service.shifts.list(after=everything[2].id, limit=3) == everything[3:6]
    assert [each.person_id for each in service.shifts.list(person_id="q")] == ["q"] * 5
    with pytest.raises(InvalidInputError, match="is before since"):
        service.shifts.list(since=FOUR, until=EIGHT)


def test_a_change_keeps_what_it_does_not_name(service):
    first = post(service, "p", (0, 5), max_detour_m=500, note="Gate 2", tags=["ramp"])
    second = post(service, "p", (0, 5), arrive_by=FOUR + 2 * HOUR, leave_at=FOUR + 5 * HOUR)
    changed = service.shifts.change(first.id, leave_at=FOUR + HOUR, max_detour_m=None).shift
    assert (changed.id, changed.leave_at, changed.max_detour_m) == (first.id, FOUR + HOUR, None)
    assert (changed.note, changed.tags) == ("Gate 2", ("ramp",))
    with pytest.raises(ConflictError, match=f"overlap the shift {second.id}"):
        service.shifts.change(first.id, leave_at=FOUR + 3 * HOUR)
    with pytest.raises(InvalidInputError, match="has no 'weekdays' to change"):
        service.shifts.change(first.id, weekdays=["mon"])
    assert service.shifts.cancel(first.id).shift == changed
    with pytest.raises(NotFoundError):
        service.shifts.cancel(first.id)


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"role": "pilot"}, InvalidInputError, "driver, rider or either"),
        ({"leave_at": EIGHT}, InvalidInputError, "must be after arrive_by"),
        ({"leave_at": EIGHT + 49 * HOUR}, InvalidInputError, "at most 48 hours"),
        ({"arrive_by": EIGHT.replace(tzinfo=None)}, InvalidInputError, "with a time zone"),
        (
            {"arrive_by": EIGHT.replace(year=2020), "leave_at": FOUR.replace(year=2020)},
            InvalidInputError,
            "in the past",
        ),
        ({"weekdays": ["mon"]}, InvalidInputError, "needs a last date"),
        ({"weekdays": ["mon"], "until": date(2037, 6, 1)}, InvalidInputError, "366 dates"),
        ({"weekdays": ["sun"], "until": EIGHT.date() + DAY}, InvalidInputError, "has no date"),
        ({"note": "a\nb"}, InvalidInputError, "control character"),
        ({"work": (0, 0)}, OffRoadError, "work is .* from the nearest road"),
    ],
)
def test_a_bad_shift_is_refused_with_its_cause(service, changes, error, cause):
    with pytest.raises(error, match=cause):
        post(service, "p", (0, 5), **changes)
    assert service.shifts.list() == []


def test_a_batch_with_two_shifts_of_one_person_at_once_is_refused_or_skips_the_later(service):
    plans = [shift("p", (0, 5)), shift("q", (0, 5)), shift("p", (0, 5), arrive_by=EIGHT - HOUR), shift("r", (40, 5))]
    with pytest.raises(
        BadRowsError, match=r"row 2: 'p' has a shift on 2036-03-10 that overlaps one in row 0\.\nrow 3: home"
    ):
        service.shifts.post_many(plans)
    assert service.shifts.list() == []
    result = service.shifts.post_many(plans, skip_bad=True)
    assert (result.written, [(bad.index, bad.code) for bad in result.refused]) == (
        2,
        [(2, "invalid_input"), (3, "off_road")],
    )


def test_what_is_past_a_limit_is_refused_before_any_work(service, monkeypatch):
    service.shifts.post_many(shift(p, (0, 5), weekdays=WEEKDAYS, until=EIGHT.date() + 2 * DAY) for p in "pq")
    for limit, most, cause in (
        ("MAX_SHIFTS_A_DAY", 1, "2 shifts on 2036-03-10; the limit of one seating is 1"),
        ("MAX_SEATED_DAYS", 2, "3 dates with shifts"),
        ("MAX_SHIFTS_A_CALL", 5, "6 shifts on these dates"),
    ):
        with monkeypatch.context() as patch, pytest.raises(InvalidInputError, match=cause):  # noqa: PT012
            patch.setattr(limits, limit, most)
            service.shifts.seat()
    with pytest.raises(InvalidInputError, match="93 dates from since to until"):
        service.shifts.seat(since=EIGHT.date(), until=EIGHT.date() + 92 * DAY)
    monkeypatch.setattr(limits, "MAX_SHIFTS_A_CALL", 2)
    with pytest.raises(InvalidInputError, match="over 2 shifts"):
        service.shifts.post_many([shift("r", (0, 5), weekdays=WEEKDAYS, until=EIGHT.date() + 2 * DAY)])


def test_a_new_network_keeps_a_shift_that_does_not_fit_and_cancels_its_rides(blank):
    load(blank, grid(11, at), 36)
    near = {"work": at(2, 2)}
    post(blank, "d", (0, 2), "driver", **near), post(blank, "a", (1, 2), "rider", **near)
    post(blank, "far", (9, 9), "driver", **near), post(blank, "b", (8, 9), "rider", **near)
    seat_and_book(blank)
    with pytest.raises(ConflictError, match="stop seating 2 shifts"):
        load(blank, grid(4, at), 36, max_loss=None)
    change = load(blank, grid(4, at), 36)
    assert {blank.shifts.get(id_).person_id for id_ in change.unfit_shifts} == {"far", "b"}
    assert (len(change.cancelled_bookings), reasons(blank.shifts.seating())) == (2, {"b": ("ride_cancelled", None)})
    assert reasons(blank.shifts.seat()) == {"b": ("off_road", None), "far": ("off_road", None)}
    assert load(blank, grid(11, at), 36).unfit_shifts == {}
    assert [each.problem for each in blank.shifts.list()] == [None] * 4
    assert blank.match(at(0, 2), at(2, 2), ready_at=EIGHT - 10 * MINUTE, max_wait=HOUR, max_price=99).offers == ()
