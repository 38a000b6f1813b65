"""Phase III, the paper's Algorithm 2: semi-Euclidean, skyline-aware pruning. It knows nothing of SQL."""

from collections.abc import Iterable
from typing import NamedTuple

from sharek.matching.table import Candidate, MatchingTable
from sharek.matching.tariff import Tariff


class Terms(NamedTuple):
    """A request in whole numbers. A wait is at most `rounding_ms` over the pickup's length times `slowest_pace`."""

    trip_cm: int
    max_wait_ms: int
    slowest_pace: float
    tariff: Tariff
    rounding_ms: int = 0


class Skyline(NamedTuple):
    """The undominated drivers with their prices, and how many drivers each of the four cases settled."""

    offers: list[tuple[Candidate, int]]
    cases: list[int]


def skyline(terms: Terms, table: MatchingTable, soonest_first: Iterable[Candidate]) -> Skyline:
    """`soonest_first` gives the table's drivers in their `order`. It may read MAX and add drivers as it goes."""
    offers: list[tuple[Candidate, int]] = []
    cases = [0, 0, 0, 0]
    for driver in soonest_first:
        if driver not in table:
            continue
        if driver.wait_ms > terms.max_wait_ms:  # Case 1: nobody who is left is in time.
            cases[0] += len(table)
            break

        # To join the last offer, a driver who is just as soon need only equal its price; a later one must beat it.
        is_tie = bool(offers) and driver.wait_ms == offers[-1][0].wait_ms
        ceiling_cm = terms.tariff.budget_cm(offers[-1][1]) if is_tie else table.max_cm

        beyond_pickup_cm = 2 * terms.trip_cm + driver.roundabout_cm + driver.return_bound_cm - driver.trip_cm
        if driver.pickup_cm + beyond_pickup_cm > ceiling_cm:  # Case 2: too dear, even by the bound.
            before = len(table)
            # So is everybody below. But a later driver on slower roads may have a shorter pickup than this one.
            least_pickup_cm = (driver.wait_ms - terms.rounding_ms) / terms.slowest_pace
            if driver.is_straight and least_pickup_cm + beyond_pickup_cm > ceiling_cm:
                table.drop_from(driver)
            else:
                table.drop(driver)
            cases[1] += before - len(table)
            continue

        table.drop(driver)
        detour_cm = driver.detour_cm(terms.trip_cm)
        if terms.trip_cm + detour_cm > ceiling_cm or not driver.accepts(detour_cm):  # Case 3: too dear by road.
            cases[2] += 1
            continue

        cases[3] += 1  # Case 4: an offer, and MAX tightens.
        price = terms.tariff.price(terms.trip_cm + detour_cm)
        while offers and offers[-1][0].wait_ms == driver.wait_ms and offers[-1][1] > price:
            offers.pop()
        offers.append((driver, price))
        table.max_cm = terms.tariff.budget_cm(price - 1)
    return Skyline(offers, cases)
