"""Prices, in whole minor units of the currency. `sharek._price` and `sharek._budget_cm` are the same in SQL."""

from decimal import Decimal

_CM_PER_KM = 100_000


class Tariff:
    def __init__(self, price_per_km: Decimal, currency: str, digits: int) -> None:
        self.price_per_km, self.currency, self._digits = price_per_km, currency, digits
        numerator, denominator = price_per_km.as_integer_ratio()
        self._units, self._per_cm = numerator * 10**digits, denominator * _CM_PER_KM

    def price(self, length_cm: int) -> int:
        """Rounded half up."""
        return int((2 * length_cm * self._units + self._per_cm) // (2 * self._per_cm))

    def share(self, length_cm: int, part: int, whole: int) -> int:
        """Of the exact price of a length, rounded down."""
        return int(length_cm * self._units * part // (self._per_cm * whole))

    def budget_cm(self, price: int) -> int:
        """The greatest length that costs no more than this."""
        return int(((2 * price + 1) * self._per_cm - 1) // (2 * self._units))

    def amount(self, price: int) -> Decimal:
        return Decimal(f"{price}e-{self._digits}")
