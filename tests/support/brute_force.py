"""The model, worked out the slow way: SciPy's Dijkstra on the stored edges, for every driver.

It shares only snapping with the product, and tests/network/test_snapping.py checks that on its own.
"""

from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from math import inf
from typing import NamedTuple

from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sharek.network.info import points_on_roads

MS = timedelta(milliseconds=1)


class Quote(NamedTuple):
    wait: timedelta
    driver_id: str
    price: Decimal


def quotes_of(match):
    return [Quote(offer.wait, offer.driver_id, offer.price) for offer in match.offers]


def undominated(quotes):
    def beats(a, b):
        return a.wait <= b.wait and a.price <= b.price and (a.wait, a.price) != (b.wait, b.price)

    return sorted(quote for quote in quotes if not any(beats(other, quote) for other in quotes))


def random_points(service, count, chance):
    with service._database.transaction() as session:
        return points_on_roads(session, count, chance)


class _Metric:
    def __init__(self, edges):
        self.edges = {edge[0]: edge[1:] for edge in edges}
        arcs = {}
        for source, target, _, forward, backward in self.edges.values():
            for arc, cost in (((source, target), forward), ((target, source), backward)):
                if cost is not None:
                    arcs[arc] = min(cost, arcs.get(arc, inf))
        size = 1 + max(map(max, arcs))
        # SciPy may take a zero for a missing arc, so each costs a trifle more, which rounding takes off.
        matrix = csr_array(([cost + 1e-6 for cost in arcs.values()], tuple(zip(*arcs, strict=True))), (size, size))
        reverse = matrix.T.tocsr()
        self.onward = cache(lambda vertex: dijkstra(matrix, indices=vertex).round())
        self.back = cache(lambda vertex: dijkstra(reverse, indices=vertex).round())

    def along(self, edge, start, end):
        _, _, length, forward, backward = self.edges[edge]
        cost = forward if start < end else backward
        return 0 if start == end else inf if cost is None else abs(cost * end // length - cost * start // length)

    def ends(self, edge):
        source, target, length, *_ = self.edges[edge]
        return (source, 0), (target, length)

    def cost(self, a, b, search_from_end=False):
        ways = [
            self.along(a[0], a[1], leave_at)
            + (self.back(enter)[leave] if search_from_end else self.onward(leave)[enter])
            + self.along(b[0], enter_at, b[1])
            for leave, leave_at in self.ends(a[0])
            for enter, enter_at in self.ends(b[0])
        ]
        return min(*ways, self.along(a[0], a[1], b[1]) if a[0] == b[0] else inf)


class BruteForce:
    def __init__(self, connection):
        self._connection = connection
        rows = connection.execute(
            "SELECT id, source, target, length_cm, forward_cm, backward_cm, forward_ms, backward_ms FROM sharek.edge"
        ).fetchall()
        (self._kmh,) = connection.execute("SELECT speed_kmh FROM sharek.network").fetchone()
        self._lengths = _Metric([row[:6] for row in rows])
        self._times = None if self._kmh else _Metric([row[:4] + row[6:] for row in rows])
        self.snap = cache(self._snap)

    def _snap(self, point):
        query = "SELECT edge_id, offset_cm FROM sharek._snap(sharek._network(), %s, %s)"
        return self._connection.execute(query, point).fetchone()

    def length_cm(self, a, b, search_from_end=False):
        return self._lengths.cost(self.snap(a), self.snap(b), search_from_end)

    def time_ms(self, a, b):
        if self._times:
            return self._times.cost(self.snap(a), self.snap(b), search_from_end=True)
        length = self.length_cm(a, b, search_from_end=True)
        return length if length == inf else round(length * (36 / self._kmh))

    def quotes(self, drivers, origin, destination, per_km=Decimal(1), trips=None):
        """Every driver's wait and price, with the detour in centimetres. `trips` may give DriverTrip by id."""
        trip = self.length_cm(origin, destination)
        for driver in drivers:
            own = trips[driver.driver_id] if trips else self.length_cm(driver.origin, driver.destination)
            pickup = self.length_cm(driver.origin, origin, search_from_end=True)
            detour = pickup + trip + self.length_cm(destination, driver.destination) - own
            if detour < inf:
                price = (int(trip + detour) * per_km / 100_000).quantize(Decimal("0.01"), ROUND_HALF_UP)
                yield driver, Quote(int(self.time_ms(driver.origin, origin)) * MS, driver.driver_id, price), detour

    def offers(self, drivers, request, per_km=Decimal(1), trips=None):
        ride_ms = self.time_ms(request.origin, request.destination)
        return undominated(
            [
                quote
                for driver, quote, detour in self.quotes(drivers, request.origin, request.destination, per_km, trips)
                if quote.wait <= request.max_wait
                and quote.price <= request.max_price
                and (request.max_arrival is None or quote.wait + int(ride_ms) * MS <= request.max_arrival)
                and driver.seats >= request.party_size
                and (driver.max_detour_m is None or detour <= round(driver.max_detour_m * 100))
                and driver.driver_id not in (request.rider_id, *request.exclude)
            ]
        )


def sql_offers(connection, request):
    """What the SQL function answers."""
    rows = connection.execute(
        "SELECT wait, driver_id, price FROM sharek.match(ST_Point(%s, %s), ST_Point(%s, %s), %s, %s, %s, %s, %s, %s)",
        [
            *request.origin,
            *request.destination,
            *(request.max_wait, request.max_price, request.max_arrival),
            *(request.party_size, request.rider_id, list(request.exclude)),
        ],
    )
    return [Quote(*row) for row in rows]
