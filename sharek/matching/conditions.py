"""What all quotes rest on. It seldom changes, so it is read once, and not for each match."""

import json
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from sharek.matching.tariff import Tariff
from sharek.traffic.timing import Timing


class Conditions(NamedTuple):
    tariff: Tariff
    timing: Timing


@lru_cache(maxsize=8)
def conditions_of(text: str) -> Conditions:
    """From `sharek._conditions`."""
    price_per_km, currency, digits, timing = json.loads(text)
    return Conditions(Tariff(Decimal(price_per_km), currency, digits), Timing(**timing))
