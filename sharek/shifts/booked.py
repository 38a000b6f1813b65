"""Reads the cars that are booked."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from sharek.db.session import Row, Session
from sharek.matching.tariff import Tariff
from sharek.model import Direction, Point, SeatedCar
from sharek.shifts.shown import Occupant, seated_car
from sharek.shifts.span import Span


@dataclass(frozen=True, eq=False, slots=True)
class BookedCar:
    """As its sheet has it, less the riders who have cancelled or been erased. The driver is the first of its `people`.

    One whose driver has been erased is not `shown`.
    """

    run_id: UUID
    way: Direction
    people: list[Occupant]
    tariff: Tariff
    has_left: bool
    shown: SeatedCar | None


class Holding(NamedTuple):
    """Somebody's place in a booked car."""

    car: BookedCar
    own: Occupant

    @property
    def drives(self) -> bool:
        return self.own.booking_id is None


def booked_cars(session: Session, span: Span) -> list[BookedCar]:
    return [*map(_car, session.rows("booked_cars", **span._asdict()))]


def _car(row: Row) -> BookedCar:
    at_ms = {(stop["kind"], stop["booking_id"]): stop["at_ms"] for stop in row.stops}
    times = at_ms["start", None], at_ms["destination", None]
    people = [Occupant(row.driver_id, row.shift_id, row.origin, row.destination, *times)] if row.driver_id else []
    people += (
        Occupant(
            *(booking["rider_id"], booking["shift_id"], Point(*booking["pickup"]), Point(*booking["drop_off"])),
            *(at_ms["pickup", booking["id"]], at_ms["drop_off", booking["id"]]),
            fare=Decimal(booking["price"]),
            booking_id=UUID(booking["id"]),
        )
        for booking in row.bookings or ()
    )
    tariff = Tariff(row.price_per_km, row.currency, row.currency_digits)
    shown = seated_car(row.way, people, row.length_cm, tariff, row.time_zone, row.trip_id) if row.driver_id else None
    return BookedCar(row.run_id, row.way, people, tariff, row.has_left or not shown, shown)
