"""Reads the cars that are booked."""

from decimal import Decimal
from uuid import UUID

from sharek.db.session import Row, Session
from sharek.matching.tariff import Tariff
from sharek.model import Point, SeatedCar
from sharek.shifts.sheets import Occupant, seated_car
from sharek.shifts.span import Span


def booked_cars(session: Session, span: Span) -> list[SeatedCar]:
    """As their sheets have them, less the riders who have cancelled or been erased."""
    return [*map(_car, session.rows("booked_cars", **span._asdict()))]


def _car(row: Row) -> SeatedCar:
    at_ms = {(stop["kind"], stop["booking_id"]): stop["at_ms"] for stop in row.stops}
    ends = (row.home, row.work) if row.way == "in" else (row.work, row.home)
    driver = Occupant(row.person_id, row.shift_id, *ends, at_ms["start", None], at_ms["destination", None])
    riders = [
        Occupant(
            *(booking["rider_id"], booking["shift_id"], Point(*booking["pickup"]), Point(*booking["drop_off"])),
            *(at_ms["pickup", booking["id"]], at_ms["drop_off", booking["id"]]),
            fare=Decimal(booking["price"]),
            booking_id=UUID(booking["id"]),
        )
        for booking in row.bookings or ()
    ]
    tariff = Tariff(row.price_per_km, row.currency, row.currency_digits)
    return seated_car(row.way, [driver, *riders], row.length_cm, tariff, row.time_zone, row.trip_id)
