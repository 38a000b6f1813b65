"""Colleagues post their commutes, and claim seats in each other's cars for tomorrow."""

from datetime import datetime, time, timedelta
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy import ForeignKey, func, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from sharek import Match, Point, Sharek, Trip
from sharek.tables import BookingRow

ZONE = ZoneInfo("Europe/Rome")
WORKING_DAYS = "mon", "tue", "wed", "thu", "fri"
FLEX = timedelta(minutes=10)
LONGEST_WAIT = timedelta(minutes=15)
LONGEST_DELAY = timedelta(minutes=10)


class Base(DeclarativeBase):
    pass


class Employee(Base):
    __tablename__ = "employee"

    badge: Mapped[str] = mapped_column(primary_key=True)
    team: Mapped[str]
    allowance: Mapped[Decimal]


class Claim(Base):
    __tablename__ = "claim"

    booking_id: Mapped[UUID] = mapped_column(primary_key=True)
    badge: Mapped[str] = mapped_column(ForeignKey("employee.badge"))


def post_commute(sharek: Sharek, employee: Employee, home: Point, office: Point, leaves: time, now: datetime) -> Trip:
    """Every working day from tomorrow. Posting again changes the commute, unless that would let a colleague down."""
    return sharek.trips.plan(
        home,
        office,
        trip_id=f"commute-{employee.badge}",
        driver_id=employee.badge,
        depart_at=_tomorrow_at(leaves, now),
        flex=FLEX,
        weekdays=WORKING_DAYS,
    )


def find_ride(sharek: Sharek, employee: Employee, home: Point, office: Point, ready: time, now: datetime) -> Match:
    """Tomorrow's offers within the allowance, soonest first. Other colleagues may ride along."""
    return sharek.match(
        home,
        office,
        ready_at=_tomorrow_at(ready, now),
        max_wait=LONGEST_WAIT,
        max_delay=LONGEST_DELAY,
        max_price=employee.allowance,
        rider_id=employee.badge,
    )


def claim_seat(sharek: Sharek, session: Session, employee: Employee, match: Match, driver: str) -> Claim:
    """The booking, the claim and the allowance commit together, or not at all."""
    booking = sharek.within(session).bookings.create(match.id, driver)
    employee.allowance -= booking.price
    claim = Claim(booking_id=booking.id, badge=employee.badge)
    session.add(claim)
    return claim


def spending_by_team(session: Session) -> dict[str, Decimal]:
    query = (
        select(Employee.team, func.sum(BookingRow.price))
        .join(Claim, Claim.badge == Employee.badge)
        .join(BookingRow, BookingRow.id == Claim.booking_id)
        .where(BookingRow.state != "cancelled")
        .group_by(Employee.team)
    )
    return {row[0]: row[1] for row in session.execute(query)}


def _tomorrow_at(clock_time: time, now: datetime) -> datetime:
    return datetime.combine(now.astimezone(ZONE).date() + timedelta(days=1), clock_time, ZONE)
