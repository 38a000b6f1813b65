"""The model, worked out the slow way: SciPy's Dijkstra over the stored edges' turns, for every driver.

It shares only snapping with the product, and tests/network/test_snapping.py checks that on its own.
"""

from collections import Counter, defaultdict
from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, lru_cache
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


class Position(NamedTuple):
    edge: int
    offset_cm: int


class _Turns:
    """Every state that a car can be in, and its moves. A state is a vertex and the last few steps that led there.

    A step is an edge's id, or ~id if it is driven backward. Restrictions are checked as they are written, and every
    vertex is treated alike.
    """

    def __init__(self, edges, restrictions):
        self.leaving, self.heads, self.degree = defaultdict(list), {}, Counter()
        for edge, source, target, _, forward, backward, *_ in edges:
            self.degree.update((source, target))
            for step, tail, head, cost in ((edge, source, target, forward), (~edge, target, source, backward)):
                if cost is not None:
                    self.leaving[tail].append(step)
                    self.heads[step] = head
        self.banned = {path for kind, path in restrictions if kind == "no"}
        self.musts, self.begun = defaultdict(set), set()
        for kind, path in restrictions:
            for size in range(1, len(path)):
                self.begun.add(path[:size])
                if kind == "only":
                    self.musts[path[:size]].add(path[size])

        self.states = [(vertex, ()) for vertex in range(max(self.degree) + 1)]
        self.at, self.moves, numbers = defaultdict(list), [], {state: n for n, state in enumerate(self.states)}
        self.takers, self.after = defaultdict(list), {}
        for number, (vertex, past) in enumerate(self.states):
            self.at[vertex].append(number)
            for step in self.leaving[vertex]:
                if self.obeys(past, step) and not self.turns_round_in_mid_road(past, step):
                    state = self.heads[step], self.remembered((*past, step))
                    if state not in numbers:
                        numbers[state] = len(self.states)
                        self.states.append(state)
                    self.moves.append((number, numbers[state], step))
                    self.takers[step].append(number)
                    if not past:
                        self.after[step] = numbers[state]

    def remembered(self, route):
        """Without restrictions, no shortest path turns round, and nothing need be remembered."""
        while len(route) > 1 and route not in self.begun:
            route = route[1:]
        return route if self.begun else ()

    def obeys(self, past, step):
        ends = [past[start:] for start in range(len(past))]
        return all((*end, step) not in self.banned and step in self.musts.get(end, [step]) for end in ends)

    def turns_round_in_mid_road(self, past, step):
        if not past or step != ~past[-1] or self.degree[self.heads[past[-1]]] != 2:
            return False
        return any(other != step and self.obeys(past[-1:], other) for other in self.leaving[self.heads[past[-1]]])


class _Metric:
    def __init__(self, edges, turns):
        self.edges, self.turns = {edge[0]: edge[1:] for edge in edges}, turns
        arcs = {}
        for tail, head, step in turns.moves:
            cost = self.edges[step][3] if step >= 0 else self.edges[~step][4]
            arcs[tail, head] = min(cost, arcs.get((tail, head), inf))
        size = len(turns.states)
        # SciPy may take a zero for a missing arc, so each costs a trifle more, which rounding takes off.
        matrix = csr_array(([cost + 1e-6 for cost in arcs.values()], tuple(zip(*arcs, strict=True))), (size, size))
        reverse = matrix.T.tocsr()
        self.onward = lru_cache(256)(lambda state: dijkstra(matrix, indices=state).round())
        self.back = lru_cache(256)(lambda states: dijkstra(reverse, indices=states, min_only=True).round())

    def along(self, edge, start, end):
        _, _, length, forward, backward = self.edges[edge]
        cost = forward if start < end else backward
        return 0 if start == end else inf if cost is None else abs(cost * end // length - cost * start // length)

    def vertex(self, position):
        source, target, length, *_ = self.edges[position.edge]
        return {0: source, length: target}.get(position.offset_cm)

    def starts(self, a):
        """The first state and the cost of getting there, for each way to set out."""
        if self.vertex(a) is not None:
            return [(self.vertex(a), 0)]
        ways = (a.edge, self.edges[a.edge][2]), (~a.edge, 0)
        return [(self.turns.after[step], self.along(*a, end)) for step, end in ways if step in self.turns.after]

    def finishes(self, b):
        """The possible last states and the cost from there, for each way to arrive."""
        if self.vertex(b) is not None:
            return [(tuple(self.turns.at[self.vertex(b)]), 0)]
        ways = (b.edge, 0), (~b.edge, self.edges[b.edge][2])
        return [
            (tuple(self.turns.takers[step]), self.along(b.edge, start, b.offset_cm))
            for step, start in ways
            if step in self.turns.after
        ]

    def cost(self, a, b, search_from_end=False):
        ways = [
            to_first + (self.back(lasts)[first] if search_from_end else min(self.onward(first)[list(lasts)])) + rest
            for first, to_first in self.starts(a)
            for lasts, rest in self.finishes(b)
        ]
        return min(*ways, self.along(*a, b.offset_cm) if a.edge == b.edge else inf)


def terms_of_driver(new):
    """The seats and the longest detour of a first registration."""
    return 3 if new.seats is None else new.seats, None if new.max_detour_m is ... else new.max_detour_m


class BruteForce:
    """A point stands for a driver's, on any road. For a rider's end, pass `stop(point)` in its place."""

    def __init__(self, connection):
        self._connection = connection
        rows = connection.execute(
            "SELECT id, source, target, length_cm, forward_cm, backward_cm, forward_ms, backward_ms FROM sharek.edge"
        ).fetchall()
        rules = connection.execute("SELECT jsonb_array_elements(restrictions) FROM sharek.edge")
        turns = _Turns(rows, [(rule["kind"], tuple(rule["path"])) for (rule,) in rules])
        (self._kmh,) = connection.execute("SELECT speed_kmh FROM sharek.network").fetchone()
        self._lengths = _Metric([row[:6] for row in rows], turns)
        self._times = None if self._kmh else _Metric([row[:4] + row[6:] for row in rows], turns)
        self.snap = cache(self._snap)

    def _snap(self, point, is_stop=False):
        query = "SELECT edge_id, offset_cm FROM sharek._locate(sharek._network(), %s, %s, NULL, false, %s, true)"
        return Position(*self._connection.execute(query, [*point, is_stop]).fetchone())

    def stop(self, point):
        return self.snap(point, True)

    def _positions(self, *places):
        return [place if isinstance(place, Position) else self.snap(place) for place in places]

    def length_cm(self, a, b, search_from_end=False):
        return self._lengths.cost(*self._positions(a, b), search_from_end)

    def time_ms(self, a, b):
        if self._times:
            return self._times.cost(*self._positions(a, b), search_from_end=True)
        length = self.length_cm(a, b, search_from_end=True)
        return length if length == inf else round(length * (36 / self._kmh))

    def quotes(self, drivers, origin, destination, per_km=Decimal(1), trips=None):
        """Every driver's wait and price, with the detour in centimetres. `trips` may give DriverTrip by id."""
        origin, destination = self.stop(origin), self.stop(destination)
        trip = self.length_cm(origin, destination)
        for driver in drivers:
            own = trips[driver.driver_id] if trips else self.length_cm(driver.origin, driver.destination)
            pickup = self.length_cm(driver.origin, origin, search_from_end=True)
            detour = pickup + trip + self.length_cm(destination, driver.destination) - own
            if detour < inf:
                detour = max(0, detour)
                price = (int(trip + detour) * per_km / 100_000).quantize(Decimal("0.01"), ROUND_HALF_UP)
                yield driver, Quote(int(self.time_ms(driver.origin, origin)) * MS, driver.driver_id, price), detour

    def offers(self, drivers, request, per_km=Decimal(1), trips=None):
        ride_ms = self.time_ms(self.stop(request.origin), self.stop(request.destination))
        return undominated(
            [
                quote
                for driver, quote, detour in self.quotes(drivers, request.origin, request.destination, per_km, trips)
                if quote.wait <= request.max_wait
                and quote.price <= request.max_price
                and (request.max_arrival is None or quote.wait + int(ride_ms) * MS <= request.max_arrival)
                and terms_of_driver(driver)[0] >= request.party_size
                and (terms_of_driver(driver)[1] is None or detour <= round(driver.max_detour_m * 100))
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
