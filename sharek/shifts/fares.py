"""What riders pay. `sharek._revise_car` is the same in SQL, for a car that loses a rider."""

from sharek.matching.tariff import Tariff
from sharek.model import SeatedCar
from sharek.shifts.check import Driven
from sharek.shifts.sheets import Occupant, seated_car


def priced(driven: Driven, tariff: Tariff) -> SeatedCar:
    """A car's people share its cost by their direct lengths. Even a driver who lives at work has a share."""
    way, driver, riders, _ = driven.car
    all_cm = max(1, driver.drives[way].direct.cm) + sum(rider.rides[way].direct.cm for rider in riders)
    people = []
    for person, passage, boards_ms, alights_ms in driven.people():
        shift, share = person.shift, tariff.share(driven.length_cm, passage.direct.cm, all_cm)
        ends = (shift.home, shift.work) if way == "in" else (shift.work, shift.home)
        people.append(Occupant(shift.person_id, shift.id, *ends, boards_ms, alights_ms, tariff.amount(share)))
    return seated_car(way, people, driven.length_cm, tariff, driver.shift.time_zone, None)
