"""What each of the paper's rules prunes, when it is applied to the whole fleet."""

from collections import Counter
from typing import get_args
from uuid import UUID

from sharek.matching.batch import quotes
from sharek.matching.bounds import bounds_of
from sharek.matching.legs import UNLIMITED
from sharek.matching.nearest import Search
from sharek.matching.offers import offer_of, one_each
from sharek.matching.rough import rough
from sharek.matching.skyline import skyline
from sharek.matching.table import Candidate, MatchingTable
from sharek.model import Explanation, Fate, Phase, Point, Work


def explain(search: Search, work: Work) -> Explanation:
    """The counts are those of a survey of the whole fleet. The times are those of the match itself."""
    opened = search.opened
    passed, candidates = _past_phase_2(search)
    table = MatchingTable(opened.ride.budget_cm)
    table.add(candidates)
    found, (_, case_2, case_3, case_4) = skyline(opened.terms, table, sorted(candidates, key=Candidate.order))
    offers = [offer_of(*each, opened.ride) for each in one_each(found)]

    survey = search.session.value("survey", request=opened.handle)
    runs: list[tuple[str, Point, Fate]] = [
        (driver_id, rough(Point(lon, lat)), "phase_3" if UUID(run_id).bytes in passed else fate)
        for run_id, driver_id, lon, lat, fate in survey["runs"]
    ]
    count = Counter(fate for *_, fate in runs)
    after_1 = count["phase_2"] + count["phase_3"]
    best_last = sorted(runs, key=lambda run: get_args(Fate).index(run[-1]))
    fates = {driver_id: (location, fate) for driver_id, location, fate in best_last}
    return Explanation(
        phases=(
            Phase(drivers_in=count["phase_1"] + after_1, drivers_out=after_1, time=work.phase_1_time),
            Phase(drivers_in=after_1, drivers_out=count["phase_3"], time=work.phase_2_time),
            Phase(drivers_in=count["phase_3"], drivers_out=len(offers), time=work.phase_3_time),
        ),
        cases=(count["phase_3"] - case_2 - case_3 - case_4, case_2, case_3, case_4),  # The rest cannot be in time.
        radius_m=survey["radius_m"],
        fates=fates | {offer.driver_id: (offer.driver_location, "offered") for offer in offers},
    )


def _past_phase_2(search: Search) -> tuple[set[bytes], list[Candidate]]:
    """The ids of all runs that pass the bounds before MAX tightens, and their quotes, whatever those cost."""
    opened, passed, candidates = search.opened, set(), []
    for is_live in {ring.is_live for ring in search.rings}:
        ring = search.fetch(is_live, opened.limits)
        bounds = bounds_of(ring, opened)
        (numbers,) = bounds.within(opened.limits).nonzero()
        passed |= {*ring.runs["id"][numbers].tolist()}
        candidates += quotes(search.measure, opened, ring, bounds, numbers, opened.limits._replace(detour_cm=UNLIMITED))
    return passed, candidates
