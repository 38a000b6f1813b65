"""Applies each of the paper's rules to the whole fleet, where a match looks only at as many as it must."""

from collections import Counter

from sharek.matching.nearest import Search
from sharek.matching.skyline import skyline
from sharek.matching.table import Candidate, MatchingTable
from sharek.model import Explanation, Fate, Phase, Point, Work


def explain(search: Search, work: Work) -> Explanation:
    """The counts are the survey's. The times are those of the match itself."""
    drivers, measured, radius_m = search.session.value("survey", request=search.handle)
    fates: dict[str, tuple[Point, Fate]] = {id_: (Point(lon, lat), fate) for id_, lon, lat, fate, *_ in drivers}
    in_time = {candidate.id: candidate for candidate in (Candidate(*row) for row in measured or ())}
    too_late_ms = search.terms.max_wait_ms + 1
    candidates = sorted(
        in_time.get(id_) or Candidate(too_late_ms, id_, 0, 0, return_bound_cm, trip_cm)
        for id_, _, _, fate, return_bound_cm, trip_cm in drivers
        if fate == "phase_3"
    )
    table = MatchingTable(search.budget_cm)
    table.add(candidates)
    offers, (case_1, case_2, case_3, case_4) = skyline(search.terms, table, candidates)

    count = Counter(fate for _, fate in fates.values())
    after_1 = count["phase_2"] + count["phase_3"]
    return Explanation(
        phases=(
            Phase(drivers_in=count["phase_1"] + after_1, drivers_out=after_1, time=work.phase_1_time),
            Phase(drivers_in=after_1, drivers_out=count["phase_3"], time=work.phase_2_time),
            Phase(drivers_in=count["phase_3"], drivers_out=len(offers), time=work.phase_3_time),
        ),
        cases=(case_1, case_2, case_3, case_4),
        radius_m=radius_m,
        fates=fates | {driver.id: (fates[driver.id][0], "offered") for driver, _ in offers},
    )
