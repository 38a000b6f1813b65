"""Which trips to quote for a standing request. Its dates are searched in turn, each as a single request is.

A trip that turns up on one date is quoted on all. So one that has not turned up yet serves none of the dates that were
searched, or is beaten already. Any known trip that serves all the other dates then beats it by wait and price alone.
Of dates that are alike, one is searched for all.
"""

from collections.abc import Collection, Iterator, Set
from datetime import date
from itertools import islice

from sharek.matching.nearest import Search
from sharek.matching.quotes import priced
from sharek.matching.standing.likeness import Likeness
from sharek.matching.standing.pairs import Pairs, Served
from sharek.matching.standing.riders import OpenDate, Rider, request_on
from sharek.model import StandingRequest


def unbeaten(pairs: Pairs, standing: StandingRequest, rider: Rider) -> list[Served]:
    """The trips that no other beats on dates, wait and price: by most dates, then wait, price and id."""
    left, quoted, known = {when.day for when in rider.dates}, set[str](), list[Served]()
    likeness = Likeness(rider)

    def rivals() -> set[tuple[int, int]]:
        return {(each.worst.wait_ms, each.worst.price) for each in known if each.days >= left}

    while left:  # Dates that seem alike by a first ring may differ further out.
        kinds = [*_one_of_each_kind(pairs, standing, rider.on(left), likeness)]
        # A date that few trips serve goes first. While it is left, hardly any trip is a rival.
        for day, search, alike in sorted(kinds, key=lambda kind: sum(len(ring.runs) for ring in kind[1].rings)):
            search.tighten(rivals())
            for found, frontier_cm in _batches(search):
                while new := _front({offer: trip_ids - quoted for offer, trip_ids in found.items()}, rivals()):
                    known += pairs.of_rider(rider, new)
                    quoted |= new
                search.tighten(rivals(), frontier_cm)
            left -= likeness.like(day, alike, search, search.limits.detour_cm)
    best = [each for each in known if not any(_beats(other, each) for other in known)]
    return sorted(best, key=lambda each: (-len(each.days), each.worst.wait_ms, each.worst.price, each.trip_id))


def any_trips(
    pairs: Pairs, standing: StandingRequest, rider: Rider, likely: Collection[str], most_searches: int
) -> tuple[dict[date, str], list[date]]:
    """For each date that can be served, a trip that does: a `likely` one, or else one of the cheapest.

    With them come the dates that are still unknown, once `most_searches` dates have been searched.
    """
    trips: dict[date, str] = {}

    def add(trip_ids: Collection[str]) -> None:
        for served in pairs.of_rider(rider.on({when.day for when in rider.dates} - trips.keys()), trip_ids):
            trips.update(dict.fromkeys(served.days - trips.keys(), served.trip_id))

    add(likely)
    unknown, likeness = {when.day for when in rider.dates} - trips.keys(), Likeness(rider)
    for when in islice((when for when in rider.dates if when.day in unknown), most_searches):
        search = _search(pairs, standing, when)
        if trip_id := _first_trip(search):
            trips[when.day] = trip_id
            add([trip_id])
            unknown -= trips.keys()
        else:
            unknown -= likeness.like(when.day, unknown, search, search.limits.detour_cm)
    return trips, sorted(unknown)


def _one_of_each_kind(
    pairs: Pairs, standing: StandingRequest, rider: Rider, likeness: Likeness
) -> Iterator[tuple[date, Search, Set[date]]]:
    """A date, its search, and the dates that are like it as far as the first ring reaches."""
    left = {when.day for when in rider.dates}
    for when in rider.dates:
        if when.day in left:
            search = _search(pairs, standing, when)
            reach = search.rings[0] if search.rings else search
            alike = likeness.like(when.day, left, search, reach.limits.detour_cm)
            left -= alike
            yield when.day, search, alike


def _search(pairs: Pairs, standing: StandingRequest, when: OpenDate) -> Search:
    return Search(pairs.session, pairs.source, request_on(standing, when), is_standing=True)


def _first_trip(search: Search) -> str | None:
    """The cheapest of the first batch that has any."""
    for found, _ in _batches(search):
        if found:
            return min(found[min(found, key=lambda offer: offer[::-1])])
    return None


def _batches(search: Search) -> Iterator[tuple[dict[tuple[int, int], set[str]], int]]:
    """The trips of each batch by their wait and price, and the batch's frontier."""
    for batch, frontier_cm in search.batches_of(search.rings[0]) if search.rings else ():
        found: dict[tuple[int, int], set[str]] = {}
        for driver, price in priced(search.opened.ride, batch):
            assert driver.run
            found.setdefault((driver.wait_ms, price), set()).add(driver.run.trip_id)
        yield found, frontier_cm


def _front(found: dict[tuple[int, int], set[str]], rivals: set[tuple[int, int]]) -> set[str]:
    """The trips that neither a rival beats, nor another of them. Those others may turn out to be rivals too."""
    front: set[str] = set()
    least_price = None
    for offer in sorted(rivals | {offer for offer, trip_ids in found.items() if trip_ids}):
        if least_price is None or offer[1] < least_price:
            front, least_price = front | found.get(offer, set()), offer[1]
    return front


def _beats(one: Served, other: Served) -> bool:
    own, others = (one.days, *one.worst[:2]), (other.days, *other.worst[:2])
    is_no_dearer = one.worst.wait_ms <= other.worst.wait_ms and one.worst.price <= other.worst.price
    return one.days >= other.days and is_no_dearer and own != others
