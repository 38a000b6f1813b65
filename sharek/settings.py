"""`Sharek.settings`: the settings that are kept in the database."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Literal

from sharek import checks, limits
from sharek.db.database import Transactions
from sharek.db.fleet_lock import lock_fleet, retime_fleet
from sharek.db.session import Session
from sharek.errors import InvalidInputError
from sharek.model import Settings

# ISO 4217: the currencies whose minor unit is not a hundredth.
_DIGITS = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
    3: "BHD IQD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}
_MOST_METRES = 50_000
_LONGEST = timedelta(days=365)


class StoredSettings:
    def __init__(self, database: Transactions) -> None:
        self._database = database

    def get(self) -> Settings:
        with self._database.transaction() as session:
            return _read(session)

    def update(
        self,
        *,
        price_per_km: Decimal | float | str | None = None,
        currency: str | None = None,
        max_snap_m: float | None = None,
        arrival_m: float | None = None,
        silent_after: timedelta | None = None,
        clear_after: timedelta | None = None,
        offer_lifetime: timedelta | None = None,
        overdue_after: timedelta | None = None,
        answer_within: timedelta | None = None,
        one_ride_at_a_time: bool | None = None,
        stop_time: timedelta | None = None,
        horizon: int | timedelta | None = None,
        margin: float | Literal["auto"] | None = None,
    ) -> Settings:
        """Change the settings that are given, for every worker at once.

        `stop_time` and `margin` retime the booked rides. With `margin="auto"`, it follows the network again.
        """
        code, digits = (None, None) if currency is None else _currency(currency)
        if stop_time is not None:
            checks.duration(stop_time, "stop_time", limits.MAX_STOP_TIME)
        share = None if margin in (None, "auto") else checks.number(margin, "margin", 0, limits.MAX_MARGIN)
        retimes = stop_time is not None or margin is not None
        with self._database.transaction(long=retimes) as session:
            if retimes:
                lock_fleet(session)
            session.rows(
                "change_settings",
                price_per_km=None if price_per_km is None else _price_per_km(price_per_km),
                currency=code,
                currency_digits=digits,
                max_snap_m=_metres(max_snap_m, "max_snap_m"),
                arrival_m=_metres(arrival_m, "arrival_m"),
                silent_after=_span(silent_after, "silent_after"),
                clear_after=_span(clear_after, "clear_after"),
                offer_lifetime=_span(offer_lifetime, "offer_lifetime"),
                overdue_after=_span(overdue_after, "overdue_after"),
                answer_within=_span(answer_within, "answer_within"),
                one_ride_at_a_time=checks.flag(one_ride_at_a_time, "one_ride_at_a_time"),
                stop_time=stop_time,
                horizon=None if horizon is None else _horizon(horizon),
            )
            if margin is not None:
                session.rows("set_margin", margin=share)
            if retimes:
                retime_fleet(session)
            return _read(session)


def _read(session: Session) -> Settings:
    return Settings(**session.rows("settings")[0]._asdict())


def _currency(code: object) -> tuple[str, int]:
    if not isinstance(code, str) or not re.fullmatch("[A-Za-z]{3}", code):
        raise InvalidInputError(f"currency must be an ISO 4217 code like EUR, not {checks.shown(code)}.")
    return code.upper(), next((digits for digits, codes in _DIGITS.items() if code.upper() in codes.split()), 2)


def _price_per_km(value: object) -> Decimal:
    amount = checks.price(value, "price_per_km")
    if not 0 < amount <= 10**9:
        raise InvalidInputError(f"price_per_km must be above 0 and at most 1,000,000,000, not {checks.shown(value)}.")
    return amount


def _metres(value: float | None, name: str) -> float | None:
    return None if value is None else checks.number(value, name, 0, _MOST_METRES)


def _span(value: timedelta | None, name: str) -> timedelta | None:
    if value is not None and not checks.duration(value, name, _LONGEST):
        raise InvalidInputError(f"{name} must be longer than 0.")
    return value


def _horizon(value: int | timedelta) -> int:
    """A number of dates, or as many whole days."""
    is_days = isinstance(value, timedelta) and not value % timedelta(days=1)
    return checks.whole(getattr(value, "days", value) if is_days else value, "horizon", 1, limits.MAX_HORIZON)
