"""The settings that are kept in the database, each with the check on a new value."""

import re
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from functools import partial
from typing import Annotated

from sharek import checks, limits
from sharek.errors import InvalidInputError


def _price_per_km(value: object, name: str) -> Decimal:
    amount = checks.price(value, name)
    if not 0 < amount <= 10**9:
        raise InvalidInputError(f"{name} must be above 0 and at most 1,000,000,000, not {checks.shown(value)}.")
    return amount


def _currency(code: object, name: str) -> str:
    if not isinstance(code, str) or not re.fullmatch("[A-Za-z]{3}", code):
        raise InvalidInputError(f"{name} must be an ISO 4217 code like EUR, not {checks.shown(code)}.")
    return code.upper()


def _metres(value: object, name: str) -> float:
    return checks.number(value, name, 0, 50_000)


def _span(value: object, name: str) -> timedelta:
    return checks.positive_duration(value, name, timedelta(days=365))


def _horizon(value: object, name: str) -> int:
    """A number of dates, or as many whole days."""
    dates = value.days if isinstance(value, timedelta) and not value % timedelta(days=1) else value
    return checks.whole(dates, name, 1, limits.MAX_HORIZON)


def _margin(value: object, name: str) -> float | None:
    return None if value == "auto" else checks.number(value, name, 0, limits.MAX_MARGIN)


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The settings kept in the database. A deadline counts as sooner by the `margin`'s share of its direct drive.

    That is the margin in force, whether it was set or follows the network.
    """

    price_per_km: Annotated[Decimal, _price_per_km]
    currency: Annotated[str, _currency]
    max_snap_m: Annotated[float, _metres]
    arrival_m: Annotated[float, _metres]
    silent_after: Annotated[timedelta, _span]
    clear_after: Annotated[timedelta, _span]
    offer_lifetime: Annotated[timedelta, _span]
    overdue_after: Annotated[timedelta, _span]
    answer_within: Annotated[timedelta, _span]
    one_ride_at_a_time: Annotated[bool, checks.flag]
    stop_time: Annotated[timedelta, partial(checks.duration, longest=limits.MAX_STOP_TIME)]
    horizon: Annotated[int, _horizon]
    margin: Annotated[float, _margin]
    turn_km: Annotated[float, partial(checks.number, low=0, high=1_000)]
    notice: Annotated[timedelta, partial(checks.duration, longest=limits.MAX_NOTICE)]
    co2_g_per_km: Annotated[float, partial(checks.number, low=0, high=10_000)]
