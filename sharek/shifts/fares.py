"""What riders pay. `sharek._revise_car` is the same in SQL, for a car that loses a rider."""

from sharek.matching.tariff import Tariff
from sharek.model import SeatedCar
from sharek.shifts.check import Driven
from sharek.shifts.shown import Occupant, seated_car


def priced(driven: Driven, tariff: Tariff) -> SeatedCar:
    """A car's people share its cost by their direct lengths. Even a driver who lives at work has a share.

    A car that is booked keeps its trip and its tariff. A rider who stays in it keeps their booking, and nobody pays
    more for a way than they were told.
    """
    way, driver, riders, _ = driven.car
    old = held.car if (held := driver.held.get(way)) and held.drives else None
    tariff = old.tariff if old else tariff
    all_cm = max(1, driver.drives[way].direct.cm) + sum(rider.rides[way].direct.cm for rider in riders)
    people = []
    for person, passage, boards_ms, alights_ms in driven.people():
        shift, held = person.shift, person.held.get(way)
        ends = (shift.home, shift.work) if way == "in" else (shift.work, shift.home)
        fare, booking_id = tariff.amount(tariff.share(driven.length_cm, passage.direct.cm, all_cm)), None
        if held and not held.drives and (held.own.origin, held.own.destination) == ends:
            fare = min(fare, held.own.fare) if held.car.tariff.currency == tariff.currency else fare
            booking_id = held.own.booking_id if held.car is old else None
        people.append(Occupant(shift.person_id, shift.id, *ends, boards_ms, alights_ms, fare, booking_id))
    trip_id = old.shown.trip_id if old and old.shown else None
    return seated_car(way, people, driven.length_cm, tariff, driver.shift.time_zone, trip_id)
