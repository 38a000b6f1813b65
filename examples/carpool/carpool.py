"""Colleagues offer their commutes, and claim each other's seats."""

from datetime import timedelta
from decimal import Decimal
from uuid import UUID

from sqlalchemy import ForeignKey, func, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from sharek import Point, Sharek
from sharek.tables import BookingRow

LONGEST_WAIT = timedelta(minutes=10)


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


def offer_commute(sharek: Sharek, employee: Employee, home: Point, office: Point) -> None:
    sharek.drivers.register(home, office, driver_id=employee.badge)


def claim_seat(sharek: Sharek, session: Session, employee: Employee, home: Point, office: Point) -> Claim | None:
    """Book the cheapest ride within the allowance. The booking and the claim commit together, or not at all."""
    match = sharek.match(home, office, max_wait=LONGEST_WAIT, max_price=employee.allowance, rider_id=employee.badge)
    if not match.offers:
        return None
    booking = sharek.within(session).bookings.create(match.id, match.offers[-1].driver_id)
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
