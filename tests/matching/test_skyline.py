from decimal import ROUND_HALF_UP, Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from sharek.matching.skyline import Terms, skyline
from sharek.matching.table import Candidate, MatchingTable
from sharek.matching.tariff import Tariff
from tests.support.brute_force import Quote, undominated

TARIFF = Tariff(Decimal(1), "USD", 2)
# The paper's figures 3 to 7: EuclideanPickup, Pickup, EuclideanReturn, Return, DriverTrip. None: never computed.
PAPER = {
    "d1": (7.3, None, 9.1, None, 8),
    "d2": (6.5, 9.4, 5, 6.6, 9.2),
    "d3": (4.5, 8.7, 7.5, None, 10),
    "d4": (5.8, None, 7.7, None, 9.6),
    "d5": (6, 9.1, 4.2, 7.6, 10),
    "d6": (6.1, 9.3, 6, 7.3, 13.4),
}


def cm(km):
    return None if km is None else round(km * 100_000)


def test_the_papers_worked_example(db):
    def passes_phase_2(driver):
        pickup, _, return_, _, trip = map(cm, PAPER[driver])
        bound = "SELECT sharek._detour_cm(%s, %s, %s, %s) <= %s"
        return db.execute(bound, [pickup, cm(12), return_, trip, cm(30) - cm(12)]).fetchone()[0]

    assert [driver for driver in PAPER if not passes_phase_2(driver)] == ["d1"]

    # A distance that the paper never computes is None here, so reading it would fail.
    drivers = {
        name: Candidate(cm(pickup), name, cm(pickup), cm(return_), cm(return_bound), cm(trip))
        for name, (_, pickup, return_bound, return_, trip) in PAPER.items()
        if name != "d1"
    }
    table = MatchingTable(cm(30))
    table.add(drivers.values())
    left_after = {}

    def nearest_first():
        for name in ("d3", "d5", "d6", "d2"):
            yield drivers[name]
            left_after[name] = sorted(name for name, driver in drivers.items() if driver in table)

    offers, cases = skyline(Terms(cm(12), cm(15), 1, TARIFF), table, nearest_first())

    assert left_after == {"d3": ["d2", "d5", "d6"], "d5": ["d2", "d6"], "d6": ["d2"], "d2": []}
    assert cases == [0, 3, 1, 1]  # Case 2: d3 with d4, and d2. Case 3: d5. Case 4: d6.
    assert [(driver.driver_id, TARIFF.amount(price)) for driver, price in offers] == [("d6", Decimal("27.20"))]


@settings(max_examples=500)
@given(st.lists(st.tuples(*[st.integers(0, 6)] * 5), max_size=12), st.integers(0, 9), st.integers(0, 14))
def test_the_skyline_is_exact_when_the_nearest_driver_is_not_the_soonest(rows, max_wait, max_price):
    unit, trip = 600, 3  # A unit costs 0.6 of a cent, so rounding makes ties.
    drivers = [
        Candidate(pickup * unit * (1 + slow % 2), f"d{n}", pickup * unit, back * unit, min(bound, back) * unit, own)
        for n, (pickup, slow, back, bound, short) in enumerate(rows)
        for own in [max(0, pickup + trip + back - short) * unit]
    ]
    table = MatchingTable(TARIFF.budget_cm(max_price))
    table.add(drivers)
    offers, cases = skyline(Terms(trip * unit, max_wait * unit, 2, TARIFF), table, sorted(drivers, key=Candidate.order))

    quotes = [
        Quote(d.wait_ms, d.driver_id, TARIFF.price(d.pickup_cm + 2 * trip * unit + d.return_cm - d.trip_cm))
        for d in drivers
    ]
    expected = undominated([quote for quote in quotes if quote.wait <= max_wait * unit and quote.price <= max_price])
    assert [(driver.wait_ms, driver.driver_id, price) for driver, price in offers] == expected
    assert sum(cases) == len(drivers)


@given(st.integers(0, 10**9), st.decimals("0.001", "5000", places=3), st.sampled_from([0, 2, 3]))
def test_python_and_sql_price_alike(db, length_cm, per_km, digits):
    tariff = Tariff(per_km, "XXX", digits)
    price = tariff.price(length_cm)
    amount, budget = tariff.amount(price), tariff.budget_cm(price)

    assert amount == (length_cm * per_km / 100_000).quantize(Decimal(10) ** -digits, ROUND_HALF_UP)
    assert (tariff.price(budget), tariff.price(budget + 1) > price) == (price, True)
    query = "SELECT sharek._price(%s, %s, %s), sharek._budget_cm(%s, %s, %s)"
    assert db.execute(query, [length_cm, per_km, digits, amount, per_km, digits]).fetchone() == (amount, budget)
