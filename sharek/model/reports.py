"""What the seatings of a month come to."""

from dataclasses import dataclass
from decimal import Decimal

from sharek.model.seatings import Totals


@dataclass(frozen=True, slots=True, kw_only=True)
class Account:
    """One person's month, in one currency. That with no `person_id` is of all who have been erased.

    `cars` counts the shifts in which they drove `km`, and `cars_alone` those in which they could have driven
    `alone_km` alone. They owe their own fares, and are owed their riders'. `balance` is the second less the first.
    """

    person_id: str | None
    shifts: int
    unserved: int
    cars: int
    cars_alone: int
    rides: int
    km: float
    alone_km: float
    co2_kg: float
    co2_saved_kg: float
    owes: Decimal
    is_owed: Decimal
    balance: Decimal
    currency: str


@dataclass(frozen=True, slots=True, kw_only=True)
class MonthReport:
    """Of all that is booked for the shifts of a `month`, whether or not it is over.

    What is saved is against the totals if everybody with a car drove `alone`.
    """

    month: str
    totals: Totals
    alone: Totals
    cars_saved: int
    km_saved: float
    co2_g_per_km: float
    co2_kg: float
    co2_saved_kg: float
    people: tuple[Account, ...]
