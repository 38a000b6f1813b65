"""The month's report: the view `sharek.ledger`, summed."""

from datetime import date
from math import fsum

from sharek.db.session import Session
from sharek.model import Account, MonthReport, Totals


def month_report(session: Session, month: date | None) -> MonthReport:
    [(today, co2_g_per_km)] = session.rows("report_terms")
    first_day = month or today.replace(day=1)
    accounts = session.read(Account, "accounts", first_day=first_day)

    def total(name: str) -> float:
        return round(fsum(getattr(account, name) for account in accounts), 6)

    shifts, cars_alone = int(total("shifts")), int(total("cars_alone"))
    return MonthReport(
        month=first_day.isoformat()[:7],
        totals=Totals(shifts=shifts, unserved=int(total("unserved")), cars=int(total("cars")), km=total("km")),
        alone=Totals(shifts=shifts, unserved=shifts - cars_alone, cars=cars_alone, km=total("alone_km")),
        cars_saved=cars_alone - int(total("cars")),
        km_saved=round(total("alone_km") - total("km"), 6),
        co2_g_per_km=co2_g_per_km,
        co2_kg=total("co2_kg"),
        co2_saved_kg=total("co2_saved_kg"),
        people=tuple(accounts),
    )
