"""`Sharek.settings`: the settings that are kept in the database."""

from datetime import timedelta
from decimal import Decimal
from typing import Literal

from sharek.db.columns import columns_of
from sharek.db.database import Transactions, committed
from sharek.db.fleet_lock import lock_fleet, retime_fleet
from sharek.db.session import Session, as_json
from sharek.model import Settings
from sharek.model.declared import declared

# ISO 4217: the currencies whose minor unit is not a hundredth.
_DIGITS = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
    3: "BHD IQD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}


class StoredSettings:
    def __init__(self, database: Transactions) -> None:
        self._database = database

    def get(self) -> Settings:
        with self._database.transaction() as session:
            return session.read(Settings, "settings")[0]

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
        turn_km: float | None = None,
        notice: timedelta | None = None,
        co2_g_per_km: float | None = None,
    ) -> Settings:
        """Change the settings that are given, for every worker at once.

        `stop_time` and `margin` retime the booked rides. With `margin="auto"`, it follows the network again.
        """
        given = locals()
        wanted = (each for each in declared(Settings) if given[each.name] is not None)
        changes = columns_of({name: check(given[name], name) for name, _, _, check, _ in wanted})
        if code := changes.get("currency"):
            changes["currency_digits"] = next((digits for digits, codes in _DIGITS.items() if code in codes.split()), 2)
        retimes = stop_time is not None or margin is not None

        def write(session: Session) -> Settings:
            if retimes:
                lock_fleet(session)
            session.rows_for(Settings, "change_settings", changes=as_json(changes))
            if retimes:
                retime_fleet(session)
            return session.read(Settings, "settings")[0]

        return committed(self._database, write, long=retimes)
