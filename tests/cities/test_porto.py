import csv
from datetime import UTC, datetime, timedelta
from statistics import fmean, median

from sharek import TripPlan
from tests.support.rides import ask

WEEKS_ON = timedelta(weeks=1_252)  # to a Monday of July, in summer time again


def test_real_rides_that_were_not_fitted_on_are_predicted_closely_and_keep_deadlines(shared_data, blank, tmp_path):
    header, *lines = (shared_data / "porto" / "drives.csv").read_text().splitlines()
    (seen := tmp_path / "seen.csv").write_text("\n".join([header, *lines[::2]]))
    rides = {}
    for number, row in enumerate(csv.DictReader([header, *lines[1::2]])):
        ends = [(float(row[f"{end}_lon"]), float(row[f"{end}_lat"])) for end in ("origin", "destination")]
        left = datetime.fromisoformat(row["depart_at"]).astimezone(UTC) + WEEKS_ON
        rides[f"taxi {number}"] = ends, left, timedelta(seconds=int(row["duration_s"]))

    def error_and_share_on_time():
        """Each rider has to be there when the taxi really was, and a car waits at the door."""
        errors, kept = [], []
        for name, (ends, left, took) in rides.items():
            errors.append(abs(blank.drive(*ends, leave_at=left).duration / took - 1))
            terms = {"arrive_by": left + took, "requires": [name], "max_price": 99}
            kept += [offer.pickup_at <= left for offer in ask(blank, *ends, **terms).offers]
        assert len(kept) > 0.98 * len(rides)
        return median(errors), fmean(kept)

    blank.network.import_files(shared_data / "porto" / "porto.osm.pbf")
    hour = timedelta(hours=1)
    blank.trips.plan_many(
        TripPlan(origin=origin, destination=goal, depart_at=left - hour, flex=2 * hour, tags=[name])
        for name, ((origin, goal), left, _) in rides.items()
    )
    error, on_time = error_and_share_on_time()
    assert (error <= 0.24, on_time >= 0.75) == (True, True)
    blank.traffic.fit(seen, time_zone="Europe/Lisbon")
    error, on_time = error_and_share_on_time()
    assert (error <= 0.19, 0.85 <= on_time <= 0.95) == (True, True)
    blank.traffic.fit(seen, on_time=0.8)
    assert 0.74 <= error_and_share_on_time()[1] <= 0.87
