"""A staff in the town. Work is at (9, 5), on Monday from 08:00 to 16:00; a kilometre takes 100 s and costs 1."""

from sharek import ShiftPlan
from tests.support.commute import HOUR, MONDAY, at

EIGHT = MONDAY.replace(hour=8, minute=0)
FOUR = EIGHT + 8 * HOUR
WORK = at(9, 5)


def shift(person_id, home, role="either", **changes):
    terms = {"work": WORK, "arrive_by": EIGHT, "leave_at": FOUR} | changes
    return ShiftPlan(home=at(*home), person_id=person_id, role=role, **terms)


def post(service, person_id, home, role="either", **changes):
    plan = shift(person_id, home, role, **changes)
    return service.shifts.post(**{name: getattr(plan, name) for name in plan.__dataclass_fields__})


def trio(service, **changes):
    """A driver, and two riders on the way."""
    people = ("d", (0, 5), "driver"), ("a", (3, 5), "rider"), ("b", (6, 5), "rider")
    return [post(service, *person, **changes) for person in people]


def seat_and_book(service, **span):
    return service.shifts.book(service.shifts.seat(**span))


def lineups(seating):
    return [(car.way, car.driver_id, *car.rider_ids) for car in seating.cars]


def reasons(seating):
    return {each.person_id: (each.reason, each.way) for each in seating.unserved}


def drivers_of(seating):
    """By person and way, who drives them."""
    return {(person, car.way): car.driver_id for car in seating.cars for person in (car.driver_id, *car.rider_ids)}
