"""A hospital's carpool. SHAREK seats the rota and keeps it whole; the hospital tells its staff."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from sqlalchemy import BigInteger, ForeignKey, RowMapping, select, text
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from sharek import Booking, Event, Point, Seating, Sharek

ZONE, DAY = ZoneInfo("Europe/Rome"), timedelta(days=1)
TO_RIDER = {
    "confirmed": "{driver} picks you up on {pickup:%a %d at %H:%M}.",
    "retimed": "{driver} now picks you up on {pickup:%a %d at %H:%M}.",
    "cancelled": "Your ride with {driver} on {day:%a %d} is off.",
    "unserved": "We have no ride for your shift of {day:%a %d}.",
    "stranded": "You have no ride home. Ask the desk for a taxi.",
}
TO_DRIVER = {
    "not_driving": "Your drive on {departure:%a %d at %H:%M} is off.",
    "confirmed": "Leave on {departure:%a %d at %H:%M}, and pick up {rider}.",
    "retimed": "Now leave on {departure:%a %d at %H:%M} for {rider}.",
    "cancelled": "Your ride for {rider} on {day:%a %d} is off.",
}


class Base(DeclarativeBase):
    pass


class Employee(Base):
    __tablename__ = "employee"

    badge: Mapped[str] = mapped_column(primary_key=True)
    ward: Mapped[str]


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


def take_rota(sharek: Sharek, rota: Path, first_day: date) -> Seating:
    """A later version of the rota changes only what it must."""
    sharek.shifts.import_file(rota, time_zone=ZONE.key, sync=True)
    return sharek.shifts.book(sharek.shifts.seat(since=first_day))


def call_in_sick(sharek: Sharek, session: Session, badge: str, day: date) -> None:
    """In the hospital's own transaction, so the repair commits with whatever else it notes."""
    shifts = sharek.within(session).shifts
    for shift in shifts.list(person_id=badge, since=day, until=day):
        shifts.cancel(shift.id)


def ride_once(sharek: Sharek, badge: str, origin: Point, destination: Point, due: datetime) -> Booking | None:
    """Outside the rota: the cheapest colleague who is going that way."""
    wait, staff = timedelta(minutes=15), ["staff"]
    match = sharek.match(
        origin, destination, arrive_by=due, max_wait=wait, max_price=8, rider_id=badge, tags=staff, requires=staff
    )
    return sharek.bookings.create(match.id, match.offers[-1].driver_id) if match.offers else None


def write_messages(sharek: Sharek, session: Session) -> list[Message]:
    """The messages and the bookmark commit together, so each event is told exactly once."""
    bookmark, joined = session.scalars(select(Bookmark).with_for_update()).one(), sharek.within(session)
    messages = list[Message]()
    while events := joined.events.read(after=bookmark.position):
        texts = (each for event in events for each in _texts(joined, event))
        messages += (Message(badge=to, text=words) for to, words in texts if to and session.get(Employee, to))
        bookmark.position = events[-1].position
    session.add_all(messages)
    return messages


def _texts(sharek: Sharek, event: Event) -> Iterator[tuple[str | None, str]]:
    """With whom each is for. Nobody is told of their own cancellation, and a seated driver has it all on the sheet."""
    kind = "stranded" if event.reason == "stranded" else event.kind
    times = {"departure": event.depart_at, "pickup": event.pickup_at}
    facts = {name: at and at.astimezone(ZONE) for name, at in times.items()} | {
        "driver": event.driver_id or "a colleague",
        "rider": event.rider_id or "a colleague",
        "day": event.run_date or event.at.astimezone(ZONE),
    }
    if kind in TO_RIDER and event.cancelled_by != "rider":
        yield event.rider_id, TO_RIDER[kind].format(**facts)
    if kind in TO_DRIVER and event.cancelled_by != "driver" and not (event.shift_id and event.booking_id):
        yield event.driver_id, TO_DRIVER[kind].format(**facts)
    if kind == "driving" and (day := event.run_date):
        sheets = sharek.shifts.sheets(driver_id=event.driver_id, since=day - DAY, until=day + DAY)
        yield from ((event.driver_id, sheet.text) for sheet in sheets if sheet.trip_id == event.trip_id)


def monthly_report(session: Session, first_day: date) -> Sequence[RowMapping]:
    query = text(Path(__file__).with_name("report.sql").read_text())
    return session.execute(query, {"first_day": first_day}).mappings().all()
