"""A hospital's carpool. Staff drive each other to three shifts, and are told of whatever changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from sqlalchemy import BigInteger, ForeignKey, RowMapping, select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from sharek import Booking, Event, Point, Sharek

HOSPITAL, ZONE = Point(-29.975, 40.010), ZoneInfo("Europe/Rome")
SHIFTS = {"early": time(6), "late": time(14), "night": time(22)}
SHIFT_LENGTH, TIME_TO_CHANGE, DAY = timedelta(hours=8), timedelta(minutes=10), timedelta(days=1)
LONGEST_WAIT, LONGEST_DELAY, HIGHEST_FARE = timedelta(minutes=15), timedelta(minutes=5), 8
STAFF = ["staff"]
TO_RIDER = {
    "confirmed": "{driver} takes you {way}, at {pickup:%H:%M}.",
    "retimed": "Your pickup {way} is at {pickup:%H:%M}, and you arrive at {arrival:%H:%M}.",
    "late": "Your ride {way} is running late.",
    "cancelled": "Your ride {way} is off.",
    "offered": "{driver} could take you {way}.",
    "unserved": "You have no ride {way}. Look for another driver.",
}
TO_DRIVER = {
    "requested": "Will you take {rider} {way}?",
    "cancelled": "{rider} will not ride {way}.",
    "driver_late": "The drive {way} now takes until {arrival:%H:%M}.",
}
DEPARTURE = "Leave at {departure:%H:%M} for the drive {way}."


class Base(DeclarativeBase):
    pass


class Employee(Base):
    __tablename__ = "employee"

    badge: Mapped[str] = mapped_column(primary_key=True)
    ward: Mapped[str]
    shift: Mapped[str]


class Message(Base):
    """An outbox, from which the hospital sends its texts."""

    __tablename__ = "message"

    id: Mapped[int] = mapped_column(primary_key=True)
    badge: Mapped[str] = mapped_column(ForeignKey("employee.badge"))
    text: Mapped[str]


class Bookmark(Base):
    """The one row has the last event that became a message."""

    __tablename__ = "bookmark"

    id: Mapped[int] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(BigInteger)


class NoRideError(Exception):
    pass


def hours(employee: Employee, monday: date) -> tuple[datetime, datetime]:
    """When they must be at the hospital for the week's first shift, and when they can leave after it."""
    start = datetime.combine(monday, SHIFTS[employee.shift], ZONE)
    return start - TIME_TO_CHANGE, start + SHIFT_LENGTH + TIME_TO_CHANGE


def five_days(first: datetime) -> list[str]:
    """The night shift goes home from Tuesday to Saturday."""
    return ["mon", "tue", "wed", "thu", "fri", "sat"][first.weekday() :][:5]


def post_commute(sharek: Sharek, driver: Employee, home: Point, monday: date) -> None:
    """Every week from that one. No rider can make the driver late for the shift."""
    due, free = hours(driver, monday)
    for way, ends, depart_at, arrive_by in (
        ("in", (home, HOSPITAL), due - timedelta(hours=1), due),
        ("home", (HOSPITAL, home), free, free + timedelta(hours=1)),
    ):
        sharek.trips.plan(
            *ends,
            trip_id=f"{driver.badge}/{way}",
            driver_id=driver.badge,
            depart_at=depart_at,
            arrive_by=arrive_by,
            weekdays=five_days(depart_at),
            approval=True,
            tags=STAFF,
            requires=STAFF,
        )


def ask_for_week(sharek: Sharek, rider: Employee, home: Point, monday: date) -> None:
    """The two requests stand until the week is over, whether or not there is a driver yet."""
    due, free = hours(rider, monday)
    for way, ends, first in ("in", (home, HOSPITAL), due), ("home", (HOSPITAL, home), free):
        sharek.requests.post(
            *ends,
            request_id=f"{rider.badge}/{monday}/{way}",
            rider_id=rider.badge,
            arrive_by=due if way == "in" else None,
            ready_at=free if way == "home" else None,
            weekdays=five_days(first),
            until=first.date() + 4 * DAY,
            max_wait=LONGEST_WAIT,
            max_delay=LONGEST_DELAY,
            max_price=HIGHEST_FARE,
            tags=STAFF,
            requires=STAFF,
        )


def book_week(sharek: Sharek, session: Session, rider: Employee, monday: date) -> list[Booking]:
    """Every open date in and home, or none: nobody is taken to work without a way back."""
    requests, booked = sharek.within(session).requests, list[Booking]()
    with session.begin_nested():
        for way in "in", "home":
            request_id = f"{rider.badge}/{monday}/{way}"
            while days := requests.get(request_id).open_dates:  # A second driver may fill the first one's days off.
                if not (offers := requests.offers(request_id)):
                    raise NoRideError(f"Nobody can take {rider.badge} {way} on {days[0]}.")
                booked += requests.book(request_id, offers[0].trip_id).bookings
    return booked


def accept(sharek: Sharek, driver: Employee, rider: Employee) -> None:
    """One answer covers a trip's whole week."""
    while asked := sharek.bookings.list(driver_id=driver.badge, rider_id=rider.badge, states=["requested"], limit=1):
        sharek.bookings.accept(asked[0].id)


def write_messages(sharek: Sharek, session: Session) -> list[Message]:
    """The messages and the bookmark commit together, so each event is told exactly once."""
    bookmark = session.scalars(select(Bookmark).with_for_update()).one()
    days = defaultdict[tuple[str | None, str], set[date]](set)
    while events := sharek.within(session).events.read(after=bookmark.position):
        for event in events:
            for badge, words in _texts(event):
                days[badge, words] |= {event.run_date} if event.run_date else set()
        bookmark.position = events[-1].position
    messages = [
        Message(badge=badge, text=f"{', '.join(f'{day:%a %d}' for day in sorted(dates))}: {words}")
        for (badge, words), dates in days.items()
        if badge and dates and session.get(Employee, badge)
    ]
    session.add_all(messages)
    return messages


def _texts(event: Event) -> Iterator[tuple[str | None, str]]:
    """With whom each is for. Nobody is told of their own cancellation."""
    times = {"departure": event.depart_at, "pickup": event.pickup_at, "arrival": event.arrive_at}
    facts = {name: at and at.astimezone(ZONE) for name, at in times.items()} | {
        "driver": event.driver_id or "A colleague",
        "rider": event.rider_id or "A colleague",
        "way": str(event.request_id or event.trip_id).rpartition("/")[2],
    }
    if event.kind in TO_RIDER and event.cancelled_by != "rider":
        yield event.rider_id, TO_RIDER[event.kind].format(**facts)
    if event.kind in TO_DRIVER and event.cancelled_by != "driver":
        yield event.driver_id, TO_DRIVER[event.kind].format(**facts)
    if event.kind in ("confirmed", "retimed", "cancelled") and event.depart_at:
        yield event.driver_id, DEPARTURE.format(**facts)


def monthly_report(session: Session, first_day: date) -> Sequence[RowMapping]:
    query = text(Path(__file__).with_name("report.sql").read_text())
    return session.execute(query, {"first_day": first_day, "zone": ZONE.key}).mappings().all()
