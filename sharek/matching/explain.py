"""Looks beyond the runs that a match had to: for the reason that it made no offer, and for what each rule prunes."""

from collections import Counter
from typing import get_args

from sharek.db.session import Session
from sharek.matching.insertion import last_obstacle
from sharek.matching.nearest import Search
from sharek.matching.offers import offers_of
from sharek.matching.quotes import candidates_of
from sharek.matching.rings import read_ring
from sharek.matching.skyline import Terms, skyline
from sharek.matching.table import Candidate, MatchingTable
from sharek.model import Explanation, Fate, NoOfferReason, Phase, Point, Work


def why_no_offer(session: Session, search: Search) -> NoOfferReason:
    """The last limit that any run got as far as."""
    opened, ride = search.source.opened, search.ride
    if opened.trip_cm is None:
        return "no_route"
    if opened.trip_cm > opened.budget_cm:
        return "max_price"
    if opened.wait_ms < 0:
        return "max_arrival"
    tried = [each for ring in search.rings for each in ring.intricate]
    max_wait_ms = ride.pickup.due_ms - ride.pickup.ready_ms
    ids = "\n".join(each.run.id for each in tried)
    reason: NoOfferReason = session.call("why_no_offer", **opened.params(), max_wait_ms=max_wait_ms, tried=ids).reason
    obstacles = (last_obstacle(each.car, ride, each.legs) for each in tried)
    reasons: list[NoOfferReason] = [reason, *(obstacle for obstacle in obstacles if obstacle != "driver_taken")]
    return max(reasons, key=get_args(NoOfferReason).index)


def explain(session: Session, search: Search, terms: Terms, work: Work) -> Explanation:
    """The counts are those of a survey of the whole fleet. The times are those of the match itself."""
    survey, ride = session.value("survey", **search.source.opened.params()), search.ride
    candidates = sorted(candidates_of(read_ring(survey["ring"]), ride), key=Candidate.order)
    table = MatchingTable(ride.budget_cm)
    table.add(candidates)
    found, (_, case_2, case_3, case_4) = skyline(terms, table, candidates)
    offers = offers_of(found, ride)

    count = Counter(run["fate"] for run in survey["runs"])
    after_1 = count["phase_2"] + count["phase_3"]
    best_last = sorted(survey["runs"], key=lambda run: get_args(Fate).index(run["fate"]))
    fates: dict[str, tuple[Point, Fate]] = {r["driver_id"]: (Point(r["lon"], r["lat"]), r["fate"]) for r in best_last}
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
